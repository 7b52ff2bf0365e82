import fc from 'fast-check';
import { expect, test } from 'vitest';
import { elements, sequence } from '../../src/connectors/index.js';
import { RateLimiter } from '../../src/connectors/sequence/rate-limiter.js';
import { contextOf, range, readAll, readSplit, splitsOf } from './helpers.js';

test('includes both ends', async () => {
  expect(await readAll(sequence({ from: -2, to: 3_000 }))).toEqual(range(-2, 3_000));
  expect(await readAll(sequence({ from: 5, to: 5 }))).toEqual([5]);
  expect(await readAll(sequence({ from: 1, to: 50, perSecond: 10_000 }), 1)).toEqual(range(1, 50));
  const last = Number.MAX_SAFE_INTEGER;
  expect(await readAll(sequence({ from: last - 1 }))).toEqual([last - 1, last]);
});

test('subtasks interleave', async () => {
  const source = sequence({ from: 1 });
  const reads = await Promise.all((await splitsOf(source, undefined, 3)).map((s) => readSplit(source, s, 1)));
  expect(reads.map(({ records }) => records.slice(0, 2))).toEqual([
    [1, 4],
    [2, 5],
    [3, 6],
  ]);
});

test('no series of rescales loses or repeats a number, or turns a subtask backwards', async () => {
  const batchesBySubtask = fc.array(fc.nat(3), { minLength: 1, maxLength: 6 });
  const property = fc.asyncProperty(
    fc.nat(30_000),
    fc.array(batchesBySubtask, { maxLength: 5 }),
    async (to, runs) => {
      const source = sequence({ from: 0, to });
      const seen = [];
      let restored;
      for (const run of [...runs, [Infinity, Infinity]]) {
        const splits = await splitsOf(source, restored, run.length);
        expect(splits).toHaveLength(run.length);
        const reads = await Promise.all(splits.map((split, index) => readSplit(source, split, run[index])));
        for (const { records } of reads)
          expect(records.every((n, i) => i === 0 || n > records[i - 1]!)).toBe(true);
        seen.push(...reads.map(({ records }) => records));
        restored = reads.map(({ split }) => split);
      }
      expect(
        Uint32Array.from(seen.flat())
          .sort()
          .findIndex((n, index) => n !== index),
      ).toBe(-1);
      expect(seen.flat().length).toBe(to + 1);
    },
  );
  await fc.assert(property);
});

test('goes on when an upgrade raises `to` or appends elements', async () => {
  for (const [before, after] of [
    [sequence({ from: 1, to: 2 }), sequence({ from: 1, to: 4 })],
    [elements([1, 2]), elements([1, 2, 3, 4])],
  ] as const) {
    const { split } = await readSplit(before, (await splitsOf(before))[0]!);
    expect((await readSplit(after, (await splitsOf(after, [split]))[0]!)).records).toEqual([3, 4]);
  }
});

test('elements keep their order across restores', async () => {
  expect(await readAll(elements(range(1, 2_500)), 1)).toEqual(range(1, 2_500));
  expect(await readAll(elements([]))).toEqual([]);
});

/** Time passes only in waits, or when a test moves it. */
function jumpingClock() {
  const clock = {
    time: 0,
    now: () => clock.time,
    after(delayMs: number, callback: () => void) {
      clock.time += delayMs;
      queueMicrotask(callback);
      return () => {};
    },
  };
  return clock;
}

test.each([0.5, 7, 1_000, 5_000_000])('three subtasks together emit %d a second', async (perSecond) => {
  let total = 0;
  for (const subtask of [0, 1, 2]) {
    const clock = jumpingClock();
    const limiter = new RateLimiter(perSecond, contextOf({ parallelism: 3, subtask }), clock);
    for (let due = await limiter.due(); clock.time < 20_000; due = await limiter.due()) {
      limiter.consume(due);
      total += due;
    }
  }
  expect(total / (20 * perSecond)).toBeCloseTo(1, 2);
});

test('makes up for at most a second of a hold-up, and stops waiting when the subtask ends', async () => {
  const clock = jumpingClock();
  const ending = new AbortController();
  const limiter = new RateLimiter(100, contextOf({ signal: ending.signal }), clock);
  clock.time = 60_000;
  expect(await limiter.due()).toBe(101);

  limiter.consume(101);
  const waiting = limiter.due();
  ending.abort(new Error('ended'));
  await expect(waiting).rejects.toThrow('ended');
});
