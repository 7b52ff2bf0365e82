import { readLog } from '../log/read.js';
import type { ObjectStore } from '../stores/object-store.js';

export interface ListedSnapshot {
  readonly kind: 'checkpoint' | 'savepoint';
  readonly path: string;
  readonly id: number;
  /** When it completed, in milliseconds since 1970. */
  readonly time: number;
  /** In bytes. */
  readonly size: number;
}

/** The snapshots that the log keeps, newest first. */
export async function listSnapshots(store: ObjectStore): Promise<ListedSnapshot[]> {
  const snapshots = (await readLog(store))?.state.snapshots ?? [];
  return snapshots
    .map(({ kind, folder, id, time, size }) => ({ kind, path: store.pathOf(folder), id, time, size }))
    .reverse();
}
