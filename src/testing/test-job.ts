import { checkOptionNames, describeValue } from '../api/checks.js';
import { buildGraph, type Job } from '../api/job.js';
import { warnOfSurplusArguments } from '../api/surplus.js';
import { addJobWarning } from '../api/warnings.js';
import { mergeCodeSettings } from '../config/resolve/code-settings.js';
import type { Step } from '../api/graph.js';
import { planJob } from '../graph/planner.js';
import { assignUids } from '../graph/uids.js';
import { InputError } from '../support/errors.js';
import { itemAt } from '../support/lists.js';
import {
  controlsOf,
  type RunOptions,
  type TestControls,
  type TestInput,
  type TestOutput,
} from './controls.js';
import { Driver, type Planner } from './driver.js';
import { uidsOf } from './test-io.js';

/**
 * How `testJob` starts a job.
 *
 * @example
 * await testJob(job, { params: { limit: '100' }, parallelism: 2 });
 */
export interface JobTestOptions extends RunOptions {
  /** The values that `env.param` returns, by name. */
  readonly params?: Readonly<Record<string, string>>;
  /** The time at which the clock starts, in milliseconds since 1970. The default is 0. */
  readonly now?: number;
}

/**
 * A running job whose sources and sinks are replaced by the test's inputs and outputs.
 *
 * @example
 * await test.input<Order>('orders').send(order);
 * expect(test.output('alerts').take()).toHaveLength(1);
 */
export interface JobTest extends TestControls<Job> {
  /**
   * Returns the input that replaces the source with this uid. The uid is optional if the job has only one
   * source.
   */
  input<T = unknown>(uid?: string): TestInput<T>;
  /**
   * Returns the output that replaces the sink with this uid. The uid is optional if the job has only one
   * sink.
   */
  output<T = unknown>(uid?: string): TestOutput<T>;
}

/**
 * Runs a whole job in this thread, with a manual clock. Its own sources and sinks are never opened.
 *
 * @example
 * const test = await testJob(tradingMonitor, { params: { input: 'unused' } });
 * await test.input<Trade>().sendAll(trades);
 * await test.end();
 * expect(test.output().records).toEqual(alerts);
 * await test.close();
 */
export async function testJob(job: Job, options: JobTestOptions = {}): Promise<JobTest> {
  warnOfSurplusArguments('testJob()', arguments, 2);
  checkOptionNames(options, ['params', 'now', 'parallelism', 'backend'], 'testJob()');
  const driver = new Driver(job, plannerWith(options.params ?? {}), options.now ?? 0);
  await driver.start(options);
  return Object.assign(controlsOf(driver), {
    input: <T>(uid?: string) => driver.inputOf<T>(resolveUid(uidsOf(driver.plan, 'source'), uid, 'source')),
    output: <T>(uid?: string) =>
      driver.outputNamed(resolveUid(uidsOf(driver.plan, 'sink'), uid, 'sink')) as TestOutput<T>,
  });
}

function plannerWith(params: Readonly<Record<string, string>>): Planner<Job> {
  return (job, settings, outputNamed) => {
    if (typeof job?.define !== 'function') {
      throw new InputError(`testJob() takes what defineJob() returns, not ${describeValue(job)}.`);
    }
    const graph = buildGraph(job, params);
    for (const name of Object.keys(params)) {
      // A step's function may read the parameter later, when a record arrives.
      const isNamed = job.text?.split(/['"`]/).includes(name);
      if (!graph.paramsRead.has(name) && !isNamed)
        addJobWarning(`testJob(): the job's definition does not read the parameter ${name}.`);
    }
    // The settings are only validated, since the test controls checkpoints, restarts and the backend.
    mergeCodeSettings(graph.configurations);
    const uids = assignUids(graph.steps);
    const withTestSink = (step: Step): Step => {
      if (step.operation.kind !== 'sink') return step;
      const sink = outputNamed(itemAt(uids, step.id)).asSink(step.operation.sink.name);
      return { ...step, operation: { kind: 'sink', sink } };
    };
    return planJob({ ...graph, steps: graph.steps.map(withTestSink) }, settings);
  };
}

function resolveUid(uids: readonly string[], wanted: string | undefined, kind: string): string {
  const uid = wanted ?? (uids.length === 1 ? uids[0] : undefined);
  if (uid !== undefined && uids.includes(uid)) return uid;
  const problem = wanted === undefined ? `several ${kind}s` : `no ${kind} with the uid "${wanted}"`;
  throw new InputError(`The job has ${problem}. Name one of ${uids.map((it) => `"${it}"`).join(', ')}.`);
}
