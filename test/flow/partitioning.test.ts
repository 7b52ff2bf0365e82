import { describe, expect, test } from 'vitest';
import { buildGraph } from '../../src/api/job.js';
import { defineJob } from '../../src/define-job.js';
import { planSlotOf } from '../../src/graph/plan.js';
import { planJob } from '../../src/graph/planner.js';
import { Regions } from '../../src/graph/regions.js';
import { receiversOf, sendersOf } from '../../src/graph/targets.js';
import { placeSlots } from '../../src/runtime/jobmanager/decide/placement.js';
import { upTo } from '../../src/support/lists.js';
import { batches, resultsOf, sorted, startJob } from '../runtime/harness.js';

/** Returns what each subtask of a sink gets when the source's subtask `i` reads `splits[i]`. */
async function sharesOf(route, splits, receivers) {
  const shares = upTo(receivers).map(() => []);
  const sink = {
    name: 'shares',
    open: ({ subtask }) => ({ write: (records) => void shares[subtask].push(...records) }),
  };
  const job = await startJob((env) => {
    const source = env.from(batches(...splits.map((records) => [records]))).parallelism(splits.length);
    route(source).to(sink).parallelism(receivers);
  });
  await job.drained();
  return shares.map((share) => share.toSorted((a, b) => a - b));
}

function planOf(define, parallelism = 2) {
  return planJob(buildGraph(defineJob('test', define), {}), { parallelism, maxParallelism: 128 });
}

const same = (record) => record;

describe('partitioners', () => {
  test('rescale deals to neighbours in turn', async () => {
    const splits = [upTo(4), [10, 11, 12, 13]];
    const shares = await sharesOf((stream) => stream.rescale(), splits, 4);
    expect(shares.map(String)).toEqual(['1,3', '0,2', '10,12', '11,13']);
  });

  test('rescale gathers from neighbours', async () => {
    const shares = await sharesOf((stream) => stream.rescale(), [[0], [1], [2]], 2);
    expect(shares).toEqual([[0], [1, 2]]);
  });

  test('both ends of a rescale agree on their channels, and no subtask is left out', () => {
    for (const [senders, receivers] of upTo(81).map((n) => [1 + (n % 9), 1 + Math.floor(n / 9)])) {
      const span = { partitioning: { kind: 'rescale' }, senders, receivers };
      const sent = upTo(senders).flatMap((from) => receiversOf(span, from).map((to) => [from, to]));
      const read = upTo(receivers).flatMap((to) => sendersOf(span, to).map((from) => [from, to]));
      expect(sent).toEqual(read);
      expect(sent).toHaveLength(Math.max(senders, receivers));
    }
  });

  test('global sends all to the first subtask', async () => {
    expect(await sharesOf((stream) => stream.global(), [[0, 1], [2]], 3)).toEqual([[0, 1, 2], [], []]);
  });

  test('broadcast gives each subtask a copy of its own', async () => {
    const records = upTo(1500).map((id) => ({ id, visits: 0 }));
    const results = await resultsOf(
      (env) =>
        env
          .from(batches([records]))
          .broadcast()
          .map((record) => [record.id, ++record.visits]),
      { parallelism: 3 },
    );
    expect(sorted(results)).toEqual(sorted(upTo(4500).map((n) => [n % 1500, 1])));
  });

  test('a custom function is told the parallelism of the next step', async () => {
    const shares = await sharesOf((stream) => stream.partition((n, of) => n % of), [upTo(5)], 3);
    expect(shares).toEqual([[0, 3], [1, 4], [2]]);
  });

  test.each([1, -1, 0.5, '0', undefined])(
    'the subtask %s is an error, also at parallelism 1',
    async (bad) => {
      const results = resultsOf((env) =>
        env
          .from(batches([[1]]))
          .name('numbers')
          .partition(() => bad),
      );
      await expect(results).rejects.toThrow(/"numbers".*partition\(\)'s function returned .* from 0 to 0/s);
    },
  );
});

describe('chains and slots', () => {
  test('startNewChain cuts before a step, and disableChaining on both sides', () => {
    const plan = planOf((env) => {
      const b = env.from(batches()).map(same).name('a').map(same).name('b').startNewChain();
      b.map(same).name('c').map(same).name('d').disableChaining().print().name('e');
    });
    expect(plan.chains.map(({ name }) => name)).toEqual(['batches -> a', 'b -> c', 'd', 'e']);
    expect(plan.slots).toBe(2);
  });

  const grouped = (env) =>
    env
      .from(batches([[1, 2]], [[3]]))
      .map((n) => n * 2)
      .slotSharingGroup('heavy')
      .map(same);

  test('a slot sharing group has slots of its own, and later steps inherit it', async () => {
    const plan = planOf((env) => void grouped(env).print().parallelism(3));
    expect(plan.chains.map(({ firstSlot }) => firstSlot)).toEqual([0, 2, 2]);
    expect(plan.slots).toBe(5);
    expect(sorted(await resultsOf(grouped, { parallelism: 2 }))).toEqual(['2', '4', '6']);
  });

  test('a region that spans two groups restarts beside the one that runs on', () => {
    const plan = planOf((env) => void grouped(env).print());
    const [running, failed] = new Regions(plan).members;
    const slots = upTo(4).map((port) => ({ host: 'worker', port }));
    const worker = {
      id: 1,
      hasReported: true,
      hello: { job: { fingerprint: plan.fingerprint }, slots },
      tasks: running.map((task, slot) => ({ ...task, slot })),
    };
    const placed = placeSlots(plan, [worker], new Set(failed.map((task) => planSlotOf(plan, task))));
    expect([...placed].map(([planSlot, { index }]) => `${planSlot} in ${index}`)).toEqual([
      '1 in 2',
      '3 in 3',
    ]);
  });

  test.each([
    ['rescale', ['0/0 1/0 1/1', '0/1 1/2 1/3']],
    ['global', ['0/0 0/1 1/0 1/1 1/2 1/3']],
    ['broadcast', ['0/0 0/1 1/0 1/1 1/2 1/3']],
  ])('the regions of a %s edge', (route, expected) => {
    const plan = planOf((env) => void env.from(batches())[route]().print().parallelism(4));
    const names = (tasks) => tasks.map(({ chain, subtask }) => `${chain}/${subtask}`).join(' ');
    expect(new Regions(plan).members.map(names)).toEqual(expected);
  });
});
