// What real tasks measure, and what the diagnosis makes of it.
import { tumbling } from 'streamjob';
import { describe, expect, test } from 'vitest';
import { upTo } from '../../src/support/lists.js';
import { eventually } from '../support/cli.js';
import { batches, collector, faucet } from './harness.js';
import { watchJob } from './watch.js';

const MOSTLY = 0.7;
const loadOf = (view, chain, subtask = 0) => view.chains[chain].subtasks[subtask].load;

/** Blocks the thread as a heavy function does, but leaves the core to other tests. */
function holdThread(ms: number) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

const slowOnFirstOfBatch = (number) => {
  if (number === 0) holdThread(10);
  return number;
};

/** Each subtask gives the numbers up to 1,023 again and again. */
function endless(style: 'sync' | 'async' = 'sync') {
  function* sync() {
    while (true) yield { records: upTo(1_024), position: 0 };
  }
  async function* async() {
    yield* sync();
  }
  return {
    name: 'numbers',
    splits: ({ parallelism }) => upTo(parallelism).map((id) => ({ id: String(id), position: 0 })),
    open: () => ({ read: { sync, async }[style] }),
  };
}

/** This sink's writes hang until it is released, in those subtasks for which `hangsIn` holds. */
function hangingSink(hangsIn = (_subtask: number) => true) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const open = ({ subtask, signal }) => {
    signal.addEventListener('abort', release);
    return { write: () => (hangsIn(subtask) ? released : undefined) };
  };
  return { name: 'store', open, release };
}

const discard = { name: 'discard', open: () => ({ write() {} }) };

describe('load', () => {
  test.each(['sync', 'async'])(
    'a slow step holds back the %s source that shares its thread',
    async (style) => {
      const job = await watchJob((env) =>
        env.from(endless(style)).rebalance().map(slowOnFirstOfBatch).name('slow').to(discard),
      );
      const view = await job.viewWhen(
        (it) => loadOf(it, 0).backPressured > MOSTLY && loadOf(it, 1).busy > MOSTLY,
      );
      expect(view.diagnosis).toMatchObject({ topic: 'bottleneck', chain: 1 });
      expect(view.diagnosis.sentence).toMatch(/^"slow.*" is the bottleneck.* holds "numbers" back/);
    },
  );

  test('a slow source leaves the chain after it idle, though they share a thread', async () => {
    const job = await watchJob((env) => env.from(endless()).map(slowOnFirstOfBatch).rebalance().to(discard));
    const view = await job.viewWhen(
      (it) => it.diagnosis.topic === 'bottleneck' && loadOf(it, 1).idle > MOSTLY,
    );
    expect(view.diagnosis.chain).toBe(0);
  });

  test.each([false, true])('a sink that hangs shows as busy meanwhile (unaligned: %s)', async (unaligned) => {
    const job = await watchJob((env) => env.from(endless()).rebalance().to(hangingSink()), {
      spec: { checkpoints: { unaligned } },
    });
    const view = await job.viewWhen(
      (it) => loadOf(it, 0).backPressured > MOSTLY && loadOf(it, 1).busy > MOSTLY,
    );
    expect(view.diagnosis).toMatchObject({ topic: 'bottleneck', chain: 1 });
  });

  test('an async step that is at its capacity is busy', async () => {
    const job = await watchJob((env) =>
      env
        .from(endless())
        .rebalance()
        .mapAsync(() => new Promise(() => {}), { capacity: 2 })
        .to(discard),
    );
    const view = await job.viewWhen(
      (it) => loadOf(it, 0).backPressured > MOSTLY && loadOf(it, 1).busy > MOSTLY,
    );
    expect(view.diagnosis).toMatchObject({ topic: 'bottleneck', chain: 1 });
  });

  test('a job that waits for records is idle and healthy', async () => {
    const job = await watchJob((env) => env.from(faucet()).rebalance().to(discard));
    const view = await job.viewWhen((it) => it.chains[1].subtasks[0].spentMs.idle > 50);
    expect([loadOf(view, 0).backPressured, loadOf(view, 1).backPressured]).toEqual([0, 0]);
    expect(view.diagnosis.topic).toBe('healthy');
  });

  test('a hot key is named as skew in the subtask that has it', async () => {
    const job = await watchJob(
      (env) =>
        env
          .from(endless())
          .keyBy(() => 'hot')
          .process(() => ({ onRecord: slowOnFirstOfBatch }))
          .to(discard),
      { parallelism: 2 },
    );
    const { chains, diagnosis } = await job.viewWhen((it) => it.diagnosis.topic === 'skew');
    const hot = chains[1].subtasks.filter(({ recordsIn }) => recordsIn.total > 0);
    expect(hot.map(({ subtask }) => ({ chain: 1, subtask }))).toEqual([
      { chain: diagnosis.chain, subtask: diagnosis.subtask },
    ]);
  });
});

