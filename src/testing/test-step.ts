import { checkFunction, checkOptionNames, describeValue } from '../api/checks.js';
import { buildGraph, type Environment } from '../api/job.js';
import { ConfigurableStep, markInputsUsed } from '../api/recorder.js';
import { sideOutputName, type SideOutput } from '../api/side-output.js';
import { Stream, type SinkStep } from '../api/streams/stream.js';
import { warnOfSurplusArguments } from '../api/surplus.js';
import { addJobWarning } from '../api/warnings.js';
import { elements } from '../connectors/elements/elements.js';
import { defineJob } from '../define-job.js';
import type { PlannedStep } from '../graph/plan.js';
import { planJob } from '../graph/planner.js';
import { InputError } from '../support/errors.js';
import {
  controlsOf,
  type RunOptions,
  type TestControls,
  type TestInput,
  type TestOutput,
} from './controls.js';
import { Driver, type Planner } from './driver.js';

const FIRST = 'test input';
const SECOND = 'second test input';
const OUTPUT = 'test output';
const PLACEHOLDER_WATERMARKS = 'test time';

/**
 * Builds the steps under test on one input or two. If they end in a sink, the real sink runs.
 *
 * @example
 * const count: Steps<string, WindowSum<string>> = (words) => words.keyBy((word) => word).window(tumbling('5s')).sum(() => 1);
 */
export type Steps<In, Out, Second = never> = (
  input: Stream<In>,
  second: Stream<Second>,
) => Stream<Out> | SinkStep;

/**
 * How `testStep` starts the steps.
 *
 * @example
 * await testStep(steps, { backend: 'rocksdb', sideOutputs: [late] });
 */
export interface StepTestOptions extends RunOptions {
  /** The time at which the clock starts, in milliseconds since 1970. The default is 0. */
  readonly now?: number;
  /** The side outputs of the last step that the test wants to read. */
  readonly sideOutputs?: readonly Pick<SideOutput<unknown>, 'sideOutput'>[];
}

/**
 * The input, the output and the controls of the steps under test.
 *
 * @example
 * await test.send('word', 1_000);
 * await test.watermark(4_999);
 * expect(test.take()).toHaveLength(1);
 */
export interface StepTest<In, Out, Second = never>
  extends TestInput<In>, TestOutput<Out>, TestControls<Steps<In, Out, Second>> {
  /**
   * The second input, for steps that take two streams. A watermark takes effect once both inputs have reached
   * it.
   */
  readonly second: TestInput<Second>;
  /** Returns the records of a side output, which must be listed in the option `sideOutputs`. */
  sideOutput<Side>(output: SideOutput<Side>): TestOutput<Side>;
}

/**
 * Runs one step, or a few, in this thread. The test supplies the records and their times, the watermarks and
 * the clock.
 *
 * @example
 * const test = await testStep((amounts: Stream<number>) => amounts.keyBy(() => 'all').window(tumbling(10)).sum());
 * await test.send(5, 1);
 * await test.watermark(9);
 * expect(test.take()).toEqual([{ key: 'all', start: 0, end: 10, sum: 5 }]);
 * await test.close();
 */
export async function testStep<In, Out = never, Second = never>(
  steps: Steps<In, Out, Second>,
  options: StepTestOptions = {},
): Promise<StepTest<In, Out, Second>> {
  warnOfSurplusArguments('testStep()', arguments, 2);
  checkOptionNames(options, ['now', 'sideOutputs', 'parallelism', 'backend'], 'testStep()');
  const sides = (options.sideOutputs ?? []).map((output) => sideOutputName(output, 'sideOutputs'));
  const driver = new Driver(steps, plannerFor<In, Out, Second>(sides), options.now ?? 0);
  await driver.start(options);

  const output = driver.outputNamed(OUTPUT) as TestOutput<Out>;
  return Object.assign(controlsOf(driver), driver.inputOf<In>(FIRST), {
    records: output.records,
    take: () => output.take(),
    second: driver.inputOf<Second>(SECOND),
    sideOutput<Side>(wanted: SideOutput<Side>): TestOutput<Side> {
      const name = sideOutputName(wanted, 'sideOutput()');
      if (sides.includes(name)) return driver.outputNamed(`${OUTPUT} ${name}`) as TestOutput<Side>;
      throw new InputError(`To read "${name}", list it in the sideOutputs option of testStep().`);
    },
  });
}

function plannerFor<In, Out, Second>(sides: readonly string[]): Planner<Steps<In, Out, Second>> {
  return (steps, settings, outputNamed) => {
    checkFunction(steps, 'The first argument of testStep()');
    const job = defineJob('test', (env) => {
      const first = inputOf<In>(env, FIRST);
      const last = steps(first, steps.length > 1 ? inputOf(env, SECOND) : (undefined as never));
      if (!(last instanceof ConfigurableStep)) {
        throw new InputError(
          `The steps under test must return their last stream, not ${describeValue(last)}.`,
        );
      }
      if (!(last instanceof Stream)) {
        if (sides.length > 0)
          addJobWarning('testStep(): sideOutputs is ignored, since the steps end in a sink.');
        return;
      }
      const collect = <T>(stream: Stream<T>, uid: string): unknown =>
        stream.to(outputNamed(uid).asSink(OUTPUT)).uid(uid);
      collect(last as Stream<Out>, OUTPUT);
      for (const name of sides) collect(last.sideOutput({ sideOutput: name }), `${OUTPUT} ${name}`);
    });
    const plan = planJob(buildGraph(job, {}), settings);
    return { ...plan, steps: plan.steps.map(withTimeFromTest) };
  };
}

/**
 * Adds an input with a placeholder watermarks step, since the planner rejects event-time windows without one.
 */
function inputOf<T>(env: Environment, uid: string): Stream<T> {
  const input = env
    .from(elements<T>([]))
    .uid(uid)
    .withWatermarks({ timestamp: () => 0 })
    .name(PLACEHOLDER_WATERMARKS)
    .uid(`${uid} time`);
  // A test may leave one of two inputs unused, and should not be warned of a step that it did not add.
  markInputsUsed(input.upstream.recording.steps, input.upstream.inputs);
  return input;
}

function withTimeFromTest(step: PlannedStep): PlannedStep {
  return step.name === PLACEHOLDER_WATERMARKS
    ? { ...step, operation: { kind: 'map', map: (record) => record } }
    : step;
}
