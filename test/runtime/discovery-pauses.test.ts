import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { discoverSplits } from '../../src/runtime/taskmanager/input/split-discovery.js';
import { systemClock } from '../../src/support/clock.js';

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

/** Returns the seconds at which listings began, with an interval of one second. */
async function listingStarts({ listingMs, readUntilMs, totalMs }) {
  const starts: number[] = [];
  const ending = new AbortController();
  const list = async () => {
    starts.push(Date.now() / 1_000);
    await new Promise((resolve) => setTimeout(resolve, listingMs));
    return [];
  };
  const context = { signal: ending.signal, subtask: 0, parallelism: 1, warn: expect.unreachable };
  void discoverSplits({ intervalMs: 1_000, list }, context, {
    clock: systemClock,
    splitsElsewhere: [],
    splits: () => [{ id: 'a', position: 0, done: Date.now() >= readUntilMs }],
    apply: async () => {},
  });
  await vi.advanceTimersByTimeAsync(totalMs);
  ending.abort();
  return starts;
}

test('quick listings come at each interval', async () => {
  expect(await listingStarts({ listingMs: 100, readUntilMs: Infinity, totalMs: 3_500 })).toEqual([
    0, 1, 2, 3,
  ]);
});

test('slow listings leave the reader four fifths of the time, until it has nothing left to read', async () => {
  expect(await listingStarts({ listingMs: 1_500, readUntilMs: 12_000, totalMs: 16_500 })).toEqual([
    0, 8, 12, 14, 16,
  ]);
});
