import type { FetchedPartition, FetchPartition } from '../client/fetch.js';
import type { TopicIdentity, TopicPartition } from '../client/metadata.js';
import { AT, offsetAfter, wholeBatches, type AbortedTransaction } from '../records/batch-header.js';
import type { KafkaPosition } from './position.js';

export interface FetchedBatches {
  readonly kind: 'batches';
  readonly batches: readonly Buffer[];
  readonly aborted: readonly AbortedTransaction[];
  /** `next` is the offset at which the next fetch begins. */
  readonly next: number;
}

/** An `InvalidPosition` says why the partition cannot be read from its position. */
export type InvalidPosition =
  | { readonly kind: 'out of range' }
  | { readonly kind: 'truncated'; readonly at: number }
  | { readonly kind: 'replaced' };

/**
 * A `PartitionState` hands one partition's batches from the fetcher to the reader. It buffers at most one
 * fetch.
 */
export class PartitionState implements FetchPartition {
  readonly topic: string;
  readonly partition: number;
  /** `offset` is where the next fetch begins. */
  offset = 0;
  lastEpoch: number | undefined;
  /** `position` is how far the job has consumed the records. */
  position: KafkaPosition;
  /** If the position had no identity, `identity` is empty until the topic has been listed. */
  identity: TopicIdentity = {};
  /** `readableEnd` is the offset up to which Kafka last said that the partition can be read. */
  readableEnd = 0;
  /** While `seeksEarliest` is set, the partition is read from wherever it begins. */
  seeksEarliest = false;
  /** `blockedSince` is set while an open transaction keeps the messages from `offset` on from being read. */
  blockedSince: number | undefined;
  /** `fetchError` is set from a failed fetch until the next successful one. */
  fetchError:
    | { readonly since: number; readonly cause: Error; readonly isUnlisted?: boolean; hasWarned?: boolean }
    | undefined;
  #buffered: FetchedBatches | InvalidPosition | undefined;
  #failure: { readonly error: unknown } | undefined;
  #wake: (() => void) | undefined;

  constructor({ topic, partition }: TopicPartition, position: KafkaPosition) {
    this.topic = topic;
    this.partition = partition;
    this.position = position;
    this.seek(position);
  }

  get topicId(): string | undefined {
    return this.identity.topicId;
  }

  get end(): number {
    return this.position.end ?? Infinity;
  }

  /** `consumedOffset` is the offset of `position`, as a number. */
  get consumedOffset(): number {
    return this.position.offset === 'earliest' ? 0 : this.position.offset;
  }

  get isFull(): boolean {
    return this.#buffered !== undefined;
  }

  get lag(): number {
    return this.seeksEarliest ? 0 : Math.max(0, Math.min(this.readableEnd, this.end) - this.consumedOffset);
  }

  /** Buffers a fetch response, and returns whether it has anything for the reader. */
  receive(response: FetchedPartition, committedOnly: boolean): boolean {
    const { bytes, aborted, highWatermark, lastStableOffset } = response;
    const batches = wholeBatches(bytes);
    const last = batches.at(-1);
    this.readableEnd = committedOnly ? lastStableOffset : highWatermark;
    const isBlocked = !last && this.readableEnd <= this.offset && this.offset < highWatermark;
    this.blockedSince = isBlocked ? (this.blockedSince ?? performance.now()) : undefined;
    if (!last && highWatermark <= this.offset && this.end < Infinity) {
      // A bounded read would wait for ever for an end that the partition no longer has.
      this.invalidate({ kind: 'out of range' });
      return false;
    }
    // Even an empty response turns `earliest` into an offset.
    if (!last && !this.seeksEarliest) return false;
    this.seeksEarliest = false;
    if (last) {
      this.offset = Math.max(this.offset, offsetAfter(last));
      this.lastEpoch = last.readInt32BE(AT.leaderEpoch);
    }
    this.#buffer({ kind: 'batches', batches, aborted, next: this.offset });
    return true;
  }

  /**
   * Tells the reader that the position is invalid. The partition is not fetched again until `seek` is called.
   */
  invalidate(invalid: InvalidPosition): void {
    this.fetchError = undefined;
    this.#buffer(invalid);
  }

  seek(position: KafkaPosition): void {
    const { clusterId, topicId } = position;
    this.position = position;
    this.identity = { ...(clusterId && { clusterId }), ...(topicId && { topicId }) };
    this.offset = this.consumedOffset;
    this.lastEpoch = position.lastBatch?.leaderEpoch;
    this.seeksEarliest = position.offset === 'earliest';
    this.#buffered = undefined;
  }

  /**
   * Returns the position at `offset`. `lastBatch` is the newest batch that begins before it, if one was
   * fetched.
   */
  positionAt(offset: number, lastBatch?: Buffer): KafkaPosition {
    const position = { ...this.position, ...this.identity, offset };
    if (!lastBatch) return position;
    const leaderEpoch = lastBatch.readInt32BE(AT.leaderEpoch);
    return { ...position, lastBatch: { leaderEpoch, checksum: lastBatch.readUInt32BE(AT.checksum) } };
  }

  fail(error: unknown): void {
    this.#failure ??= { error };
    this.#wake?.();
  }

  async take(): Promise<FetchedBatches | InvalidPosition> {
    while (!this.#failure && !this.#buffered) await new Promise<void>((wake) => (this.#wake = wake));
    const buffered = this.#buffered;
    if (this.#failure || !buffered) throw this.#failure?.error;
    if (buffered.kind === 'batches') this.#buffered = undefined;
    return buffered;
  }

  #buffer(buffered: FetchedBatches | InvalidPosition): void {
    this.#buffered = buffered;
    this.#wake?.();
  }
}
