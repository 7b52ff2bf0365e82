import { StateError } from '../../support/errors.js';
import { decodeFile, encodeFile } from '../envelope.js';
import { checkpointFolder, keyIn, metadataKey } from '../layout.js';
import type { Snapshot } from '../log/record.js';
import { NotFoundError, type ObjectStore, type StoredObject } from '../stores/object-store.js';
import type { FileRef } from './file-ref.js';
import { keyOfFile, locatorIn, type FileLocator } from './locate.js';
import {
  filesOf,
  METADATA_FORMAT,
  selfContained,
  withoutCommittedOutput,
  type SnapshotMetadata,
} from './metadata.js';

/** `CopiedFiles` has the keys that a copy has written so far. A retry with the same set skips them. */
export type CopiedFiles = Set<string>;

interface SnapshotLocation {
  /** If `id` is given, the snapshot must be of that checkpoint. */
  readonly id?: number;
  /** The folder '' is the root of the store. */
  readonly folder: string;
}

/** Writes `_metadata` beside the tasks' files, and returns the size of the whole snapshot in bytes. */
export async function writeSnapshot(
  store: ObjectStore,
  folder: string,
  metadata: SnapshotMetadata,
): Promise<number> {
  const bytes = encodeFile(METADATA_FORMAT, metadata);
  // The bytes are decoded as a check, because a job cannot recover from an unreadable snapshot in its log.
  decodeFile(METADATA_FORMAT, bytes, store.pathOf(metadataKey(folder)));
  await store.put(metadataKey(folder), bytes);
  return filesOf(metadata).reduce((sum, { size }) => sum + size, bytes.length);
}

/**
 * Reads `_metadata`, and checks that each file that it names has the right size. Tasks verify the content.
 */
export async function readSnapshot(
  store: ObjectStore,
  snapshot: SnapshotLocation,
  locate: FileLocator = locatorIn(store, snapshot.folder),
): Promise<SnapshotMetadata> {
  const metadata = await readMetadata(store, snapshot);
  for (const scope of ['snapshot', 'shared'] as const) {
    const files = filesOf(metadata).filter((file) => file.scope === scope);
    await checkSizes(files, locate);
  }
  return metadata;
}

export async function readMetadata(
  store: ObjectStore,
  { id, folder }: SnapshotLocation,
): Promise<SnapshotMetadata> {
  const key = metadataKey(folder);
  const bytes = await store.get(key).catch((error: unknown) => {
    throw error instanceof NotFoundError ? new StateError(`${store.pathOf(key)} is missing.`) : error;
  });
  const metadata = decodeFile(METADATA_FORMAT, bytes, store.pathOf(key));
  if (id !== undefined && metadata.checkpointId !== id) {
    throw new StateError(
      `${store.pathOf(key)} is damaged: it describes checkpoint ${metadata.checkpointId}.`,
    );
  }
  return metadata;
}

/**
 * Copies a checkpoint to a savepoint's folder, and is safe to repeat. `_metadata` is written last, so a
 * folder that has it is complete. Committed output is left out, so that a restore does not look for output
 * files that their readers have since removed.
 */
export async function copyToSavepoint(
  store: ObjectStore,
  savepoint: Snapshot,
  settledThrough: number,
  signal: AbortSignal,
  copied: CopiedFiles = new Set(),
): Promise<void> {
  const source = checkpointFolder(savepoint.id);
  const metadata = await readSnapshot(store, { id: savepoint.id, folder: source });
  for (const file of filesOf(metadata)) {
    const original = { store, key: keyOfFile(source, file), size: file.size };
    await copyFile(original, store, keyIn(savepoint.folder, file.name), signal, copied);
  }
  await writeSnapshot(
    store,
    savepoint.folder,
    selfContained(withoutCommittedOutput(metadata, settledThrough)),
  );
}

/** Copies a savepoint, which has all its files in its folder, to another store. `_metadata` comes last. */
export async function exportSavepoint(
  from: { readonly store: ObjectStore; readonly folder: string },
  to: { readonly store: ObjectStore; readonly folder: string },
  signal: AbortSignal,
  copied: CopiedFiles,
): Promise<void> {
  const metadata = await readSnapshot(from.store, { folder: from.folder });
  for (const { name, size } of filesOf(metadata)) {
    const original = { store: from.store, key: keyIn(from.folder, name), size };
    await copyFile(original, to.store, keyIn(to.folder, name), signal, copied);
  }
  await writeSnapshot(to.store, to.folder, metadata);
}

/** The bytes pass through this process only where the server cannot copy them. */
async function copyFile(
  from: StoredObject,
  to: ObjectStore,
  key: string,
  signal: AbortSignal,
  copied: CopiedFiles,
): Promise<void> {
  if (copied.has(key)) return;
  signal.throwIfAborted();
  if (!(await to.copyFrom?.(from, key, signal))) await to.upload(key, from.store.read(from.key));
  copied.add(key);
}

/** Throws if a file is missing or has the wrong size. All files must lie in one folder. */
async function checkSizes(files: readonly FileRef[], locate: FileLocator): Promise<void> {
  if (!files[0]) return;
  const { store, key: firstKey } = await locate(files[0]);
  const prefix = firstKey.slice(0, -files[0].name.length);
  const sizes = new Map<string, number>();
  for await (const { key, size } of store.list(prefix)) sizes.set(key, size);

  for (const file of files) {
    const key = prefix + file.name;
    const size = sizes.get(key);
    if (size === undefined) throw new StateError(`${store.pathOf(key)} is missing.`);
    if (size !== file.size) {
      throw new StateError(`${store.pathOf(key)} is damaged: it has ${size} bytes instead of ${file.size}.`);
    }
  }
}
