import { crc32c } from '@platformatic/kafka';
import { AT, FLAGS, longAt, MAGIC, type AbortedTransaction } from './batch-header.js';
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
  if (crc32c(batch.subarray(AT.attributes)) !== batch.readUInt32BE(AT.checksum)) {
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
    this.#keyStart = this.#position;
    this.#valueStart = this.#skipField();
    this.#headersStart = this.#skipField();
    if (this.#headersStart < this.#messageEnd && this.#messageEnd <= this.#bytes.length) return true;
    throw new Error('a message in it is truncated');
  }

  key(): Buffer | null {
    this.#position = this.#keyStart;
    return this.#field();
  }

  value(): Buffer | null {
    this.#position = this.#valueStart;
    return this.#field();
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

  #skipField(): number {
    const length = this.#varint();
    if (length > 0) this.#position += length;
    return this.#position;
  }

  /** Reads a zigzag varint. It uses no bit shifts, since a difference of timestamps can exceed 32 bits. */
  #varint(): number {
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
