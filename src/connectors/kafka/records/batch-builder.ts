import { AT, FLAGS, MAGIC } from './batch-header.js';
import { checksumOf } from './checksum.js';
import type { Codec } from './compression.js';

/** A `Message` holds the parts of one message. A writer reuses one such object for all records. */
export interface Message {
  /** The key is the first `keyLength` bytes of `key`. */
  key: Uint8Array;
  /** `keyLength` is -1 for a message without a key. */
  keyLength: number;
  value: Uint8Array | null;
  timestamp: number;
  /** `headers` is the result of `encodeHeaders`. */
  headers: Uint8Array | undefined;
}

export interface BatchStamp {
  readonly producerId: bigint;
  readonly epoch: number;
  readonly sequence: number;
  readonly transactional: boolean;
}

/** A message's lengths, timestamp and offset take at most this many bytes. */
const FRAME_BYTES_MAX = 32;
const INITIAL_CAPACITY = 4_096;

export function sizeAtMost({ keyLength, value, headers }: Message): number {
  return FRAME_BYTES_MAX + keyLength + (value?.length ?? 0) + (headers?.length ?? 0);
}

export function encodeHeaders(
  headers: readonly (readonly [name: Uint8Array, value: Uint8Array | null])[],
): Buffer {
  const fields = headers.flat();
  const bytes = Buffer.allocUnsafe(fields.reduce((size, field) => size + 5 + (field?.length ?? 0), 5));
  let position = writeVarint(bytes, 0, headers.length);
  for (const field of fields) position = writeField(bytes, position, field);
  return bytes.subarray(0, position);
}

/** A `BatchBuilder` writes messages straight into the bytes of one record batch. */
export class BatchBuilder {
  count = 0;
  size: number = AT.records;
  #bytes: Buffer;
  #baseTime = 0;
  #maxTime = 0;

  constructor(expectedSize = 0) {
    this.#bytes = Buffer.allocUnsafe(Math.max(expectedSize, INITIAL_CAPACITY));
  }

  append(message: Message): void {
    const { key, keyLength, value, timestamp, headers } = message;
    const needed = this.size + sizeAtMost(message);
    if (needed > this.#bytes.length) this.#grow(needed);
    if (this.count === 0) this.#baseTime = timestamp;
    if (timestamp > this.#maxTime) this.#maxTime = timestamp;

    const timeDelta = timestamp - this.#baseTime;
    const prefixSize = 1 + varintSize(timeDelta) + varintSize(this.count);
    const length =
      prefixSize + fieldSize(keyLength) + fieldSize(value?.length ?? -1) + (headers?.length ?? 1);
    const bytes = this.#bytes;
    let position = writeVarint(bytes, this.size, length);
    bytes[position++] = 0; // attributes, which have no use
    position = writeVarint(bytes, position, timeDelta);
    position = writeVarint(bytes, position, this.count++);
    position = writeVarint(bytes, position, keyLength);
    for (let index = 0; index < keyLength; index++) bytes[position++] = key[index] as number;
    position = writeField(bytes, position, value);
    if (headers) bytes.set(headers, position);
    else bytes[position] = 0;
    this.size = position + (headers?.length ?? 1);
  }

  finish({ producerId, epoch, sequence, transactional }: BatchStamp, codec: Codec): Buffer {
    let batch = this.#bytes.subarray(0, this.size);
    if (codec.id !== 0) {
      batch = Buffer.concat([batch.subarray(0, AT.records), codec.compress(batch.subarray(AT.records))]);
    }
    batch.writeBigInt64BE(0n, AT.baseOffset);
    batch.writeInt32BE(batch.length - AT.leaderEpoch, AT.length);
    batch.writeInt32BE(-1, AT.leaderEpoch);
    batch.writeInt8(MAGIC, AT.magic);
    batch.writeInt16BE(codec.id | (transactional ? FLAGS.transactional : 0), AT.attributes);
    batch.writeInt32BE(this.count - 1, AT.lastOffsetDelta);
    batch.writeBigInt64BE(BigInt(this.#baseTime), AT.baseTime);
    batch.writeBigInt64BE(BigInt(this.#maxTime), AT.maxTime);
    batch.writeBigInt64BE(producerId, AT.producerId);
    batch.writeInt16BE(epoch, AT.producerEpoch);
    batch.writeInt32BE(sequence, AT.baseSequence);
    batch.writeInt32BE(this.count, AT.count);
    batch.writeUInt32BE(checksumOf(batch), AT.checksum);
    return batch;
  }

  #grow(needed: number): void {
    const larger = Buffer.allocUnsafe(Math.max(needed, this.#bytes.length * 2));
    this.#bytes.copy(larger, 0, 0, this.size);
    this.#bytes = larger;
  }
}

function fieldSize(length: number): number {
  return varintSize(length) + Math.max(length, 0);
}

function writeField(bytes: Buffer, start: number, field: Uint8Array | null): number {
  const position = writeVarint(bytes, start, field?.length ?? -1);
  if (!field) return position;
  bytes.set(field, position);
  return position + field.length;
}

/** The encoding uses no bit shifts, since a difference of timestamps can exceed 32 bits. */
function zigzag(value: number): number {
  return value < 0 ? -2 * value - 1 : 2 * value;
}

function varintSize(value: number): number {
  if (value === (value | 0)) return ((38 - Math.clz32(((value << 1) ^ (value >> 31)) | 1)) / 7) | 0;
  let size = 1;
  for (let rest = zigzag(value); rest >= 0x80; rest = Math.floor(rest / 0x80)) size++;
  return size;
}

function writeVarint(bytes: Buffer, start: number, value: number): number {
  if (value !== (value | 0)) return writeVarlong(bytes, start, value);
  let position = start;
  let rest = (value << 1) ^ (value >> 31);
  for (; (rest & ~0x7f) !== 0; rest >>>= 7) bytes[position++] = rest | 0x80;
  bytes[position] = rest;
  return position + 1;
}

function writeVarlong(bytes: Buffer, start: number, value: number): number {
  let position = start;
  let rest = zigzag(value);
  for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) bytes[position++] = (rest & 0x7f) | 0x80;
  bytes[position] = rest;
  return position + 1;
}
