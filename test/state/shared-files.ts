// These tests run RocksDB's incremental checkpoints with the real log and the real sweeper.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkpointFolder } from '../../src/storage/layout.js';
import { Sweeper } from '../../src/storage/retention/sweeper.js';
import { SharedFiles } from '../../src/runtime/state/rocksdb/shared-files.js';
import { copyToSavepoint, readSnapshot, writeSnapshot } from '../../src/storage/snapshot/files.js';
import { locatorAt, locatorIn } from '../../src/storage/snapshot/locate.js';
import { fence, policyWith } from '../storage/helpers.js';
import { MemoryStore } from '../support/memory-store.js';
import { keysIn } from './contract.js';
import { FIRST_ID, MAX_PARALLELISM, openSubtask } from './subtasks.js';

const dataFilesOf = ({ parts }) =>
  parts[0].files.map(({ name }) => name).filter((name) => name.endsWith('.sst'));

/** Keeps one checkpoint. */
async function jobManager(store = new MemoryStore()) {
  const log = await fence(store, 'orders', policyWith({ checkpoints: { retain: { count: 1 } } }));
  const errors = [];
  const sweeper = new Sweeper(store, log, (error) => {
    if (error !== undefined) errors.push(error);
  });
  const complete = async ({ id, parts }) => {
    const steps = [{ uid: 'step', name: 'step', parallelism: 1, states: [], subtasks: [parts] }];
    const metadata = {
      jobId: 'job',
      jobName: 'job',
      checkpointId: id,
      time: 0,
      maxParallelism: MAX_PARALLELISM,
      steps,
    };
    const snapshot = { id, folder: checkpointFolder(id), time: 0, size: 0 };
    await writeSnapshot(store, snapshot.folder, metadata);
    await log.append({ type: 'checkpoint', snapshot, hasPendingOutput: false });
    await sweeper.sweep();
    expect(errors).toEqual([]);
    await readSnapshot(store, snapshot);
  };
  return { store, log, sweeper, errors, complete };
}

async function afterOneCheckpoint() {
  const job = await jobManager();
  const task = await openSubtask('rocksdb');
  task.table.set('first', [1]);
  const first = await task.snapshot(job.store, FIRST_ID);
  await job.complete(first);
  return { ...job, task, first };
}

