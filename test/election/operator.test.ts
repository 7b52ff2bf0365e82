import { expect, test } from 'vitest';
import { startElectedOperator } from '../../src/controller/kubernetes/operator-election.js';
import { sleep, systemClock } from '../../src/support/clock.js';
import { OutageError } from '../../src/support/errors.js';
import { logger, pass, SharedLease, skewedClock, useSimulatedTime } from './support.js';

const HOUR = 3_600_000;

useSimulatedTime();

function replicas() {
  const lease = new SharedLease();
  const writers = new Set<string>();
  const terms: string[] = [];
  const overlaps: string[] = [];
  function add(identity: string, clock = systemClock) {
    const store = lease.connect();
    const start = (lost: AbortSignal) => {
      if (writers.size > 0) overlaps.push(`${identity} beside ${[...writers].join()}`);
      terms.push(identity);
      writers.add(identity);
      lost.addEventListener('abort', () => writers.delete(identity));
      return { started: Promise.resolve(), stop: async () => {} };
    };
    return { store, operator: startElectedOperator({ identity, store, clock, logger, start }) };
  }
  return { lease, writers, terms, overlaps, add };
}

test.each([HOUR, -HOUR])('a standby whose clock is off by %i ms is ready, and waits its turn', async (ms) => {
  const { add, terms } = replicas();
  const a = add('a');
  await pass(10);
  await add('b', skewedClock(ms)).operator.started;
  await pass(60_000);
  expect(terms).toEqual(['a']);

  a.store.isCut = true;
  await pass(12_000);
  expect(terms).toEqual(['a', 'b']);
});

test('one failed renewal is ridden out, and after a long partition the replica steps down and rejoins', async () => {
  const { add, terms, writers } = replicas();
  const { store } = add('a');
  await pass(10);
  let failures = 1;
  store.fault = (point) => point === 'before replace' && failures-- > 0 && Promise.reject(new Error('500'));
  await pass(30_000);
  expect(failures).toBeLessThan(0);
  expect([terms, [...writers]]).toEqual([['a'], ['a']]);

  store.isCut = true;
  await pass(7_000);
  expect([...writers]).toEqual([]);
  await pass(30_000);
  store.isCut = false;
  await pass(1_000);
  expect([terms, [...writers]]).toEqual([['a', 'a'], ['a']]);
});

test('a replica that is stopped releases the Lease', async () => {
  const { add, lease, writers } = replicas();
  const a = add('a');
  await pass(10);
  add('b');
  await a.operator.stop();
  await pass(1_000);
  expect([lease.current.holder, [...writers]]).toEqual(['b', ['b']]);
});

test('a replica whose API server hangs still stops', async () => {
  const { store, operator } = replicas().add('a');
  await pass(10);
  store.fault = () => new Promise(() => {});
  const stopped = operator.stop().then(() => 'stopped');
  await pass(2_000);
  expect(await stopped).toBe('stopped');
});

test.each([1, 2, 3, 4])('with skew, cuts, slow and lost answers, two never write (seed %i)', async (seed) => {
  let state = seed * 7_919;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const { add, overlaps, terms, writers } = replicas();
  const stores = ['a', 'b', 'c'].map(
    (name) => add(name, skewedClock((random() - 0.5) * HOUR, 0.9 + random() * 0.2)).store,
  );
  for (const store of stores) {
    store.fault = async () => {
      await sleep(systemClock, random() < 0.03 ? random() * 15_000 : random() * 50);
      if (random() < 0.03) throw new Error('lost');
    };
  }
  for (let round = 0; round < 60; round++) {
    for (const store of stores) store.isCut = random() < 0.3;
    await pass(random() * 30_000);
  }
  for (const store of stores) Object.assign(store, { isCut: false, fault: () => undefined });
  await pass(45_000);
  expect(overlaps).toEqual([]);
  expect(new Set(terms).size).toBe(3);
  expect(writers.size).toBe(1);
});

test('a replica leaves the Lease alone for as long as Retry-After says', async () => {
  const { add, terms } = replicas();
  const { store } = add('a');
  let reads = 0;
  store.fault = (point) =>
    point === 'before read' &&
    ++reads === 1 &&
    Promise.reject(new OutageError('429', { retryAfterMs: 20_000 }));
  await pass(19_000);
  expect(reads).toBe(1);
  await pass(5_000);
  expect(terms.at(-1)).toBe('a');
  expect(reads).toBeGreaterThan(1);
});
