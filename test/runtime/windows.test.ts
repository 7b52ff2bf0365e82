import fc from 'fast-check';
import { expect, test } from 'vitest';
import { elements, tumbling } from '../../src/index.js';
import { eventually } from '../support/cli.js';
import { batches, collector, faucet, resultsOf, sorted, startJob } from './harness.js';

const windowsOf = (stream, assigner, outOfOrderness = 0) =>
  stream
    .withWatermarks({ timestamp: (time) => time, outOfOrderness })
    .keyBy(() => 'key')
    .window(assigner);

const listed = (times, { window }, out) => out.emit([window.start, window.end, times]);

test.each([
  [-1, 0, -10],
  [-10, 0, -10],
  [-11, 0, -20],
  [2, 3, -7],
  [9, '-1ms', 9],
])('time %i with offset %s lies in the window from %i', async (time, offset, start) => {
  const results = await resultsOf((env) =>
    windowsOf(env.from(elements([time])), tumbling(10, { offset })).process(listed),
  );
  expect(results).toEqual([[start, start + 10, [time]]]);
});

test('a window fires when a record passes its end by the bound, and later records are dropped', async () => {
  const [source, sink] = [faucet(), collector()];
  const job = await startJob(
    (env) => void windowsOf(env.from(source), tumbling(10), 5).process(listed).to(sink),
  );

  source.push(1, 14);
  await eventually(() => job.metrics().every(({ watermark }) => watermark === 8));
  expect(sink.records).toEqual([]);

  source.push(9, 15);
  await eventually(() => sink.records.length > 0);
  expect(sink.records).toEqual([[0, 10, [1, 9]]]);

  source.push(9, 10, 25);
  await eventually(() => sink.records.length > 1);
  expect(sink.records[1]).toEqual([10, 20, [14, 15, 10]]);
  expect(job.metrics().map(({ lateRecords }) => lateRecords)).toEqual([0, 1]);
});

test('a split that is read later is not late', async () => {
  const full = (time) => Array.from({ length: 1024 }, () => time);
  const source = { ...batches([full(5), full(500), full(900)], [full(5)]), splitsAtOnce: 1 };
  const results = await resultsOf((env) => windowsOf(env.from(source), tumbling(10)).sum(() => 1));
  expect(results[0]).toEqual({ key: 'key', start: 0, end: 10, sum: 2048 });
});

test("a window's result carries its last millisecond into the next window", async () => {
  const results = await resultsOf((env) =>
    windowsOf(env.from(elements([1, 2, 11, 25])), tumbling(10))
      .reduce((a, b) => a + b)
      .keyBy(() => 'key')
      .window(tumbling(20))
      .process(listed),
  );
  expect(results).toEqual([
    [0, 20, [3, 11]],
    [20, 40, [25]],
  ]);
});

test('windows in processing time fire by the clock', async () => {
  const [source, sink] = [faucet(), collector()];
  await startJob((env) => {
    env
      .from(source)
      .keyBy(() => 'key')
      .window(tumbling(20, { time: 'processing' }))
      .sum()
      .to(sink);
  });
  source.push(1, 2, 3);
  await eventually(() => sink.records.length > 0);
  expect(sink.records).toEqual([{ key: 'key', start: expect.any(Number), end: expect.any(Number), sum: 6 }]);
  expect(sink.records[0].end).toBeLessThanOrEqual(Date.now());
});

test('an aggregate gives the same totals as a plain loop at any parallelism', async () => {
  const event = fc.record({ key: fc.nat(5), time: fc.integer({ min: -50, max: 50 }), amount: fc.nat(9) });
  const splits = fc.array(fc.array(fc.array(event, { maxLength: 5 })), { maxLength: 4 });
  const property = fc.asyncProperty(splits, fc.integer({ min: 1, max: 4 }), async (input, parallelism) => {
    const totals = new Map();
    for (const { key, time, amount } of input.flat(2)) {
      const name = `${key}@${Math.floor(time / 7) * 7}`;
      totals.set(name, (totals.get(name) ?? 0) + amount);
    }
    const results = await resultsOf(
      (env) =>
        env
          .from(batches(...input))
          .withWatermarks({ timestamp: ({ time }) => time, outOfOrderness: 100 })
          .keyBy(({ key }) => key)
          .window(tumbling(7))
          .aggregate({
            create: () => 0,
            add: (total, { amount }) => total + amount,
            merge: (a, b) => a + b,
            result: (total, { key, window }) => [`${key}@${window.start}`, total],
          }),
      { parallelism },
    );
    expect(sorted(results)).toEqual(sorted([...totals]));
  });
  await fc.assert(property, { numRuns: 25 });
});
