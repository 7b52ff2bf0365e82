import { StateError } from '../../support/errors.js';
import { decodeFile, encodeFile } from '../envelope.js';
import { metadataKey } from '../layout.js';
import type { Snapshot } from '../log/record.js';
import { NotFoundError, type ObjectStore } from '../stores/object-store.js';
import { filesOf, METADATA_FORMAT, type SnapshotMetadata } from './metadata.js';

/** Writes `_metadata` beside the tasks' files, and gives the size of the whole snapshot in bytes. */
export async function writeSnapshot(
  store: ObjectStore,
  folder: string,
  metadata: SnapshotMetadata,
): Promise<number> {
  const bytes = encodeFile(METADATA_FORMAT, metadata);
  // Once it is in the log, a snapshot that cannot be read back would be the end of the job.
  decodeFile(METADATA_FORMAT, bytes, store.pathOf(metadataKey(folder)));
  await store.put(metadataKey(folder), bytes);
  return filesOf(metadata).reduce((sum, { size }) => sum + size, bytes.length);
}

/** Reads `_metadata` and sees that the files it names are whole in size. Tasks verify their content. */
export async function readSnapshot(store: ObjectStore, { id, folder }: Snapshot): Promise<SnapshotMetadata> {
  const key = metadataKey(folder);
  const bytes = await store.get(key).catch((error: unknown) => {
    throw error instanceof NotFoundError ? new StateError(`${store.pathOf(key)} is missing.`) : error;
  });
  const metadata = decodeFile(METADATA_FORMAT, bytes, store.pathOf(key));
  if (metadata.checkpointId !== id) {
    throw new StateError(
      `${store.pathOf(key)} is damaged: it describes checkpoint ${metadata.checkpointId}.`,
    );
  }
  await checkSizes(store, folder, metadata);
  return metadata;
}

async function checkSizes(store: ObjectStore, folder: string, metadata: SnapshotMetadata): Promise<void> {
  const sizes = new Map<string, number>();
  for await (const { key, size } of store.list(`${folder}/`)) sizes.set(key, size);

  for (const file of filesOf(metadata).filter(({ scope }) => scope === 'snapshot')) {
    const key = `${folder}/${file.name}`;
    const size = sizes.get(key);
    if (size === undefined) throw new StateError(`${store.pathOf(key)} is missing.`);
    if (size !== file.size) {
      throw new StateError(`${store.pathOf(key)} is damaged: it has ${size} bytes instead of ${file.size}.`);
    }
  }
}
