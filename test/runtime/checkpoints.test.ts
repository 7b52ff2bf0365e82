import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { elements, sequence, tumbling } from '../../src/index.js';
import { fromEncodedValue } from '../../src/runtime/values/codec.js';
import { TablePage } from '../../src/runtime/state/heap/table-page.js';
import { upTo } from '../../src/support/lists.js';
import { eventually } from '../support/cli.js';
import { collector, faucet, partsOf, resultsOf, sorted, startJob } from './harness.js';

const KEYS = 500;

/** Changes its state in place, which must not reach a snapshot that is still being written. */
const tallies = (source) => (env) =>
  env
    .from(source)
    .keyBy((n) => n % KEYS)
    .process((ctx) => {
      const tally = ctx.valueState('tally');
      return {
        onRecord() {
          if (tally.get() === undefined) {
            tally.set({ count: 0 });
            ctx.timers.atEventTime(1);
          }
          tally.get().count++;
        },
        onTimer: (_time, out) => out.emit([ctx.key, tally.get().count]),
      };
    });

const windowCounts = (source) => (env) =>
  env
    .from(source)
    .withWatermarks({ timestamp: (n) => n % 2, outOfOrderness: 10 })
    .keyBy((n) => n % KEYS)
    .window(tumbling(1))
    .aggregate({
      create: () => ({ count: 0 }),
      add: (tally) => Object.assign(tally, { count: tally.count + 1 }),
      result: ({ count }, { key }) => [key, count],
    });

/** Holds each split's last batch back, so that a checkpoint always falls before the end. */
function unfinished(source) {
  const open = async (context) => {
    const reader = await source.open(context);
    return {
      async *read(split) {
        let held;
        for await (const batch of reader.read(split)) {
          if (held) yield held;
          held = batch;
        }
        await new Promise(() => {});
      },
    };
  };
  return { ...source, open };
}

async function snapshotMidway(build, parallelism) {
  const job = await startJob((env) => void build(env).to(collector()), { parallelism });
  await eventually(() => job.metrics().some(({ chain, recordsIn }) => chain === 1 && recordsIn > 0));
  const snapshot = await job.checkpoint();
  await job.cancel();
  return snapshot;
}

describe.each([
  ['value state and timers', tallies],
  ['windows', windowCounts],
])('%s', (_name, jobOn) => {
  test.each([
    [1, 3],
    [3, 2],
  ])('continue from parallelism %i at %i, counting each record once', async (before, after) => {
    const source = sequence({ from: 1, to: 600 * KEYS });
    const from = await snapshotMidway(jobOn(unfinished(source)), before);
    const results = await resultsOf(jobOn(source), { parallelism: after, from });
    expect(sorted(results)).toEqual(sorted(upTo(KEYS).map((key) => [key, 600])));
  });
});

test('a flipped bit in a state file is an error that names the file', async () => {
  const source = sequence({ from: 1, to: 10_000 });
  const from = await snapshotMidway(tallies(unfinished(source)), 1);
  const file = `${from.folder}/${partsOf(from, 'keyed-blocks')[0].files[0].name}`;
  const bytes = readFileSync(file);
  bytes[bytes.length - 2] ^= 1;
  writeFileSync(file, bytes);
  await expect(resultsOf(tallies(source), { from })).rejects.toThrow(`${file} is damaged`);
});

test('each of two open cuts keeps what it saw', () => {
  const table = new TablePage('state');
  const row = table.insert('key', { n: 1 });
  const first = table.snapshot();
  table.read(row).n = 2;
  const second = table.snapshot();
  table.read(row).n = 3;
  expect([first.values, second.values, [table.read(row)]]).toEqual([[{ n: 1 }], [{ n: 2 }], [{ n: 3 }]]);
});

describe('a sink with two phases', () => {
  async function startWriting() {
    const source = faucet();
    const open = () => {
      const written = [];
      return { write: (records) => written.push(...records), prepare: () => written.splice(0) };
    };
    const job = await startJob((env) => {
      env
        .from(source)
        .rebalance()
        .to({ name: 'two-phase', open, commit() {} });
    });
    const read = () => job.metrics()[0].recordsIn;
    const pendingAfter = async (record, afterwards?) => {
      source.push(record);
      await eventually(() => read() === record);
      const snapshot = await job.checkpoint(afterwards);
      return partsOf(snapshot, 'pending-output').flatMap(({ items }) => fromEncodedValue(items));
    };
    return { job, source, read, pendingAfter };
  }

  test('lists its output in every snapshot until it is committed', async () => {
    const { job, pendingAfter } = await startWriting();
    expect(await pendingAfter(1)).toEqual([1]);
    job.tell({ type: 'checkpointAborted', checkpointId: 1 });
    expect(await pendingAfter(2)).toEqual([1, 2]);
    job.tell({ type: 'checkpointCommitted', checkpointId: 2 });
    expect(await pendingAfter(3)).toEqual([3]);
  });

  test('is sent nothing after a stop, until that is aborted', async () => {
    const { job, source, read, pendingAfter } = await startWriting();
    await pendingAfter(1, 'stop');
    source.push(2);
    await source.fetched();
    expect(read()).toBe(1);
    job.tell({ type: 'checkpointAborted', checkpointId: 1 });
    expect(await pendingAfter(3)).toEqual([1, 2, 3]);
  });
});

describe.each([1, 2])('a sink that takes nothing, at parallelism %i,', (parallelism) => {
  function* endless() {
    for (let n = 0; ; n++) yield n;
  }

  test.each([
    ['a source', (env) => env.from(sequence({ from: 0 }))],
    ['a flatMap', (env) => env.from(elements([1])).flatMap(endless)],
  ])('stops %s after a bounded number of records', async (_name, start) => {
    let made = 0;
    const stuck = { name: 'stuck', open: ({ signal }) => ({ write: () => untilAborted(signal) }) };
    await startJob(
      (env) => {
        start(env)
          .map(() => made++)
          .keyBy((n) => n)
          .to(stuck);
      },
      { parallelism },
    );
    let before;
    await eventually(() => made > 0 && before === (before = made));
    expect(made).toBeLessThan(10_000 * parallelism ** 2);
  });
});

function untilAborted(signal) {
  return new Promise((resolve) => signal.addEventListener('abort', resolve));
}
