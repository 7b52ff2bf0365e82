import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ApiError } from '../../src/controller/kubernetes/api/api.js';
import { WorkQueue } from '../../src/controller/kubernetes/queue.js';
import { sleep, systemClock as clock } from '../../src/support/clock.js';

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

function startQueue(work) {
  const begun = [];
  const queue = new WorkQueue({
    concurrency: 2,
    clock,
    random: () => 1,
    work: (key) => work(begun.push(`${key} at ${clock.now()}`)),
    onFailure() {},
  });
  queue.start();
  return { queue, begun };
}

test('a burst is one piece of work, and keys beyond the limit wait their turn', async () => {
  const { queue, begun } = startQueue(() => sleep(clock, 10));
  for (const key of ['a', 'a', 'b', 'c', 'a']) queue.add(key);
  await vi.runAllTimersAsync();
  expect(begun).toEqual(['a at 0', 'b at 0', 'c at 10']);
});

test('a key added during its work is worked on again, afterwards', async () => {
  const { queue, begun } = startQueue(() => sleep(clock, 10));
  queue.add('a');
  await vi.advanceTimersByTimeAsync(5);
  queue.add('a');
  await vi.runAllTimersAsync();
  expect(begun).toEqual(['a at 0', 'a at 10']);
});

test('failed work is retried ever more slowly until it succeeds', async () => {
  const { queue, begun } = startQueue(async (attempt) => {
    if (attempt < 4) throw new Error('not yet');
  });
  queue.add('a');
  await vi.runAllTimersAsync();
  expect(begun).toEqual(['a at 0', 'a at 100', 'a at 300', 'a at 700']);
});

test("news does not bring work forward that the server's Retry-After holds back", async () => {
  const { queue, begun } = startQueue(async (attempt) => {
    if (attempt === 1) throw new ApiError(429, 'Too many requests', 5_000);
  });
  queue.add('a');
  await vi.advanceTimersByTimeAsync(1_000);
  queue.add('a');
  queue.add('b');
  await vi.runAllTimersAsync();
  expect(begun).toEqual(['a at 0', 'b at 1000', 'a at 5050']);
});
