import type { TopicIdentity } from '../client/metadata.js';

/**
 * A `PendingTransaction` is the sink's committable, and is stored in checkpoints. Release 0.1.0 did not store
 * the topic's identity.
 */
export interface PendingTransaction extends TopicIdentity {
  readonly id: string;
  /** `producerId` is decimal text, since it has 64 bits. */
  readonly producerId: string;
  readonly epoch: number;
  readonly timeoutMs: number;
  readonly topic: string;
  readonly records: number;
  /** Other producers' messages may lie between the two offsets. */
  readonly ranges: readonly (readonly [partition: number, first: number, last: number])[];
}

/** The outcome of a pending transaction is `elsewhere` if it was prepared on another cluster. */
export type Outcome = 'committed' | 'aborted' | 'unknown' | 'elsewhere';

/**
 * An id is reused only once its transaction is committed, and then its epoch is bumped by this much. An abort
 * bumps it by one, or by two on some brokers. An id in the aborted state whose epoch has risen by no more
 * than this has therefore lost that transaction, and any other rise proves the commit.
 */
export const EPOCHS_PER_USE = 2;
