import { metadataKey, SAVEPOINTS_PREFIX } from '../layout.js';
import { readLog } from '../log/read.js';
import type { Snapshot } from '../log/record.js';
import type { ObjectStore } from '../stores/object-store.js';

export interface ListedSnapshot {
  readonly kind: 'checkpoint' | 'savepoint';
  readonly path: string;
  readonly id: number;
  /** `time` is when the snapshot completed, in milliseconds since 1970. */
  readonly time: number;
  /** `size` is in bytes. */
  readonly size: number;
}

/**
 * Returns the snapshots that the log retains, newest first. A savepoint is listed in place of its checkpoint,
 * unless its copy is incomplete or has been removed.
 */
export async function listSnapshots(store: ObjectStore): Promise<ListedSnapshot[]> {
  const state = (await readLog(store))?.state;
  if (!state) return [];
  const present = new Set<string>();
  for await (const { key } of store.list(SAVEPOINTS_PREFIX)) present.add(key);

  const savepoints = state.savepoints.filter(({ folder }) => present.has(metadataKey(folder)));
  const checkpoints = state.checkpoints.filter(({ id }) => !savepoints.some((it) => it.id === id));
  const listed = (kind: ListedSnapshot['kind'], snapshots: readonly Snapshot[]): ListedSnapshot[] =>
    snapshots.map(({ folder, id, time, size }) => ({ kind, path: store.pathOf(folder), id, time, size }));
  return [...listed('checkpoint', checkpoints), ...listed('savepoint', savepoints)]
    .sort((a, b) => a.id - b.id)
    .reverse();
}
