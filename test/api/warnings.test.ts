import { expect, onTestFinished, test, vi } from 'vitest';
import { buildGraph } from '../../src/api/job.js';
import { takeJobWarnings } from '../../src/api/warnings.js';
import { planJob } from '../../src/graph/planner.js';
import {
  countTrigger,
  countWindow,
  defineJob,
  elements,
  globalWindow,
  sequence,
  sideOutput,
  tumbling,
} from '../../src/index.js';
import { checkSteps } from '../../src/runtime/loader/check-steps.js';
import { testJob } from '../../src/testing/index.js';
import { started } from '../process/support.js';
import { startJob } from '../runtime/harness.js';

const same = (n) => n;
const idle = { onRecord() {} };
const counting = { create: () => 0, add: (count) => count + 1 };
const windows = (input) => input.keyBy(same).window(tumbling(10));
const near = (input) => input.keyBy(same).intervalJoin(input.keyBy(same)).between(0, 1);
const late = sideOutput('late');
const sink = { name: 'own', open: () => ({ write() {} }) };
const source = { name: 'own', splits: () => [{ id: 'all', position: 0 }], open: () => ({ read: () => [] }) };

function warningsOf(steps) {
  takeJobWarnings();
  const job = defineJob('job', (env) => {
    const input = env.from(elements([1])).withWatermarks({ timestamp: same });
    input.print();
    steps(input, env)?.print?.();
  });
  return checkSteps(planJob(buildGraph(job, {}), { parallelism: 1, maxParallelism: 128 }));
}

test.each([
  ['map() takes one argument, so { parallelism } is ignored', (input) => input.map(same, { parallelism: 2 })],
  ['keyBy() takes one argument, so a function is ignored', (input) => input.keyBy(same, same)],
  ['reduce() takes { version, migrate } last, so 0 is ignored', (input) => input.keyBy(same).reduce(same, 0)],
  ['process() has no "ttl"', (input) => windows(input).process(same, { ttl: '1h' })],
  ['sequence() takes one argument', () => sequence({ from: 1 }, { onBadRecord: 'skip' })],
  ['print() takes no arguments, so "label" is ignored', (input) => input.print('label')],
  ['mapAsync() takes 2 arguments', (input) => input.mapAsync(same, {}, 10)],
  [
    'process() takes one',
    (input) => input.connect(input).process(() => ({ onFirst() {}, onSecond() {} }), {}),
  ],
  ['sum() takes one argument, so { version }', (input) => windows(input).sum(same, { version: 2 })],
  ['inner() takes one argument', (input) => near(input).inner(same, {})],
  ['countWindow() takes 2 arguments', () => countWindow(2, 1, { time: 'event' })],
  ['globalWindow() takes no arguments', () => globalWindow({ time: 'processing' })],
  ['countTrigger() takes one argument', () => countTrigger(2, { purge: true })],
  ['env.from() takes one argument', (_input, env) => env.from(source, { uid: 'a' })],
  ['valueState() takes 2', (input) => input.keyBy(same).process((ctx) => (ctx.valueState('v', {}, 1), idle))],
  ['tumbling() ignores what is in a promise', () => tumbling(10, Promise.resolve({ offset: 1 }))],
  [
    'has no "reslut", so that is ignored. Did you mean "result"?',
    (input) => windows(input).aggregate({ ...counting, reslut: same }),
  ],
  ['version 2 is ignored', (input) => windows(input).aggregate({ ...counting, version: 2 })],
  ['migrate is never called', (input) => windows(input).aggregate({ ...counting, migrate: same })],
  ['has no "ttl"', (input) => windows(input).aggregate({ ...counting, ttl: '1h' })],
  ['Did you mean "onEnd"?', (input) => input.process(() => ({ ...idle, onend() {} }))],
  ['This step has no "flush"', (input) => input.process(() => ({ ...idle, flush() {} }))],
  [
    'This step has no "onClose"',
    (input) =>
      input.process(
        () =>
          new (class {
            onRecord() {}
            onClose() {}
          })(),
      ),
  ],
  [
    'trigger() has no "onElement"',
    (input) =>
      windows(input)
        .trigger(
          new (class {
            onEnd() {}
            onElement() {}
          })(),
        )
        .sum(),
  ],
  ['Did you mean "commit"?', (input) => input.to({ ...sink, comit() {} })],
  ['The sink "own" has no "prepare"', (input) => input.to({ ...sink, prepare() {} })],
  ['Did you mean "splitsAtOnce"?', (_input, env) => env.from({ ...source, splitAtOnce: 1 })],
  ['the stream that filter() returns', (input) => void input.filter(same)],
  ['keyBy() has no effect', (input) => void input.keyBy(same)],
  ['partition() has no effect', (input) => input.partition(() => 0).rebalance()],
  [
    'allowedLateness() has no effect',
    (input) => {
      const tens = windows(input);
      tens.allowedLateness(5);
      return tens.sum();
    },
  ],
  [
    'lateOutputs() has no effect',
    (input) => {
      const join = near(input);
      join.lateOutputs({ left: late });
      return join.inner(same);
    },
  ],
  ['The parallelism 2 is ignored', (input) => input.union(input.rebalance().parallelism(2))],
  ['This step emits nothing to "late"', (input) => windows(input).sum().sideOutput(late)],
])('warns: %s', (warning, steps) => {
  expect(warningsOf(steps)).toEqual([expect.stringContaining(warning)]);
});

test.each([
  ['an argument that is undefined', (input) => input.map(same, undefined)],
  ["an array method's index", () => [1, 2].map(countTrigger)],
  ['a union of many', (input) => input.union(input, input, input)],
  [
    'labels for the next step',
    (input) => input.keyBy(same).uid('a').parallelism(2).window(tumbling(5)).sum(),
  ],
  ['settings in a row', (input) => windows(input).allowedLateness(5).lateOutput(late).sum().sideOutput(late)],
  ['windows over all', (input) => input.windowAll(tumbling(5)).sum()],
  ['feedback', (input) => input.iterate((all) => ({ feedback: all.filter(same).keyBy(same), output: all }))],
  [
    "a handler's own field",
    (input) =>
      input.process(() => ({
        seen: 0,
        onRecord() {
          this.seen++;
        },
      })),
  ],
  ["a sink's own field", (input) => input.to({ ...sink, rows: [] })],
  ['a sink that is its own writer', (input) => input.to({ ...sink, write() {}, close() {} })],
])('does not warn of %s', (_what, steps) => {
  expect(warningsOf(steps)).toEqual([]);
});

test('hooks of a reader and a writer that are never called are warned of', async () => {
  const job = await startJob((env) =>
    env
      .from({ ...source, open: () => ({ read: () => [], comitted() {} }) })
      .to({ name: 'own', open: () => ({ write() {}, flush() {} }) }),
  );
  expect(job.warnings).toEqual([
    expect.stringContaining('writer has no "flush"'),
    expect.stringContaining('Did you mean "committed"?'),
  ]);
});

test('the testing API warns once, also of what a test gives to no effect', async () => {
  takeJobWarnings();
  const emitWarning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => emitWarning.mockRestore());

  const run = await started((input) => input.map(same, 1));
  await run.restart();
  await run.second.send(1);
  const job = defineJob('job', (env) => env.from(source).print());
  await (await testJob(job, { params: { limit: '1' } })).close();
  expect(emitWarning.mock.calls.map(([message]) => message)).toEqual([
    expect.stringContaining('map() takes one argument'),
    expect.stringContaining('has no "second test input"'),
    expect.stringContaining('does not read the parameter limit'),
  ]);
});
