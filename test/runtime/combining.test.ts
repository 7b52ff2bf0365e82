// Aggregates with merge are folded before the shuffle. That must change no result.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sequence, sliding, tumbling } from '../../src/index.js';
import { upTo } from '../../src/support/lists.js';
import { batches, collector, resultsOf, startJob } from './harness.js';

const inTime = (env, source) =>
  env
    .from(source)
    .parallelism(1)
    .withWatermarks({ timestamp: ({ time }) => time })
    .parallelism(1);
const asText = (rows) => rows.map((row) => JSON.stringify(row)).sort();

/** A polynomial hash: it has a fixed size, and any other order of adding or merging gives another. */
const ordered = (onMerge = () => {}) => ({
  create: () => ({ hash: 0, power: 1 }),
  add: ({ hash, power }, { n }) => ({ hash: (Math.imul(hash, 31) + n) | 0, power: Math.imul(power, 31) }),
  merge(a, b) {
    onMerge();
    return { hash: (Math.imul(a.hash, b.power) + b.hash) | 0, power: Math.imul(a.power, b.power) };
  },
  result: ({ hash }, { key, window }) => [key, window.start, hash],
});

test('a merge that depends on order gives what adding one by one gives, whether combining pays or not', async () => {
  let merges = 0;
  const eventOf = (n) => ({ n, time: n, key: Math.floor(n / 20_000) % 2 === 0 ? n % 3 : n });
  const rowsOf = (aggregate) =>
    resultsOf(
      (env) =>
        env
          .from(sequence({ from: 0, to: 50_000 }))
          .map(eventOf)
          .withWatermarks({ timestamp: ({ time }) => time })
          .keyBy(({ key }) => key)
          .window(tumbling(15_000))
          .aggregate(aggregate)
          .parallelism(2),
      { parallelism: 1 },
    );
  const combined = await rowsOf(ordered(() => merges++));
  expect(asText(combined)).toEqual(asText(await rowsOf({ ...ordered(), merge: undefined })));
  expect(merges).toBeGreaterThan(0);
});

test.each([
  ['tumbling', tumbling(10), 10],
  ['sliding', sliding(10, 4), 4],
])(
  '%s windows drop and count just the records that are behind the watermark',
  async (_name, windows, slide) => {
    const time = fc.integer({ min: 0, max: 60 });
    const input = fc.array(fc.array(time, { minLength: 1 }), { minLength: 1, maxLength: 6 });
    const property = fc.asyncProperty(input, async (times) => {
      const expected = new Map();
      let [watermark, late] = [-Infinity, 0];
      for (const batch of times) {
        for (const at of batch) {
          const starts = upTo(30).map((n) => (n - 3) * slide);
          const open = starts.filter((start) => start <= at && at < start + 10 && start + 9 > watermark);
          if (open.length === 0) late += 4;
          for (const start of open) expected.set(start, (expected.get(start) ?? 0) + 4);
        }
        watermark = Math.max(watermark, ...batch.map((at) => at - 1));
      }

      // Four of each, so that combining always pays.
      const source = batches(times.map((batch) => batch.flatMap((at) => upTo(4).map(() => ({ time: at })))));
      const sink = collector();
      const job = await startJob(
        (env) =>
          void inTime(env, source)
            .keyBy(() => 'key')
            .window(windows)
            .sum(() => 1)
            .to(sink),
        { parallelism: 2 },
      );
      await job.drained();
      expect(new Map(sink.records.map(({ start, sum }) => [start, sum]))).toEqual(expected);
      expect(job.metrics().reduce((sum, { lateRecords }) => sum + lateRecords, 0)).toBe(late);
      await job.cancel();
    });
    await fc.assert(property, { numRuns: 25 });
  },
);

test('an accumulator that grows is merged once at most', async () => {
  let merges = 0;
  const distinct = {
    create: () => new Set(),
    add: (seen, n) => seen.add(n),
    merge: (a, b) => (merges++, new Set([...a, ...b])),
    result: ({ size }) => size,
  };
  const build = (env) =>
    env
      .from(sequence({ from: 1, to: 100_000 }))
      .withWatermarks({ timestamp: () => 0 })
      .windowAll(tumbling('1h'))
      .aggregate(distinct);
  expect(await resultsOf(build, { parallelism: 2 })).toEqual([100_000]);
  expect(merges).toBeLessThanOrEqual(2);
});

test.each([
  ['throws', () => JSON.parse('{'), 'JSON'],
  ['gives what state cannot hold', () => () => 1, 'cannot be kept'],
])('an add that %s fails in the name of the window', async (_name, add, message) => {
  const build = (env) =>
    inTime(env, batches([[{ time: 1 }]]))
      .keyBy(() => 1)
      .window(tumbling(10))
      .aggregate({ create: () => 0, add, merge: (a) => a })
      .name('totals');
  const failure = await resultsOf(build, { parallelism: 2 }).catch((error) => error.message);
  expect(failure).toContain(message);
  expect(failure).toContain('totals');
});
