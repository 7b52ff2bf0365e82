import type { StorageAccess } from '../../config/settings.js';
import { snapshotIdIn } from '../../runtime/flink/stored.js';
import { metadataKey } from '../../storage/layout.js';
import { readSnapshot } from '../../storage/snapshot/files.js';
import { listSnapshots } from '../../storage/snapshot/list.js';
import { locatorAt, snapshotFolderIn, type FileLocator } from '../../storage/snapshot/locate.js';
import type { SnapshotMetadata } from '../../storage/snapshot/metadata.js';
import { NotFoundError, type ObjectStore } from '../../storage/stores/object-store.js';
import { openStore } from '../../storage/stores/open.js';
import { InputError, StateError } from '../../support/errors.js';

export interface FoundSnapshot {
  readonly path: string;
  readonly metadata: SnapshotMetadata;
  readonly locate: FileLocator;
}

/**
 * Opens a snapshot by its folder, its `_metadata` or a storage path, and checks that each file exists with
 * the right size.
 */
export async function openSnapshot(given: string, access: StorageAccess): Promise<FoundSnapshot> {
  const open = (path: string): Promise<ObjectStore> => openStore(path, access);
  const named = await open(snapshotFolderIn(given));
  const store = (await isSnapshot(named)) ? named : await open(await newestIn(named));
  const path = store.pathOf('');
  if (await isFlinks(store)) {
    throw new InputError(
      `${path} was written by Flink, and streamjob state reads only the snapshots of engine: node. Read it with Flink's State Processor API.`,
    );
  }
  const locate = locatorAt(path, open);
  return { path, metadata: await readSnapshot(store, { folder: '' }, locate), locate };
}

async function isSnapshot(store: ObjectStore): Promise<boolean> {
  try {
    await store.get(metadataKey(''));
    return true;
  } catch (error) {
    if (error instanceof NotFoundError) return false;
    throw error;
  }
}

async function isFlinks(store: ObjectStore): Promise<boolean> {
  try {
    return (await snapshotIdIn(store, '')) !== undefined;
  } catch (error) {
    if (error instanceof StateError) return false;
    throw error;
  }
}

async function newestIn(store: ObjectStore): Promise<string> {
  const [newest] = await listSnapshots(store);
  if (newest) return newest.path;
  throw new InputError(
    `${store.pathOf('')} has no ${metadataKey('')} file, and no log that keeps a snapshot. ` +
      "Name a checkpoint's or a savepoint's folder, or a job's storage path.",
  );
}
