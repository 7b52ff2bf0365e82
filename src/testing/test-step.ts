import { checkFunction, checkOptionNames, describeValue } from '../api/checks.js';
import { buildGraph, type Environment } from '../api/job.js';
import { Labelled, noteInputs } from '../api/recorder.js';
import { sideOutputName, type SideOutput } from '../api/side-output.js';
import { Stream, type SinkStep } from '../api/stream.js';
import { warnOfSurplusArguments } from '../api/surplus.js';
import { warnOfJob } from '../api/warnings.js';
import { elements } from '../connectors/elements/elements.js';
import { defineJob } from '../define-job.js';
import type { PlannedStep } from '../graph/plan.js';
import { planJob } from '../graph/planner.js';
import { InputError } from '../support/errors.js';
import { controlsOf } from './controls-of.js';
import type { RunOptions, TestControls, TestInput, TestOutput } from './controls.js';
import { Driver, type Planner } from './driver.js';

const FIRST = 'test input';
const SECOND = 'second test input';
const OUTPUT = 'test output';
const STAND_IN_TIME = 'test time';

/**
 * The steps under test, built on one input or two. They may end in a sink, which is then the real one.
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
  /** Where the clock starts, in milliseconds since 1970. By default, 0. */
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
  /** For steps that take two streams. A watermark counts once both inputs have reached it. */
  readonly second: TestInput<Second>;
  sideOutput<Side>(output: SideOutput<Side>): TestOutput<Side>;
}

/**
 * Runs one step, or a few, in this thread. The test gives the records, their times, the watermarks and the clock.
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
      if (!(last instanceof Labelled)) {
        throw new InputError(
          `The steps under test must return their last stream, not ${describeValue(last)}.`,
        );
      }
      if (!(last instanceof Stream)) {
        if (sides.length > 0) warnOfJob('testStep(): sideOutputs is ignored, since the steps end in a sink.');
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

/** The planner refuses event-time windows that have no watermarks step before them. */
function inputOf<T>(env: Environment, uid: string): Stream<T> {
  const input = env
    .from(elements<T>([]))
    .uid(uid)
    .withWatermarks({ timestamp: () => 0 })
    .name(STAND_IN_TIME)
    .uid(`${uid} time`);
  // A test may leave one of two inputs unused, and should not be warned of a step that it did not add.
  noteInputs(input.feed.recording.steps, input.feed.inputs);
  return input;
}

function withTimeFromTest(step: PlannedStep): PlannedStep {
  return step.name === STAND_IN_TIME
    ? { ...step, operation: { kind: 'map', map: (record) => record } }
    : step;
}
