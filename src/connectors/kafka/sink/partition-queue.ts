import { BatchBuilder, type BatchStamp, type Message } from '../records/batch-builder.js';
import type { Codec } from '../records/compression.js';

export interface SealedBatch {
  readonly partition: number;
  readonly bytes: Buffer;
  readonly count: number;
  /** Before compression. */
  readonly size: number;
}

/** A broker knows a batch again only if it is among the producer's last five. */
const UNANSWERED_MAX = 5;
const SEQUENCES = 2 ** 31;

/** What one producer has for one partition: an open batch, and sealed ones that the broker has not confirmed. */
export class PartitionQueue {
  readonly partition: number;
  /** Whether the transaction includes the partition. */
  isAdmitted = false;
  /** The offsets of the first and the last confirmed record. */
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

  /** The first batch travels alone: a broker takes any sequence number from a producer that is new to it. */
  get maySend(): boolean {
    return this.isAdmitted && this.hasUnsent && this.#sent < (this.written ? UNANSWERED_MAX : 1);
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

  confirmOldest(offset: number): void {
    const { count } = this.#sealed.shift() as SealedBatch;
    this.#sent--;
    (this.written ??= { first: offset, last: offset }).last = offset + count - 1;
  }

  /** All that is not confirmed will be sent again. The sequence numbers keep it from being written twice. */
  rewind(): void {
    this.#sent = 0;
  }
}
