// These functions stream a database's files between a local folder and storage, with checksums.
import { createReadStream } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { checkpointFolder } from '../../../storage/layout.js';
import { keyOfFile } from '../../../storage/snapshot/locate.js';
import type { RocksDbFile } from '../../../storage/snapshot/model.js';
import { NotFoundError } from '../../../storage/stores/object-store.js';
import { StateError } from '../../../support/errors.js';
import { upTo } from '../../../support/lists.js';
import type { KeyedOrigin, KeyedTarget } from '../backend.js';

const CHUNK_BYTES = 256 * 1024;
/** An upload to S3 holds whole parts in memory, and a download only a chunk. */
const CONCURRENT_UPLOADS = 2;
const CONCURRENT_DOWNLOADS = 4;

export function isManifest(localName: string): boolean {
  return localName.startsWith('MANIFEST-');
}

/**
 * Returns whether RocksDB never changes the file. These files and the manifest suffice to open the database.
 */
export function isImmutable(localName: string): boolean {
  return /^(\d+\.sst|\d+\.blob|OPTIONS-\d+)$/.test(localName);
}

export function uploadFiles(
  folder: string,
  files: readonly Omit<RocksDbFile, 'size' | 'crc32'>[],
  { store, checkpointId, signal }: KeyedTarget,
): Promise<RocksDbFile[]> {
  return mapConcurrently(files, CONCURRENT_UPLOADS, async (file) => {
    const sum = { size: 0, crc32: 0 };
    const chunks = withChecksum(readLocal(join(folder, file.localName)), sum, signal);
    await store.upload(keyOfFile(checkpointFolder(checkpointId), file), chunks);
    return { ...file, ...sum };
  });
}

/** Downloads the files into a new folder, which can then be opened as a database. */
export async function downloadFiles(
  folder: string,
  files: readonly RocksDbFile[],
  { locate, signal }: Pick<KeyedOrigin, 'locate' | 'signal'>,
): Promise<void> {
  await mkdir(folder);
  await mapConcurrently(files, CONCURRENT_DOWNLOADS, async (file) => {
    const { store, key } = await locate(file);
    const fileError = (how: string): StateError =>
      new StateError(`${store.pathOf(key)} is ${how}. Put the file back, or restore an older snapshot.`);
    const sum = { size: 0, crc32: 0 };
    await writeFile(join(folder, file.localName), withChecksum(store.read(key), sum, signal)).catch(
      (error: unknown) => {
        throw error instanceof NotFoundError ? fileError('missing') : error;
      },
    );
    if (sum.size !== file.size || sum.crc32 !== file.crc32)
      throw fileError('damaged: its checksum does not match');
    if (isManifest(file.localName)) await writeFile(join(folder, 'CURRENT'), `${file.localName}\n`);
  });
}

/** Reads a file, and opens it only when the first chunk is requested. */
async function* readLocal(path: string): AsyncGenerator<Uint8Array> {
  yield* createReadStream(path, { highWaterMark: CHUNK_BYTES }) as AsyncIterable<Uint8Array>;
}

async function* withChecksum(
  chunks: AsyncIterable<Uint8Array>,
  sum: { size: number; crc32: number },
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunks) {
    signal.throwIfAborted();
    sum.size += chunk.length;
    sum.crc32 = crc32(chunk, sum.crc32);
    yield chunk;
  }
}

/**
 * Maps the items with limited concurrency. After a failure it starts no more work, but waits for the work in
 * progress, which still uses the folder.
 */
async function mapConcurrently<Item, Result>(
  items: readonly Item[],
  concurrency: number,
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const waiting = items.entries();
  const results: Result[] = [];
  const errors: unknown[] = [];
  const worker = async (): Promise<void> => {
    for (const [index, item] of waiting) {
      if (errors.length === 0) results[index] = await work(item);
    }
  };
  await Promise.all(upTo(concurrency).map(() => worker().catch((error: unknown) => void errors.push(error))));
  if (errors.length > 0) throw errors[0];
  return results;
}
