import { describe, expect, test } from 'vitest';
import { buildGraph } from '../../src/api/job.js';
import { keyGroupOf, keyGroupRange, subtaskOf } from '../../src/graph/key-groups.js';
import { planJob } from '../../src/graph/planner.js';
import { defineJob, elements, tumbling } from '../../src/index.js';
import { upTo } from '../../src/support/lists.js';

const same = (record) => record;
const handlers = () => ({ onRecord() {} });

function planOf(addSteps, parallelism = 2) {
  const job = defineJob('test', (env) => addSteps(env.from(elements([1])), env));
  return planJob(buildGraph(job, { given: 'yes' }), { parallelism, maxParallelism: 128 });
}

test('steps are chained up to a shuffle or a change of parallelism', () => {
  const plan = planOf((stream) => stream.map(same).keyBy(same).process(handlers).print().parallelism(3));
  expect(plan.chains.map(({ name }) => name)).toEqual(['elements -> map', 'process', 'print']);
  expect(plan.edges.map(({ partitioning }) => partitioning.kind)).toEqual(['key', 'rebalance']);
  expect(plan.slots).toBe(3);
});

test('labels on keyBy go to the step that follows', () => {
  const plan = planOf((stream) => stream.keyBy(same).uid('counts').parallelism(4).process(handlers).print());
  expect(plan.steps[1]).toMatchObject({ uid: 'counts', name: 'counts', parallelism: 4 });
});

test('adding a map changes the fingerprint but no uid of another step', () => {
  const before = planOf((stream) => stream.keyBy(same).process(handlers).print());
  const after = planOf((stream) => stream.map(same).keyBy(same).process(handlers).print());
  expect(after.fingerprint).not.toBe(before.fingerprint);
  expect(after.steps.map(({ uid }) => uid)).toEqual(['elements', 'map', 'process', 'print']);
});

test.each([
  [(stream) => stream.map(same), 'has no sink'],
  [(stream) => stream.uid('a').print().uid('a'), 'Two steps have the uid "a"'],
  [(stream) => stream.print().parallelism(129), 'maxParallelism is 128'],
  [(stream) => stream.parallelism(0), 'a whole number from 1 up, not 0'],
  [(stream) => stream.map(async (n) => n), 'must not be async'],
  [(stream) => stream.filter(), 'filter() must be a function, but is undefined'],
  [(stream) => stream.keyBy(same).window(tumbling('1s')).sum().print(), 'Add .withWatermarks'],
  [(stream) => stream.withWatermarks({ timestamp: same, outOfOrder: 1 }), 'no option "outOfOrder"'],
  [() => tumbling('5 minuets'), 'the size must be a duration'],
  [() => tumbling('1s', { offset: '1s' }), 'offset must be shorter'],
  [(_, env) => env.param('given') + env.param('toString'), 'needs the parameter "toString"'],
])('an invalid definition gets a clear error (%#)', (addSteps, problem) => {
  expect(() => planOf(addSteps)).toThrow(problem);
});

describe('key groups', () => {
  test('are the ones that stored snapshots were laid out by', () => {
    const keys = [0, 1, -7, 2 ** 40, 0.5, '', 'alice', '€', 12n, true];
    expect(keys.map((key) => keyGroupOf(key, 128))).toMatchInlineSnapshot(`
      [
        0,
        91,
        49,
        96,
        50,
        5,
        15,
        107,
        107,
        48,
      ]
    `);
  });

  test('each belong to exactly the subtask that is sent their keys', () => {
    for (const parallelism of upTo(50).map((n) => n + 1)) {
      const owners = upTo(parallelism).flatMap((subtask) => {
        const { first, last } = keyGroupRange(50, parallelism, subtask);
        return upTo(last - first + 1).map(() => subtask);
      });
      expect(owners).toEqual(upTo(50).map((group) => subtaskOf(group, 50, parallelism)));
    }
  });
});
