// These helpers run one keyed step at some parallelism as bare backends, with a state of each kind.
import { onTestFinished } from 'vitest';
import { keyGroupOf, keyGroupRange, subtaskOf } from '../../src/graph/key-groups.js';
import { HeapBackend } from '../../src/runtime/state/heap/heap-backend.js';
import { rocksDbOptions } from '../../src/runtime/state/rocksdb/options.js';
import { RocksDbBackend } from '../../src/runtime/state/rocksdb/rocksdb-backend.js';
import { checkpointFolder } from '../../src/storage/layout.js';
import { locatorIn } from '../../src/storage/snapshot/locate.js';
import { upTo } from '../../src/support/lists.js';
import { threadClock } from '../../src/support/thread-clock.js';
import { tempFolder } from '../support/cli.js';

export const BACKENDS = ['hashmap', 'rocksdb'];
export const MAX_PARALLELISM = 8;
export const FIRST_ID = 1_000_000_001;

const { signal } = new AbortController();

export async function openSubtask(
  type,
  { from, subtask = 0, parallelism = 1, isOwn = true, ...settings } = {},
) {
  const localPath = settings.localPath ?? tempFolder();
  const options = rocksDbOptions({ ...settings, localPath });
  const backend = type === 'rocksdb' ? new RocksDbBackend(options) : new HeapBackend(options);
  const keyGroups = keyGroupRange(MAX_PARALLELISM, parallelism, subtask);
  const states = {
    table: backend.table('table'),
    entries: backend.entryTable('entries'),
    times: backend.timeTable('times'),
    timers: backend.timers('timers'),
  };
  onTestFinished(() => backend.close());
  if (from) {
    const locate = from.locate ?? locatorIn(from.store, checkpointFolder(from.id));
    await backend.restore({ locate, parts: from.parts, keyGroups, isOwn, signal });
  }
  await backend.open();

  /** Starts a snapshot, and resolves when the step may continue. */
  const startSnapshot = async (store, id) => {
    const target = {
      clock: threadClock,
      store,
      checkpointId: id,
      stepId: 1,
      subtask,
      keyGroups,
      maxParallelism: MAX_PARALLELISM,
      signal,
    };
    const taken = backend.snapshot(target).then((parts) => ({ store, id, parts }));
    taken.catch(() => {});
    await backend.pause;
    return { taken };
  };
  const snapshot = async (store, id) => (await startSnapshot(store, id)).taken;
  return { ...states, backend, localPath, startSnapshot, snapshot };
}

export async function openSubtasks(type, parallelism, options) {
  const all = await Promise.all(
    upTo(parallelism).map((subtask) => openSubtask(type, { ...options, subtask, parallelism })),
  );
  const ownerOf = (key) => all[subtaskOf(keyGroupOf(key, MAX_PARALLELISM), MAX_PARALLELISM, parallelism)];
  return { all, ownerOf };
}
