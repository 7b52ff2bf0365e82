import type { Fetched, FetchPlace } from '../client/fetch.js';
import type { TopicIdentity, TopicPartition } from '../client/metadata.js';
import { AT, offsetAfter, wholeBatches, type AbortedTransaction } from '../records/batch-header.js';
import type { KafkaPosition } from './position.js';

export interface Arrival {
  readonly kind: 'batches';
  readonly batches: readonly Buffer[];
  readonly aborted: readonly AbortedTransaction[];
  /** Where the next fetch begins. */
  readonly next: number;
}

/** Why the partition cannot be read from its position. */
export type Interruption =
  | { readonly kind: 'out of range' }
  | { readonly kind: 'truncated'; readonly at: number }
  | { readonly kind: 'replaced' };

/** One partition between the fetcher and its reader. It holds one fetch at most. */
export class Feed implements FetchPlace {
  readonly topic: string;
  readonly partition: number;
  /** Where the next fetch begins. */
  offset = 0;
  lastEpoch: number | undefined;
  /** How far the job has taken the records. */
  position: KafkaPosition;
  /** Empty until the topic has been listed, if the position did not have it. */
  identity: TopicIdentity = {};
  /** How far Kafka last said that the partition can be read. */
  readable = 0;
  /** While it is set, the partition is read from wherever it begins. */
  seeksEarliest = false;
  /** Set while an open transaction keeps the messages from `offset` on out of reach. */
  blockedSince: number | undefined;
  /** Set from a failed fetch to the next one that works. */
  trouble:
    | { readonly since: number; readonly cause: Error; readonly isUnlisted?: boolean; hasWarned?: boolean }
    | undefined;
  #held: Arrival | Interruption | undefined;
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

  /** The offset of `position`, as a number. */
  get taken(): number {
    return this.position.offset === 'earliest' ? 0 : this.position.offset;
  }

  get isFull(): boolean {
    return this.#held !== undefined;
  }

  get lag(): number {
    return this.seeksEarliest ? 0 : Math.max(0, Math.min(this.readable, this.end) - this.taken);
  }

  /** Gives whether it brought anything. */
  receive(answer: Fetched, committedOnly: boolean): boolean {
    const { bytes, aborted, highWatermark, lastStableOffset } = answer;
    const batches = wholeBatches(bytes);
    const last = batches.at(-1);
    this.readable = committedOnly ? lastStableOffset : highWatermark;
    const isBlocked = !last && this.readable <= this.offset && this.offset < highWatermark;
    this.blockedSince = isBlocked ? (this.blockedSince ?? performance.now()) : undefined;
    if (!last && highWatermark <= this.offset && this.end < Infinity) {
      // A bounded read would wait for ever for an end that the partition no longer has.
      this.interrupt({ kind: 'out of range' });
      return false;
    }
    // Even an empty answer turns `earliest` into an offset.
    if (!last && !this.seeksEarliest) return false;
    this.seeksEarliest = false;
    if (last) {
      this.offset = Math.max(this.offset, offsetAfter(last));
      this.lastEpoch = last.readInt32BE(AT.leaderEpoch);
    }
    this.#hold({ kind: 'batches', batches, aborted, next: this.offset });
    return true;
  }

  /** The feed stays full, and so is not fetched, until `seek`. */
  interrupt(interruption: Interruption): void {
    this.trouble = undefined;
    this.#hold(interruption);
  }

  seek(position: KafkaPosition): void {
    const { clusterId, topicId } = position;
    this.position = position;
    this.identity = { ...(clusterId && { clusterId }), ...(topicId && { topicId }) };
    this.offset = this.taken;
    this.lastEpoch = position.lastBatch?.leaderEpoch;
    this.seeksEarliest = position.offset === 'earliest';
    this.#held = undefined;
  }

  /** The position at `offset`. `lastBatch` is the newest batch that begins before it, if a fetch has brought one. */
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

  async take(): Promise<Arrival | Interruption> {
    while (!this.#failure && !this.#held) await new Promise<void>((wake) => (this.#wake = wake));
    const held = this.#held;
    if (this.#failure || !held) throw this.#failure?.error;
    if (held.kind === 'batches') this.#held = undefined;
    return held;
  }

  #hold(held: Arrival | Interruption): void {
    this.#held = held;
    this.#wake?.();
  }
}
