// The bytes of a file's text, which gzip may have packed.
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { ByteRange, ObjectStore } from '../../storage/stores/object-store.js';
import { codeOf, InputError, messageOf } from '../../support/errors.js';

const UNPACKED_CHUNK_BYTES = 256 * 1024;

export interface StoredFile {
  readonly store: ObjectStore;
  readonly key: string;
}

/** By its content, since a download is often unpacked and keeps its name, or the other way round. */
export function startsAsGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

export async function isGzip({ store, key }: StoredFile): Promise<boolean> {
  return startsAsGzip(await firstBytes(store.read(key, { start: 0, end: 2 }), 2));
}

export async function firstBytes(chunks: AsyncIterable<Uint8Array>, count: number): Promise<Buffer> {
  const taken: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    taken.push(chunk);
    size += chunk.length;
    if (size >= count) break;
  }
  return Buffer.concat(taken, Math.min(size, count));
}

/** `size` is what the file had when it was listed. */
export async function* storedBytes(
  { store, key }: StoredFile,
  range: ByteRange,
  size: number,
): AsyncIterable<Uint8Array> {
  let reached = range.start;
  for await (const chunk of store.read(key, range)) {
    reached += chunk.length;
    yield chunk;
  }
  if (reached < (range.end ?? size)) throw changedFile(store.pathOf(key), `has shrunk from ${size} bytes`);
}

/** Gzip has no way in but its start, so the text before `offset` is unpacked and dropped. */
export async function* unpackedBytes(
  file: StoredFile,
  offset: number,
  size: number,
): AsyncIterable<Uint8Array> {
  const packed = Readable.from(storedBytes(file, { start: 0 }, size), { objectMode: false });
  // An error of either stream ends the loop below.
  const text: AsyncIterable<Buffer> = pipeline(
    packed,
    createGunzip({ chunkSize: UNPACKED_CHUNK_BYTES }),
    () => {},
  );
  let toDrop = offset;
  try {
    for await (const chunk of text) {
      if (chunk.length > toDrop) yield chunk.subarray(toDrop);
      toDrop = Math.max(0, toDrop - chunk.length);
    }
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_')) throw error;
    const path = file.store.pathOf(file.key);
    throw new InputError(
      `${path} is a gzip file that is damaged or cut short (${messageOf(error)}). Replace it.`,
    );
  }
}

export function changedFile(path: string, how: string): InputError {
  return new InputError(`${path} ${how} since the job found it, and is not read to its end. Put it back.`);
}