describe('watermarks', () => {
  /** The split "quiet" gives one record, and "lively" a later one every few milliseconds. */
  const quietAndLively = {
    name: 'ticks',
    splits: () => ['lively', 'quiet'].map((id) => ({ id, position: 0 })),
    open: ({ signal }) => ({
      async *read({ id }) {
        for (let time = 100; !signal.aborted; time++) {
          yield { records: [time], position: 0 };
          await new Promise((resolve) => id === 'lively' && setTimeout(resolve, 2));
        }
      },
    }),
  };
  const windowed = (env, options = {}) =>
    env
      .from(quietAndLively)
      .withWatermarks({ timestamp: Number, ...options })
      .keyBy(() => 0)
      .window(tumbling(10))
      .reduce(Math.max)
      .to(discard);

  test.each([1, 2])('a silent split is named at parallelism %d', async (parallelism) => {
    const job = await watchJob(windowed, { parallelism });
    await job.viewWhen(({ chains }) => chains[1].subtasks.every(({ watermark }) => watermark === 99));
    job.pass(10_000);
    const { diagnosis } = await job.viewWhen((it) => it.diagnosis.topic === 'watermark');
    expect(diagnosis).toMatchObject({ chain: 0, subtask: parallelism - 1 });
    expect(diagnosis.sentence).toContain('stood still for 10 s, held back by the split "quiet"');
  });

  test('an idle subtask says so, and holds nothing back', async () => {
    const job = await watchJob((env) => windowed(env, { idleness: 8 }), { parallelism: 2 });
    const { chains } = await job.viewWhen(
      (it) => it.chains[0].subtasks[1].idle && it.chains[1].subtasks[0].slowestInput?.subtask === 0,
    );
    expect(chains[0].subtasks[1].slowestInput).toBeUndefined();
  });

  test('each of two inputs has its own', async () => {
    const [first, second] = [faucet(), faucet()];
    const job = await watchJob((env) => {
      const timed = (source) => env.from(source).withWatermarks({ timestamp: Number });
      timed(first)
        .connect(timed(second))
        .process(() => ({ onFirst() {}, onSecond() {} }))
        .to(discard);
    });
    first.push(51);
    second.push(21);
    const both = () => job.metrics().find(({ inputWatermarks }) => inputWatermarks);
    await expect.poll(() => both().inputWatermarks, { timeout: 30_000 }).toEqual([50, 20]);
    expect(both().steps[0]).toMatchObject({ inputWatermark: 20, outputWatermark: 20 });
    expect(both().slowestInput).toEqual({ chain: 1, subtask: 0 });
  });
});