export function sharedFileTests() {
  test('a checkpoint uploads only what changed, and an object that was only read has not', async () => {
    const { store, complete, task, first } = await afterOneCheckpoint();
    task.backend.committed(first.id);
    task.table.get('first');
    const second = await task.snapshot(store, FIRST_ID + 1);
    expect(dataFilesOf(second)).toEqual(dataFilesOf(first));

    task.table.set('third', 3);
    const third = await task.snapshot(store, FIRST_ID + 2);
    await complete(third);
    expect(dataFilesOf(third)).toEqual([expect.stringContaining(`-${third.id}-`), ...dataFilesOf(first)]);
    expect((await openSubtask('hashmap', { from: third })).table.get('first')).toEqual([1]);

    task.table.delete('first');
    task.table.delete('third');
    await complete(await task.snapshot(store, FIRST_ID + 3));
    expect(await keysIn(store, 'shared/')).toEqual([]);
  });

  test('only a complete checkpoint of the job itself is built upon', async () => {
    const { store, task, first } = await afterOneCheckpoint();
    const reuses = async (it, id) =>
      dataFilesOf(await it.snapshot(store, id)).includes(dataFilesOf(first)[0]);
    expect(await reuses(task, FIRST_ID + 1)).toBe(false);
    expect(await reuses(await openSubtask('rocksdb', { from: first, isOwn: false }), FIRST_ID + 2)).toBe(
      false,
    );
    expect(await reuses(await openSubtask('rocksdb', { from: first }), FIRST_ID + 3)).toBe(true);
  });

  test('a savepoint needs no shared file, and a checkpoint that is moved alone says that it does', async () => {
    const { store, first } = await afterOneCheckpoint();
    const savepoint = { id: first.id, folder: 'moved' };
    await copyToSavepoint(store, savepoint, 0, new AbortController().signal);
    const moved = locatorAt('elsewhere/chk', async () => store);
    await expect(
      readSnapshot(store, { folder: checkpointFolder(first.id) }, (file) =>
        file.scope === 'shared' ? moved(file) : locatorIn(store, checkpointFolder(first.id))(file),
      ),
    ).rejects.toThrow('Move the whole storage path, or use a savepoint');

    await store.delete(await keysIn(store, 'shared/'));
    await expect(readSnapshot(store, { folder: checkpointFolder(first.id) })).rejects.toThrow(
      /shared\/.* is missing/,
    );
    const [parts] = (await readSnapshot(store, savepoint)).steps[0].subtasks;
    const restored = await openSubtask('rocksdb', { from: { parts, locate: locatorIn(store, 'moved') } });
    expect(restored.table.get('first')).toEqual([1]);
  });

  test('unused files are deleted once their checkpoint is decided, and never by a deposed JobManager', async () => {
    const { store, sweeper, task, first } = await afterOneCheckpoint();
    await store.put('shared/notes.txt', Buffer.from('not ours'));
    const kept = await keysIn(store, 'shared/');
    await task.snapshot(store, FIRST_ID + 1);
    await store.stage(`shared/rocksdb-${FIRST_ID + 1}-1-0-000099.sst`).write(Buffer.from('half'));
    const withLeftovers = await keysIn(store, 'shared/');
    const successor = await jobManager(store);
    await sweeper.sweep();
    expect(await keysIn(store, 'shared/')).toEqual(withLeftovers);

    await successor.sweeper.sweep();
    expect(await keysIn(store, 'shared/')).toEqual(kept);
    expect((await store.listUnfinished('')[Symbol.asyncIterator]().next()).done).toBe(true);

    // With a kept checkpoint that cannot be read, any shared file may be in use.
    await store.delete([`${checkpointFolder(first.id)}/_metadata`]);
    expect(await (await jobManager(store)).sweeper.sweep()).toBe(false);
    expect(await keysIn(store, 'shared/')).toEqual(kept);
  });

  test('no checkpoint loses a file, however checkpoints overlap and fail and notices lag', async () => {
    const event = fc.constantFrom(
      'flush',
      'compact',
      'snapshot',
      'snapshot',
      'complete',
      'complete',
      'fail',
      'notice',
    );
    const property = fc.asyncProperty(fc.array(event, { minLength: 30, maxLength: 40 }), async (events) => {
      const { store, complete } = await jobManager();
      const shared = new SharedFiles();
      const [local, inProgress, notices] = [['0.sst'], [], []];
      for (const [index, next] of events.entries()) {
        if (next === 'flush') local.push(`${index + 1}.sst`);
        if (next === 'compact') local.splice(0, 2, `${index + 1}.sst`);
        if (next === 'fail') inProgress.shift();
        if (next === 'notice' && notices.length > 0) shared.committed(notices.shift());
        if (next === 'snapshot')
          inProgress.push(await pretendSnapshot(shared, store, FIRST_ID + index, local));
        if (next === 'complete' && inProgress.length > 0) {
          notices.push(inProgress[0].id);
          await complete(inProgress.shift());
        }
      }
    });
    await fc.assert(property, { numRuns: 30 });
  });
}

async function pretendSnapshot(shared, store, id, localNames) {
  const { reused, fresh, reserved } = shared.plan(id, { stepId: 1, subtask: 0 }, localNames);
  const uploaded = fresh.map((file) => ({ ...file, scope: 'shared', size: 0, crc32: 0 }));
  for (const { name } of uploaded) await store.put(`shared/${name}`, Buffer.alloc(0));
  shared.uploaded(id, uploaded);
  const rest = { keyGroups: { first: 0, last: 0 }, maxParallelism: 1, contents: [], states: [] };
  return { id, parts: [{ type: 'keyed-rocksdb', files: [...reused, ...uploaded], reserved, ...rest }] };
}
