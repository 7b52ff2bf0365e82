// Kafka stores and transfers messages in record batches. This file describes a batch's header, in the format
// that Kafka has written since 0.11.

/** `AT` holds the byte position at which each field of the header begins. */
export const AT = {
  baseOffset: 0,
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  checksum: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  baseTime: 27,
  maxTime: 35,
  producerId: 43,
  producerEpoch: 51,
  baseSequence: 53,
  count: 57,
  records: 61,
} as const;

/** `FLAGS` holds the bits of `attributes`. */
export const FLAGS = { compression: 0x07, appendTime: 0x08, transactional: 0x10, control: 0x20 } as const;

export const MAGIC = 2;

/** A message's value may have at most this size, both when it is read and when it is written. */
export const RECORD_BYTES_MAX = 16 * 2 ** 20;

/** An aborted transaction lasts from `firstOffset` until its producer's next transaction marker. */
export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: number;
}

/** Splits fetched bytes into batches. A fetch may end in the middle of a batch, which is then dropped. */
export function wholeBatches(bytes: Buffer): Buffer[] {
  const batches: Buffer[] = [];
  for (let start = 0; start + AT.leaderEpoch <= bytes.length;) {
    const end = start + AT.leaderEpoch + bytes.readUInt32BE(start + AT.length);
    if (end > bytes.length) break;
    batches.push(bytes.subarray(start, end));
    start = end;
  }
  return batches;
}

/** Returns the offset after the batch, even if compaction has removed its last records. */
export function offsetAfter(batch: Buffer): number {
  // An older format has no such field, and is rejected when it is read.
  if (batch[AT.magic] !== MAGIC) return longAt(batch, AT.baseOffset) + 1;
  return longAt(batch, AT.baseOffset) + batch.readInt32BE(AT.lastOffsetDelta) + 1;
}

export function longAt(bytes: Buffer, position: number): number {
  return bytes.readInt32BE(position) * 2 ** 32 + bytes.readUInt32BE(position + 4);
}