test('the subtask that holds a checkpoint up is named, and the wait is measured', async () => {
  const [source, sink] = [faucet(), hangingSink((subtask) => subtask === 1)];
  const job = await watchJob((env) => env.from(source).parallelism(1).broadcast().to(sink), {
    parallelism: 2,
  });
  source.push(1);
  await job.viewWhen(({ chains }) => chains[1].subtasks[1].recordsIn.total === 1);
  const id = job.beginCheckpoint();
  const before = await job.viewWhen(({ checkpoints }) => checkpoints.history[0].acknowledged === 2);
  const heldFor = (view) =>
    view.chains[1].subtasks[1].spentMs.busy - before.chains[1].subtasks[1].spentMs.busy;
  job.pass(10_000);

  const { checkpoints, diagnosis } = await job.viewWhen((view) => heldFor(view) > 30);
  expect(checkpoints.history[0].waitingFor).toEqual([{ chain: 1, subtask: 1 }]);
  expect(diagnosis).toMatchObject({ topic: 'checkpoint', chain: 1, subtask: 1 });
  sink.release();
  await job.taken(id);
  expect(job.metrics().at(-1).lastCheckpoint.startDelayMs).toBeGreaterThan(30);
});

test('alignment lasts from the first input that has the barrier to the last', async () => {
  const [quick, held, sink] = [faucet(), faucet(), hangingSink()];
  const job = await watchJob((env) => {
    const slow = env.from(held);
    slow.to(sink);
    env.from(quick).union(slow).to(discard);
  });
  const heldTask = () => job.metrics().find(({ recordsIn }) => recordsIn === 1);
  held.push(1);
  await eventually(heldTask);
  const id = job.trigger();
  await eventually(() => job.reports.some(({ type }) => type === 'checkpointTaken'));
  const { busy } = heldTask().spentMs;
  await eventually(() => heldTask().spentMs.busy > busy + 30);
  sink.release();
  await job.taken(id);
  expect(job.metrics().at(-1).lastCheckpoint.alignmentMs).toBeGreaterThan(20);
});

test('each step counts its own records, and remote edges their bytes', async () => {
  const job = await watchJob(
    (env) =>
      env
        .from(batches([[1, 2, 3, 4], [40], [6]]))
        .parallelism(1)
        .filter((number) => number % 2 === 0)
        .parallelism(1)
        .withWatermarks({ timestamp: Number })
        .parallelism(1)
        .broadcast()
        .flatMap((number) => [number, number])
        .to(collector()),
    { parallelism: 2 },
  );
  await job.drained();
  const { chains } = job.view();
  const counts = chains.flatMap(({ steps }) =>
    steps.map((it) => [it.kind, it.recordsIn.total, it.recordsOut.total]),
  );
  expect(counts).toEqual([
    ['source', 6, 6],
    ['filter', 6, 4],
    ['watermarks', 4, 4],
    ['flatMap', 8, 16],
    ['sink', 16, 0],
  ]);
  const sent = chains[0].subtasks[0].bytesOut.total;
  expect(sent).toBeGreaterThan(0);
  expect(chains[1].subtasks.map(({ bytesIn }) => bytesIn.total)).toEqual([0, sent]);
});

test('late records are counted at the window that drops them', async () => {
  const source = faucet();
  const job = await watchJob((env) =>
    env
      .from(source)
      .withWatermarks({ timestamp: Number })
      .keyBy(() => 0)
      .window(tumbling(10))
      .sum(Number)
      .to(discard),
  );
  source.push(40);
  await job.viewWhen(({ chains }) => chains[1].subtasks[0].watermark === 39);
  source.push(1, 2);
  const { chains } = await job.viewWhen((view) => view.chains[1].steps[0].recordsIn.total === 3);
  expect(chains[1].steps.map(({ lateRecords }) => lateRecords)).toEqual([2, 0]);
  expect(chains[1].steps.map(({ keyedStates }) => keyedStates?.length)).toEqual([1, undefined]);
});

test("a source's backlog is shown, and a wrong one costs one warning", async () => {
  const source = faucet();
  let backlog: unknown = 12;
  const job = await watchJob((env) =>
    env.from({ ...source, open: () => ({ ...source.open(), backlog: () => backlog }) }).to(discard),
  );
  const shown = () => job.view().chains[0].subtasks[0].backlog;
  expect(shown()).toBe(12);
  backlog = 'many';
  expect([shown(), shown()]).toEqual([undefined, undefined]);
  expect(job.warnings).toEqual([expect.stringMatching(/^Step "faucet": .*backlog\(\).*returned "many"/)]);
});
