import { expect, test, vi } from 'vitest';
import { recordKey } from '../../src/storage/layout.js';
import { encodeFile } from '../../src/storage/envelope.js';
import { RECORD_FORMAT } from '../../src/storage/log/record.js';
import { listRecords } from '../../src/storage/log/read.js';
import { readHeartbeat, startHeartbeat } from '../../src/storage/ownership/heartbeat.js';
import { MemoryStore } from '../support/memory-store.js';
import { claimFence, fenceOptionsOf, contextFor, fence, pass, useSimulatedTime } from './helpers.js';

useSimulatedTime();

test('a live owner is not displaced, and the refusal names it', async () => {
  const store = new MemoryStore();
  const leave = startHeartbeat(contextFor(store), await fence(store, 'orders'), () => {});
  const context = contextFor(store);
  const taking = claimFence(context, fenceOptionsOf('intruder'));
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
    fenceOptionsOf('fourth', { isGone: ({ id }) => id === 'third' }),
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
  startHeartbeat(contextFor(store), await fence(store), () => {});
  await pass(3_000);
  expect(onFenced).toHaveBeenCalledOnce();
});

test('a holder also finds out about a successor that ended before it could tell', async () => {
  const store = new MemoryStore();
  const onFenced = vi.fn();
  startHeartbeat(contextFor(store), await fence(store), onFenced);
  await pass(10_000);
  await fence(store);
  await pass(300_000);
  expect(onFenced).toHaveBeenCalledOnce();
});

test.each([
  ['get', '_claim'],
  ['put', 'heartbeats/1'],
])('an owner that has long been quiet keeps its path, also if one %s of %s fails', async (...failing) => {
  const store = new MemoryStore();
  startHeartbeat(contextFor(store), await fence(store, 'orders'), () => {});
  await pass(600_100);
  store.hook = ({ method, key }) => {
    if (method !== failing[0] || key !== failing[1]) return;
    store.hook = undefined;
    throw new Error('timed out');
  };
  const context = contextFor(store);
  void claimFence(context, fenceOptionsOf('intruder'));
  await pass(7_000);
  expect(context.obstacles[0]?.message).toContain('in use by StreamJob orders');
});

/** Counts the heartbeats that the holder of an epoch sends in half a minute. */
async function countBeats(store: MemoryStore, epoch: number) {
  const before = (await readHeartbeat(store, epoch)).beat;
  await pass(30_000);
  return (await readHeartbeat(store, epoch)).beat - before;
}

test('once a rival of release 0.1.0 has left its condition check file, every holder sends heartbeats', async () => {
  const store = new MemoryStore();
  startHeartbeat(contextFor(store), await fence(store), () => {});
  await pass(10_000);
  expect(await countBeats(store, 1)).toBe(0);
  await store.create('_probe', new Uint8Array(1));
  expect(await countBeats(store, 1)).toBe(10);
  startHeartbeat(contextFor(store), await fence(store), () => {});
  await pass(10_000);
  expect(await countBeats(store, 2)).toBe(10);
});

test('the condition check file of a predecessor of release 0.1.0 requests no heartbeats', async () => {
  const store = new MemoryStore();
  const { heartbeat: _, ...record } = (await fence(store)).newest;
  await store.put(recordKey(1), encodeFile(RECORD_FORMAT, record));
  await store.create('_probe', new Uint8Array(1));
  startHeartbeat(contextFor(store), await fence(store), () => {});
  await pass(10_000);
  expect(await countBeats(store, 2)).toBe(0);
});

test('a leader that loses to a record which then is not in the log says so, and does not spin', async () => {
  const store = new MemoryStore();
  await fence(store);
  let appends = 0;
  store.hook = ({ method, key, phase }) => {
    if (key !== recordKey(2)) return;
    if (method === 'create' && phase === 'before') store.objects.set(key, new Uint8Array(++appends));
    if (method === 'get' && phase === 'after') store.objects.delete(key);
  };
  const context = contextFor(store);
  void claimFence(context, fenceOptionsOf('orders'));
  await pass(60_000);
  expect(appends).toBe(1);
  expect(context.obstacles.at(-1)?.message).toContain('0002 was written, but the log now ends before it');
});

test('a store that ignores conditions is found out before the log is touched', async () => {
  const store = new MemoryStore();
  store.create = (key, bytes) => store.put(key, bytes).then(() => true);
  const context = contextFor(store);
  void claimFence(context, fenceOptionsOf('orders'));
  await pass(10_000);
  expect(context.obstacles[0]).toEqual({
    kind: 'input',
    message: expect.stringContaining('ignores conditional writes'),
  });
  expect(await listRecords(store)).toEqual([]);
});
