import { expect, test } from 'vitest';
import { z } from 'zod';
import { countWindow, elements, tumbling } from '../../src/index.js';
import { Combiner } from '../../src/runtime/exchange/combiner.js';
import { upTo } from '../../src/support/lists.js';
import { startJob } from './harness.js';

const COUNT = 100;
const TEXT = 'x'.repeat(1024 * 1024);
const large = (n) => ({ n, parts: [{ text: TEXT }] });

/** Returns what the sink receives in each call. */
async function writesOf(build) {
  const writes = [];
  const write = (records, times) => writes.push({ numbers: records.map(({ n }) => n), times });
  const job = await startJob((env) => build(env).to({ name: 'writes', open: () => ({ write }) }));
  await job.drained();
  return writes;
}

const numbers = (env, count = COUNT) => env.from(elements(upTo(count)));
const largestOf = (writes) => Math.max(...writes.map((write) => write.numbers.length));

test.each([
  ['map', (env) => numbers(env).map(large)],
  ['flatMap', (env) => numbers(env).flatMap((n) => [large(n)])],
  ['process', (env) => numbers(env).process(() => ({ onRecord: (n, out) => out.emit(large(n)) }))],
  ['mapAsync', (env) => numbers(env).mapAsync(large)],
  ['a schema', (env) => env.from(elements(upTo(COUNT), { schema: z.number().transform(large) }))],
  [
    'a window',
    (env) =>
      numbers(env)
        .keyBy(String)
        .window(countWindow(1))
        .process(([n], _info, out) => out.emit(large(n))),
  ],
])('records of 1 MiB leave %s a few at a time, all of them and in order', async (_step, build) => {
  const writes = await writesOf(build);
  expect(writes.flatMap((write) => write.numbers)).toEqual(upTo(COUNT));
  expect(largestOf(writes)).toBeLessThanOrEqual(4);
});

test('a batch that map divides keeps its event times', async () => {
  const writes = await writesOf((env) =>
    numbers(env)
      .withWatermarks({ timestamp: (n) => n })
      .map(large),
  );
  expect(writes.flatMap(({ times }) => times)).toEqual(upTo(COUNT));
});

test.each([
  ['after small ones', (n) => n >= 300],
  ['at a regular distance', (n) => n % 2 === 1],
])('large records are noticed %s', async (_where, isLarge) => {
  const writes = await writesOf((env) => numbers(env, 1024).map((n) => (isLarge(n) ? large(n) : { n })));
  expect(Math.max(...writes.map((write) => write.numbers.filter(isLarge).length))).toBeLessThan(100);
});

test('small records stay in full batches, also if they share a large table', async () => {
  const table = new Map([['text', TEXT]]);
  const writes = await writesOf((env) => numbers(env, 2048).map((n) => ({ n, table })));
  expect(writes.map((write) => write.numbers.length)).toEqual([1024, 1024]);
});

test('a combiner is full when its accumulators are large, however few they are', () => {
  const fold = { first: large, add: (accumulator) => accumulator };
  const combiner = new Combiner({}, { fold }, tumbling(10));
  combiner.offer({ values: upTo(8), times: upTo(8), keys: upTo(8) });
  expect(combiner.isFull).toBe(true);
  combiner.take(1, () => 0);
  expect(combiner.isFull).toBe(false);
});
