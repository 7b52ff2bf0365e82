// A position holds a checksum of the text before it, which identifies the file after its name or its stamp
// has changed.
import { crc32 } from 'node:zlib';
import type { TextFile } from './file-bytes.js';

export const TAIL_BYTES = 1024;
/** A quick check reads a text of up to this size whole, and of a longer one only the tail. */
const QUICK_BYTES_MAX = 1024 * 1024;

/** A `Checksum` is stored in checkpoints. */
export interface Checksum {
  /** `bytes` is how many bytes from the start of the text the checksum covers. */
  readonly bytes: number;
  readonly crc: number;
  /** `tailCrc` is the CRC of the last TAIL_BYTES of the covered text. */
  readonly tailCrc: number;
}

export type CheckDepth = 'quick' | 'full';

export class RunningChecksum {
  value: Checksum;
  #offset: number;
  #tail: Uint8Array = new Uint8Array();

  /** The first chunk starts at `offset`, which is 0 or lies at least TAIL_BYTES before the end of `saved`. */
  constructor(offset = 0, saved: Checksum = { bytes: 0, crc: 0, tailCrc: 0 }) {
    this.#offset = offset;
    this.value = saved;
  }

  /** `tail` holds the last bytes that were added. */
  get tail(): Uint8Array {
    return this.#tail;
  }

  add(chunk: Uint8Array): void {
    const fresh = chunk.subarray(this.value.bytes - this.#offset);
    this.#offset += chunk.length;
    this.#tail = Buffer.concat([this.#tail, chunk.subarray(-TAIL_BYTES)]).subarray(-TAIL_BYTES);
    if (fresh.length === 0) return;
    this.value = { bytes: this.#offset, crc: crc32(fresh, this.value.crc), tailCrc: crc32(this.#tail) };
  }
}

/** Returns whether the file's text starts with the bytes that the checksum covers. */
export async function startsWith(file: TextFile, expected: Checksum, depth: CheckDepth): Promise<boolean> {
  const { bytes } = expected;
  if (!file.gzip && file.info.size > 0 && file.info.size < bytes) return false;
  const start = depth === 'quick' && bytes > QUICK_BYTES_MAX ? bytes - TAIL_BYTES : 0;
  let [crc, end] = [0, start];
  for await (const chunk of file.text({ start, end: bytes }))
    [crc, end] = [crc32(chunk, crc), end + chunk.length];
  return end === bytes && crc === (start === 0 ? expected.crc : expected.tailCrc);
}
