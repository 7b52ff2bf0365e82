import { AT, FLAGS, longAt, MAGIC, type AbortedTransaction } from './batch-header.js';
import { checksumOf } from './checksum.js';
import { COMPRESSIONS, type Compression } from './compression-names.js';
import type { Codec } from './compression.js';

/** Filters out transaction markers, and the batches of aborted transactions. */
export function visibleBatches(batches: readonly Buffer[], aborted: readonly AbortedTransaction[]): Buffer[] {
  const ahead = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  return batches.filter((batch) => {
    const attributes = batch.readInt16BE(AT.attributes);
    const isMarker = (attributes & FLAGS.control) !== 0;
    if (aborted.length === 0 || (attributes & FLAGS.transactional) === 0) return !isMarker;

    const lastOffset = longAt(batch, AT.baseOffset) + batch.readInt32BE(AT.lastOffsetDelta);
    for (let next = ahead.at(-1); next && next.firstOffset <= lastOffset; next = ahead.at(-1)) {
      aborting.add(next.producerId);
      ahead.pop();
    }
    const producerId = batch.readBigInt64BE(AT.producerId);
    if (isMarker) aborting.delete(producerId);
    return !isMarker && !aborting.has(producerId);
  });
}

export function compressionOf(batch: Buffer): Compression {
  const name = COMPRESSIONS[batch.readInt16BE(AT.attributes) & FLAGS.compression];
  if (!name) throw new Error('its compression is unknown');
  return name;
}

export function checkBatch(batch: Buffer): void {
  if (batch[AT.magic] !== MAGIC) throw new Error('it is in the format of Kafka 0.10 or older');
  if (checksumOf(batch) !== batch.readUInt32BE(AT.checksum)) {
    throw new Error('its checksum is wrong');
  }
}

/**
 * A `BatchReader` iterates over the messages of one batch, and allocates only the parts that are requested.
 */
export class BatchReader {
  offset = -1;
  timestamp = -1;
  /** `size` counts the message's bytes, with its key and headers. */
  size = 0;
  /** The lengths of the key and the value are negative if the message has none. */
  keyLength = -1;
  valueLength = -1;
  readonly #bytes: Buffer;
  readonly #baseOffset: number;
  readonly #baseTime: number;
  /** The append time is set if the broker stamped the batch, and overrides the messages' own timestamps. */
  readonly #appendTime: number | undefined;
  #left: number;
  #position = 0;
  #messageEnd = 0;
  #keyStart = 0;
  #valueStart = 0;
  #headersStart = 0;

  constructor(batch: Buffer, codec: Codec) {
    // Compaction may leave a batch of only a header.
    const records = batch.subarray(AT.records);
    this.#bytes = records.length === 0 ? records : codec.decompress(records);
    this.#baseOffset = longAt(batch, AT.baseOffset);
    this.#baseTime = longAt(batch, AT.baseTime);
    this.#appendTime =
      batch.readInt16BE(AT.attributes) & FLAGS.appendTime ? longAt(batch, AT.maxTime) : undefined;
    this.#left = batch.readInt32BE(AT.count);
  }

  /** Moves to the next message, and returns false after the last. */
  next(): boolean {
    if (this.#left === 0) {
      if (this.#messageEnd === this.#bytes.length) return false;
      throw new Error('it holds more than the messages that its header counts');
    }
    this.#left--;
    this.#position = this.#messageEnd;
    this.size = this.#varint();
    this.#messageEnd = this.#position + this.size;
    this.#position++; // attributes, which have no use
    const timeDelta = this.#varint();
    this.timestamp = this.#appendTime ?? this.#baseTime + timeDelta;
    this.offset = this.#baseOffset + this.#varint();
    this.keyLength = this.#varint();
    this.#keyStart = this.#position;
    this.#position += Math.max(this.keyLength, 0);
    this.valueLength = this.#varint();
    this.#valueStart = this.#position;
    this.#headersStart = this.#position + Math.max(this.valueLength, 0);
    if (this.#headersStart < this.#messageEnd && this.#messageEnd <= this.#bytes.length) return true;
    throw new Error('a message in it is truncated');
  }

  get hasHeaders(): boolean {
    return this.#bytes[this.#headersStart] !== 0;
  }

  key(): Buffer | null {
    return this.keyLength < 0 ? null : this.#bytes.subarray(this.#keyStart, this.#keyStart + this.keyLength);
  }

  value(): Buffer | null {
    return this.valueLength < 0 ? null : this.#bytes.subarray(this.#valueStart, this.#headersStart);
  }

  /** Passes the range of the key, which must exist, to `decode`. */
  decodeKey<T>(decode: (bytes: Buffer, start: number, end: number) => T): T {
    return decode(this.#bytes, this.#keyStart, this.#keyStart + this.keyLength);
  }

  /** Passes the range of the value, which must exist, to `decode`. */
  decodeValue<T>(decode: (bytes: Buffer, start: number, end: number) => T): T {
    return decode(this.#bytes, this.#valueStart, this.#headersStart);
  }

  /** Returns the headers, with copies of their values. */
  headers(): [name: string, value: Buffer | null][] {
    this.#position = this.#headersStart;
    const entries: [string, Buffer | null][] = [];
    for (let left = this.#varint(); left > 0 && this.#position < this.#messageEnd; left--) {
      const name = String(this.#field());
      const value = this.#field();
      entries.push([name, value && Buffer.from(value)]);
    }
    return entries;
  }

  #field(): Buffer | null {
    const length = this.#varint();
    if (length < 0) return null;
    const start = this.#position;
    this.#position += length;
    return this.#bytes.subarray(start, this.#position);
  }

  /** Reads a zigzag varint. Nearly all have one or two bytes. */
  #varint(): number {
    const position = this.#position;
    let zigzag = this.#bytes[position] ?? 0;
    if (zigzag < 0x80) this.#position = position + 1;
    else {
      const second = this.#bytes[position + 1] ?? 0;
      if (second >= 0x80) return this.#varlong();
      zigzag = (zigzag & 0x7f) | (second << 7);
      this.#position = position + 2;
    }
    return (zigzag >>> 1) ^ -(zigzag & 1);
  }

  /** This uses no bit shifts, since a difference of timestamps can exceed 32 bits. */
  #varlong(): number {
    let byte = this.#bytes[this.#position++] ?? 0;
    const isNegative = (byte & 1) === 1;
    let size = (byte & 0x7f) >>> 1;
    for (let weight = 0x40; byte >= 0x80; weight *= 0x80) {
      byte = this.#bytes[this.#position++] ?? 0;
      size += (byte & 0x7f) * weight;
    }
    return isNegative ? -size - 1 : size;
  }
}
