import { BatchBuilder, type BatchStamp, type Message } from '../records/batch-builder.js';
import type { Codec } from '../records/compression.js';

export interface SealedBatch {
  readonly partition: number;
  readonly bytes: Buffer;
  readonly count: number;
  /** `size` is the size before compression. */
  readonly size: number;
}

/** A broker recognizes a repeated batch only if it is among the producer's last five. */
const IN_FLIGHT_MAX = 5;
const SEQUENCES = 2 ** 31;

/**
 * A `PartitionQueue` holds one producer's open batch for a partition, and the sealed ones that are not yet
 * acknowledged.
 */
export class PartitionQueue {
  readonly partition: number;
  /** `isInTransaction` says whether the partition has been added to the transaction. */
  isInTransaction = false;
  /** `written` holds the offsets of the first and the last acknowledged record. */
  written: { readonly first: number; last: number } | undefined;
  readonly #sealed: SealedBatch[] = [];
  #open: BatchBuilder | undefined;
  #sent = 0;
  #sequence = 0;
  #lastSize = 0;

  constructor(partition: number) {
    this.partition = partition;
  }

  get openSize(): number {
    return this.#open?.size ?? 0;
  }

  get hasUnsent(): boolean {
    return this.#sent < this.#sealed.length;
  }

  /**
   * The first batch is sent alone, since a broker accepts any sequence number from a producer that is new to
   * it.
   */
  get maySend(): boolean {
    return this.isInTransaction && this.hasUnsent && this.#sent < (this.written ? IN_FLIGHT_MAX : 1);
  }

  append(message: Message): void {
    (this.#open ??= new BatchBuilder(this.#lastSize)).append(message);
  }

  seal(stamp: Omit<BatchStamp, 'sequence'>, codec: Codec): void {
    if (!this.#open) return;
    const { count, size } = this.#open;
    const bytes = this.#open.finish({ ...stamp, sequence: this.#sequence }, codec);
    this.#sealed.push({ partition: this.partition, bytes, count, size });
    this.#sequence = (this.#sequence + count) % SEQUENCES;
    this.#lastSize = Math.ceil(size * 1.125);
    this.#open = undefined;
  }

  takeNext(): SealedBatch {
    return this.#sealed[this.#sent++] as SealedBatch;
  }

  isOldest(batch: SealedBatch): boolean {
    return this.#sealed[0] === batch;
  }

  acknowledgeOldest(offset: number): void {
    const { count } = this.#sealed.shift() as SealedBatch;
    this.#sent--;
    (this.written ??= { first: offset, last: offset }).last = offset + count - 1;
  }

  /**
   * Marks every unacknowledged batch for resending. The sequence numbers keep it from being written twice.
   */
  rewind(): void {
    this.#sent = 0;
  }
}
