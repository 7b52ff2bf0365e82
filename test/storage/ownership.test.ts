import { expect, test, vi } from 'vitest';
import { listRecords } from '../../src/storage/log/read.js';
import { startHeartbeat } from '../../src/storage/ownership/heartbeat.js';
import { MemoryStore } from '../support/memory-store.js';
import { claimFence, claimOf, contextFor, fence, pass, useSimulatedTime } from './helpers.js';

useSimulatedTime();

test('a live owner is not displaced, and the refusal names it', async () => {
  const store = new MemoryStore();
  const leave = startHeartbeat(contextFor(store), await fence(store, 'orders'), () => {});
  const context = contextFor(store);
  const taking = claimFence(context, claimOf('intruder'));
  await pass(60_000);
  expect(context.obstacles[0]).toEqual({
    kind: 'input',
    message: expect.stringContaining('memory://job is in use by StreamJob orders'),
  });
  expect(await listRecords(store)).toEqual([1]);

  await leave();
  await pass(4_000);
  expect((await taking).state).toMatchObject({ owner: { id: 'intruder' }, deposed: [] });
  expect(context.obstacles.at(-1)).toBeUndefined();
});

test('an owner that has left, has finished or is provably gone is followed at once', async () => {
  const store = new MemoryStore();
  await startHeartbeat(contextFor(store), await fence(store, 'first'), () => {})();
  await (await fence(store, 'second')).append({ type: 'finished' });
  await fence(store, 'third');
  const fourth = await claimFence(
    contextFor(store),
    claimOf('fourth', { isGone: ({ id }) => id === 'third' }),
  );
  expect(fourth.state).toMatchObject({ owner: { id: 'fourth' }, outcome: undefined });
  expect(Date.now()).toBe(0);
});

test('a silent owner is replaced within ten seconds, and never comes back', async () => {
  const store = new MemoryStore();
  await fence(store, 'silent');
  const taken = vi.fn();
  void fence(store, 'next').then(taken);
  await pass(8_000);
  expect(taken).not.toHaveBeenCalled();
  await pass(2_000);
  expect(taken).toHaveBeenCalled();
  await expect(fence(store, 'silent')).rejects.toThrow('taken over by StreamJob next');
});

test('an idle holder finds out that it was fenced', async () => {
  const store = new MemoryStore();
  const onFenced = vi.fn();
  startHeartbeat(contextFor(store), await fence(store), onFenced);
  await pass(10_000);
  expect(onFenced).not.toHaveBeenCalled();
  await fence(store);
  await pass(3_000);
  expect(onFenced).toHaveBeenCalledOnce();
});

test('a store that ignores conditions is found out before the log is touched', async () => {
  const store = new MemoryStore();
  store.create = (key, bytes) => store.put(key, bytes).then(() => true);
  const context = contextFor(store);
  void claimFence(context, claimOf('orders'));
  await pass(10_000);
  expect(context.obstacles[0]).toEqual({
    kind: 'input',
    message: expect.stringContaining('ignores conditional writes'),
  });
  expect(await listRecords(store)).toEqual([]);
});
