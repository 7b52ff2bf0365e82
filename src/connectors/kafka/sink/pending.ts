import type { TopicIdentity } from '../client/metadata.js';

/** A transaction that waits for its checkpoint, and is stored in it. Older snapshots lack the topic's identity. */
export interface PendingTransaction extends TopicIdentity {
  readonly id: string;
  /** In decimal, since it has 64 bits. */
  readonly producerId: string;
  readonly epoch: number;
  readonly timeoutMs: number;
  readonly topic: string;
  readonly records: number;
  /** Other producers' messages may lie between the two offsets. */
  readonly ranges: readonly (readonly [partition: number, first: number, last: number])[];
}

/** What has become of a pending transaction. It is `elsewhere` if it was prepared on another cluster. */
export type Fate = 'committed' | 'aborted' | 'unknown' | 'elsewhere';

/**
 * An id is used again only once its transaction is committed, and then its epoch is raised by this much.
 * An abort raises it by one, or by two on some brokers. So an id that is marked as aborted, with an epoch
 * no further on than this, has lost that transaction, and any other rise proves the commit.
 */
export const EPOCHS_PER_USE = 2;
