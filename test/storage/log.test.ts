import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { recordKey } from '../../src/storage/layout.js';
import { listRecords, readLog } from '../../src/storage/log/read.js';
import { FencedError, LogWriter } from '../../src/storage/log/writer.js';
import { listSnapshots } from '../../src/storage/snapshot/list.js';
import { DiskStore } from '../../src/storage/stores/disk-store.js';
import { MemoryStore } from '../support/memory-store.js';
import { contextFor, fence, nextCheckpoint, pass, useSimulatedTime } from './helpers.js';

const RESTORE = { type: 'restore' } as const;

describe('numbers', () => {
  test('an epoch and an attempt are the numbers of their records', async () => {
    const store = new MemoryStore();
    const first = await fence(store);
    expect(first.state.epoch).toBe(1);
    expect(await first.append(RESTORE)).toBe(2);
    expect((await fence(store)).state).toMatchObject({ epoch: 3, attempt: 2, jobId: first.state.jobId });
  });

  test('checkpoint ids rise from epoch to epoch, and stay safe integers however long the log is', async () => {
    const store = new MemoryStore();
    const first = await fence(store);
    await first.append(nextCheckpoint(first));
    const aged = new LogWriter(contextFor(store), { ...(await readLog(store))!, number: 10 ** 12 });
    await aged.append(RESTORE);

    const second = await fence(store);
    await second.append(nextCheckpoint(second));
    expect(second.state.epoch).toBe(10 ** 12 + 2);
    expect((await listSnapshots(store)).map(({ id }) => id)).toEqual([2_000_000_001, 1_000_000_001]);
  });
});

describe('rival writers', () => {
  test('a deposed writer completes nothing, then or later', async () => {
    const store = new MemoryStore();
    const deposed = await fence(store);
    await fence(store);
    await expect(deposed.append(nextCheckpoint(deposed))).rejects.toThrow(FencedError);
    await expect(deposed.append(RESTORE)).rejects.toThrow(FencedError);
    expect(await listRecords(store)).toEqual([1, 2]);
    expect(await listSnapshots(store)).toEqual([]);
  });

  test('a name that pruning has freed does not let a stale writer back in', async () => {
    const store = new MemoryStore();
    const stale = await fence(store);
    const leader = await fence(store);
    for (let count = 0; count < 100; count++) await leader.append(RESTORE);
    expect(store.objects.has(recordKey(2))).toBe(false);
    expect((await listRecords(store)).length).toBeLessThanOrEqual(33);

    await expect(stale.append(nextCheckpoint(stale))).rejects.toThrow(FencedError);
    expect(await listSnapshots(store)).toEqual([]);
    expect(await leader.append(RESTORE)).toBe(103);
  });

  test('however their calls interleave, the log holds every append that a writer was told counts', async () => {
    await fc.assert(
      fc.asyncProperty(fc.scheduler(), async (scheduler) => {
        const store = new MemoryStore();
        store.hook = () => scheduler.schedule(Promise.resolve());
        const counted: number[] = [];
        const write = async () => {
          const log = await fence(store);
          for (let count = 0; count < 15; count++) {
            await log.append(nextCheckpoint(log));
            counted.push(log.state.restorePoint!);
          }
        };
        const endings = await scheduler.waitFor(Promise.allSettled([write(), write(), write()]));
        store.hook = undefined;

        for (const ending of endings) {
          if (ending.status === 'rejected') expect(ending.reason).toBeInstanceOf(FencedError);
        }
        expect(endings.map(({ status }) => status)).toContain('fulfilled');
        expect(new Set(counted).size).toBe(counted.length);
        expect((await listSnapshots(store)).map(({ id }) => id)).toEqual(expect.arrayContaining(counted));
      }),
      { numRuns: 30 },
    );
  });

  test('on a real disk, one of several writers gets the next record', async () => {
    const folder = await mkdtemp(join(tmpdir(), 'streamjob-log-'));
    onTestFinished(() => rm(folder, { recursive: true }));
    const store = new DiskStore(folder);
    await fence(store);
    const newest = await readLog(store);
    const appends = Array.from({ length: 8 }, () => new LogWriter(contextFor(store), newest).append(RESTORE));
    const endings = await Promise.allSettled(appends);
    expect(endings.filter(({ status }) => status === 'fulfilled')).toEqual([
      { status: 'fulfilled', value: 2 },
    ]);
  });
});

describe('an append with an unknown outcome', () => {
  useSimulatedTime();

  function failOnce(store: MemoryStore, method: string, phase: string) {
    store.hook = (call) => {
      if (call.method !== method || call.phase !== phase) return;
      store.hook = undefined;
      throw new Error('connection reset');
    };
  }

  test.each([
    ['create', 'before'],
    ['create', 'after'],
    ['list', 'after'],
    ['get', 'after'],
  ])('is settled before the next one when %s fails %s it acts', async (method, phase) => {
    const store = new MemoryStore();
    await fence(store);
    const context = contextFor(store);
    const log = new LogWriter(context, await readLog(store));
    failOnce(store, method, phase);

    const appends = Promise.all([log.append(nextCheckpoint(log)), log.append(RESTORE)]);
    await pass(1_000);
    expect(await appends).toEqual([2, 3]);
    expect(await listSnapshots(store)).toHaveLength(1);
    expect(context.obstacles).toEqual([{ kind: 'runtime', message: 'connection reset' }, undefined]);
  });

  test.each([
    ['before', 0],
    ['after', 1],
  ])('is left to a rival who comes meanwhile (lost %s it acts)', async (phase, kept) => {
    const store = new MemoryStore();
    const log = await fence(store);
    failOnce(store, 'create', phase);
    const ending = log.append(nextCheckpoint(log)).catch((error) => error);
    await pass(0);

    const rival = await fence(store);
    await pass(1_000);
    expect(await ending).toBeInstanceOf(FencedError);
    expect(rival.state.checkpoints).toHaveLength(kept);
  });
});

describe('reading', () => {
  test('a path where nothing has run has no state', async () => {
    expect(await readLog(new MemoryStore())).toBeUndefined();
  });

  test('storage that does not respond is an error, never "no state"', async () => {
    const store = new MemoryStore();
    store.hook = () => Promise.reject(new Error('timed out'));
    await expect(readLog(store)).rejects.toThrow('timed out');
  });

  test('checkpoints without their log are an error', async () => {
    const store = new MemoryStore();
    await store.put('checkpoints/chk-1000000001/_metadata', Buffer.from('x'));
    await expect(fence(store)).rejects.toThrow('has checkpoints, but nothing in log/');
  });

  test('a damaged newest record is named, and no older one stands in for it', async () => {
    const store = new MemoryStore();
    await (await fence(store)).append(RESTORE);
    await store.put(recordKey(2), (await store.get(recordKey(2))).subarray(0, 100));
    await expect(fence(store)).rejects.toThrow(`memory://job/${recordKey(2)} is damaged`);
  });

  test('a record under the wrong name is refused', async () => {
    const store = new MemoryStore();
    await fence(store);
    await store.put(recordKey(7), await store.get(recordKey(1)));
    await expect(readLog(store)).rejects.toThrow('it holds record 1');
  });

  test("a newer release's fields are carried on", async () => {
    const store = new MemoryStore();
    await fence(store);
    const newest = (await readLog(store))!;
    const state = { ...newest.state, future: 'kept' };
    await new LogWriter(contextFor(store), { ...newest, state }).append(RESTORE);
    expect((await fence(store)).state).toHaveProperty('future', 'kept');
  });
});
