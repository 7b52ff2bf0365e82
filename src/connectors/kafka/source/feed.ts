import type { TopicPartition } from '../client/cluster.js';
import type { Fetched } from '../client/fetch.js';
import { offsetAfter, wholeBatches, type AbortedTransaction } from '../records/batch-header.js';
import type { KafkaPosition } from './position.js';

export interface Arrival {
  readonly batches: readonly Buffer[];
  readonly aborted: readonly AbortedTransaction[];
  /** Where the next fetch begins. */
  readonly next: number;
}

export const OUT_OF_RANGE = 'out of range';

/** One partition between the fetcher and its reader. It holds one fetch at most. */
export class Feed implements TopicPartition {
  readonly topic: string;
  readonly partition: number;
  readonly end: number;
  /** Where the next fetch begins. */
  offset: number;
  /** How far the job has taken the records. */
  position: number;
  /** How far Kafka last said that the partition can be read. */
  readable = 0;
  /** While it is set, the partition is read from wherever it begins. */
  seeksEarliest: boolean;
  /** Set from a failed fetch to the next one that works. */
  trouble: { readonly since: number; readonly cause: Error; hasWarned?: boolean } | undefined;
  #arrival: Arrival | typeof OUT_OF_RANGE | undefined;
  #failure: { readonly error: unknown } | undefined;
  #wake: (() => void) | undefined;

  constructor({ topic, partition }: TopicPartition, { offset, end = Infinity }: KafkaPosition) {
    this.topic = topic;
    this.partition = partition;
    this.end = end;
    this.seeksEarliest = offset === 'earliest';
    this.offset = this.position = offset === 'earliest' ? 0 : offset;
  }

  get isFull(): boolean {
    return this.#arrival !== undefined;
  }

  get lag(): number {
    return this.seeksEarliest ? 0 : Math.max(0, Math.min(this.readable, this.end) - this.position);
  }

  /** Gives whether it brought anything. */
  receive({ bytes, aborted }: Fetched): boolean {
    const batches = wholeBatches(bytes);
    const last = batches.at(-1);
    // Even an empty answer turns `earliest` into an offset.
    if (!last && !this.seeksEarliest) return false;
    this.seeksEarliest = false;
    if (last) this.offset = Math.max(this.offset, offsetAfter(last));
    this.#arrival = { batches, aborted, next: this.offset };
    this.#wake?.();
    return true;
  }

  /** It stays full, and so is not fetched, until `seek`. */
  runOutOfRange(): void {
    this.#arrival = OUT_OF_RANGE;
    this.#wake?.();
  }

  seek(offset: number): void {
    this.offset = this.position = offset;
    this.#arrival = undefined;
  }

  fail(error: unknown): void {
    this.#failure ??= { error };
    this.#wake?.();
  }

  async take(): Promise<Arrival | typeof OUT_OF_RANGE> {
    while (!this.#failure && !this.#arrival) await new Promise<void>((wake) => (this.#wake = wake));
    const arrival = this.#arrival;
    if (this.#failure || !arrival) throw this.#failure?.error;
    if (arrival !== OUT_OF_RANGE) this.#arrival = undefined;
    return arrival;
  }
}
