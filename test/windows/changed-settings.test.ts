import { countWindow, defineJob, earlyTrigger, elements, purging, session, tumbling } from 'streamjob';
import { expect, test } from 'vitest';
import { buildGraph } from '../../src/api/job.js';
import { takeJobWarnings } from '../../src/api/warnings.js';
import { planJob } from '../../src/graph/planner.js';
import { declaredStates } from '../../src/runtime/operators/declared-states.js';
import { warnOfChangedSettings } from '../../src/runtime/operators/windows/warnings.js';

type Steps = (a, b) => any;

function planned(steps: Steps) {
  const job = defineJob('job', (env) => {
    const keyed = (uid) =>
      env
        .from(elements([1]))
        .withWatermarks({ timestamp: Number })
        .uid(uid)
        .keyBy(Number);
    steps(keyed('a'), keyed('b')).uid('step').print();
  });
  const { steps: all } = planJob(buildGraph(job, {}), { parallelism: 1, maxParallelism: 128 });
  const warnings = takeJobWarnings().map(({ message }) => message);
  return { step: all.find(({ uid }) => uid === 'step'), warnings };
}

function warningsOfUpgrade(before: Steps, after: Steps, saved = (state) => state) {
  const warnings = [];
  const { step }: any = planned(after);
  const task = { connectorContext: () => ({ subtask: 0, warn: (message) => warnings.push(message) }) };
  const restored: any = { states: declaredStates(planned(before).step).map(saved) };
  warnOfChangedSettings(step.operation, restored, { step, task });
  return warnings;
}

const tens = (keyed) => keyed.window(tumbling(10));
const near = (left, right, upper) => left.intervalJoin(right).between(0, upper).inner(Math.max);
const windowJoin = (left, right) => left.join(right).window(tumbling(10)).inner(Math.max);

test.each<[string, Steps, Steps]>([
  [
    'added up the field "net" before the restore, and now adds up "gross"',
    (a) => tens(a).sum('net'),
    (a) => tens(a).sum('gross'),
  ],
  [
    'purging() was added',
    (a) => tens(a).trigger(earlyTrigger(1)).sum(),
    (a) =>
      tens(a)
        .trigger(purging(earlyTrigger(1)))
        .sum(),
  ],
  [
    'size has changed from 9 to 3',
    (a) => a.window(countWindow(9)).sum(),
    (a) => a.window(countWindow(3)).sum(),
  ],
  ['bounds are wider', (a, b) => near(a, b, 1), (a, b) => near(a, b, 2)],
  ['been swapped: "a" was the left one', (a, b) => near(a, b, 1), (a, b) => near(b, a, 1)],
  ['been swapped: "b" was the left one', (a, b) => windowJoin(b, a), (a, b) => windowJoin(a, b)],
])('a restore warns: %s', (message, before, after) => {
  expect(warningsOfUpgrade(before, after)).toEqual([expect.stringContaining(message)]);
  expect(warningsOfUpgrade(after, after)).toEqual([]);
  expect(warningsOfUpgrade(before, after, ({ settings: _settings, ...released }) => released)).toEqual([]);
});

test.each<[string, Steps, Steps]>([
  ['narrower bounds', (a, b) => near(a, b, 2), (a, b) => near(a, b, 1)],
  ['another gap', (a) => a.window(session(1)).sum(), (a) => a.window(session(2)).sum()],
])('a restore with %s is not warned of', (_name, before, after) => {
  expect(warningsOfUpgrade(before, after)).toEqual([]);
});

const counting = { create: () => 0, add: (count) => count + 1 };

test.each<[string, Steps]>([
  ['aggregate() has no "ttl", so that is ignored', (a) => tens(a).aggregate({ ...counting, ttl: '1h' })],
  ['Did you mean "merge"?', (a) => tens(a).aggregate({ ...counting, merg: Math.max })],
  [
    'version and migrate have no effect',
    (a) => a.window(countWindow(3, 1)).aggregate({ ...counting, version: 2, migrate: Number }),
  ],
])('an option of aggregate() is not ignored in silence: %s', (message, steps) => {
  expect(planned(steps).warnings).toContainEqual(expect.stringContaining(message));
});
