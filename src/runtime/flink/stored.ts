// Reads the files that Flink writes under the storage path, without Flink's help.
import { buffer } from 'node:stream/consumers';
import { FLINK_FOLDERS } from '../../config/pods/flink-pod.js';
import { metadataKey } from '../../storage/layout.js';
import type { Snapshot } from '../../storage/log/record.js';
import { NotFoundError, type ObjectInfo, type ObjectStore } from '../../storage/stores/object-store.js';
import { StateError } from '../../support/errors.js';
import { sumOf } from '../../support/lists.js';

/** Flink's `_metadata` begins with this number, a version, and the checkpoint's id. */
const METADATA = { magic: 0x4960672d, idAt: 8, headerBytes: 16 };
const METADATA_SUFFIX = '/_metadata';
/** Flink stores a job's result in this folder, under the cluster's id. */
export const RESULTS_FOLDER = `${FLINK_FOLDERS.highAvailability}/job-result-store`;
const RESULTS: Readonly<Record<string, RunResult>> = {
  SUCCEEDED: 'finished',
  FAILED: 'failed',
  CANCELED: 'canceled',
};

export type RunResult = 'finished' | 'failed' | 'canceled';

export function checkpointFolderOf(runId: string, id: number): string {
  return `${FLINK_FOLDERS.checkpoints}/${runId}/chk-${id}`;
}

/** Returns undefined if the folder holds no snapshot. Throws a StateError if the snapshot is not Flink's. */
export async function snapshotIdIn(store: ObjectStore, folder: string): Promise<number | undefined> {
  const key = metadataKey(folder);
  let header: Buffer;
  try {
    header = await buffer(store.read(key, { start: 0, end: METADATA.headerBytes }));
  } catch (error) {
    if (error instanceof NotFoundError) return undefined;
    throw error;
  }
  if (header.length === METADATA.headerBytes && header.readUInt32BE(0) === METADATA.magic) {
    return Number(header.readBigInt64BE(METADATA.idAt));
  }
  throw new StateError(
    `${store.pathOf(key)} is damaged or was not written by Flink. State does not move between engines.`,
  );
}

/** Finds the newest complete checkpoint when Flink's own list is gone. Flink writes `_metadata` last. */
export async function newestStoredCheckpoint(store: ObjectStore, runId: string): Promise<number | undefined> {
  const files = await listAll(store, `${FLINK_FOLDERS.checkpoints}/${runId}/chk-`);
  const ids = files.flatMap(({ key }) => /\/chk-(\d+)\/_metadata$/.exec(key)?.[1] ?? []);
  return ids.length === 0 ? undefined : Math.max(...ids.map(Number));
}

/**
 * Returns the newest savepoint in `target`. Flink creates a new folder there each time that it is triggered.
 */
export async function findSavepoint(
  store: ObjectStore,
  target: string,
  time: number,
): Promise<Snapshot | undefined> {
  const files = await listAll(store, `${target}/`);
  let newest: Snapshot | undefined;
  for (const { key } of files.filter((file) => file.key.endsWith(METADATA_SUFFIX))) {
    const folder = key.slice(0, -METADATA_SUFFIX.length);
    const id = await snapshotIdIn(store, folder);
    const own = files.filter((file) => file.key.startsWith(`${folder}/`));
    if (id !== undefined && id > (newest?.id ?? 0))
      newest = { id, folder, time, size: sumOf(own, ({ size }) => size) };
  }
  return newest;
}

/** Returns the result of a run that ended by itself. The result outlasts the run's JobManagers. */
export async function readResult(store: ObjectStore, runId: string): Promise<RunResult | undefined> {
  // Flink renames the file once it has cleaned up. A read that races with the rename fails, and the caller
  // retries.
  const files = await listAll(store, `${RESULTS_FOLDER}/${runId}/${runId}`);
  const file = files.find(({ key }) => key.endsWith('.json'));
  if (!file) return undefined;
  const text = new TextDecoder().decode(await store.get(file.key));
  return RESULTS[
    (JSON.parse(text) as { result: { 'application-status': string } }).result['application-status']
  ];
}

export async function listAll(store: ObjectStore, prefix: string): Promise<ObjectInfo[]> {
  const files: ObjectInfo[] = [];
  for await (const file of store.list(prefix)) files.push(file);
  return files;
}
