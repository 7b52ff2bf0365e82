// A keyed state file is a sequence of blocks. Each has a version, its payload's length and CRC-32, and the
// payload.
import { crc32 } from 'node:zlib';
import type { StoredKey } from '../../graph/keys.js';
import { StateError } from '../../support/errors.js';
import type { Inspector } from '../values/inspector.js';
import { ByteQueue } from '../values/byte-queue.js';
import { decode, encode } from '../values/codec.js';

const VERSION = 1;
const LENGTH_AT = 1;
const CHECKSUM_AT = 5;
const HEADER_BYTES = 9;

/** A block holds entries of one state in one key group. The three lists have the same length. */
export interface Block {
  readonly state: string;
  readonly keys: StoredKey[];
  readonly namespaces: StoredKey[] | null;
  readonly values: unknown[];
}

type Payload = [Block['state'], Block['keys'], Block['namespaces'], Block['values']];

/** Encodes a block. An inspector, if one is given, must have accepted everything in the block. */
export function encodeBlock({ state, keys, namespaces, values }: Block, inspector?: Inspector): Buffer {
  const payload = encode([state, keys, namespaces, values] satisfies Payload, inspector);
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.writeUInt8(VERSION);
  header.writeUInt32LE(payload.length, LENGTH_AT);
  header.writeUInt32LE(crc32(payload), CHECKSUM_AT);
  return Buffer.concat([header, payload]);
}

/** Decodes exactly `length` bytes of blocks. `path` names the file in errors. */
export async function* decodeBlocks(
  chunks: AsyncIterable<Uint8Array>,
  length: number,
  path: string,
): AsyncGenerator<Block & { readonly bytes: number }> {
  const bytes = new ByteQueue();
  let unread = length;
  let header: Buffer | undefined;

  for await (const chunk of chunks) {
    bytes.push(chunk);
    while ((header ??= bytes.take(HEADER_BYTES))) {
      checkVersion(header, path);
      const payload = bytes.take(header.readUInt32LE(LENGTH_AT));
      if (payload === undefined) break;
      if (payload.length === 0 || crc32(payload) !== header.readUInt32LE(CHECKSUM_AT)) {
        throw damaged(path, 'a checksum does not match');
      }
      header = undefined;
      unread -= HEADER_BYTES + payload.length;

      const [state, keys, namespaces, values] = decode(payload) as Payload;
      yield { state, keys, namespaces, values, bytes: HEADER_BYTES + payload.length };
    }
  }
  if (unread !== 0) throw damaged(path, 'it ends too early');
}

function checkVersion(header: Buffer, path: string): void {
  if (header[0] === VERSION) return;
  throw new StateError(
    `${path} has a block of format version ${header[0]}. It is damaged, or a newer StreamJob wrote it.`,
  );
}

function damaged(path: string, how: string): StateError {
  return new StateError(`${path} is damaged: ${how}. Put the file back, or restore an older snapshot.`);
}
