import type { ConnectorContext, SubtaskContext } from './connector.js';

/**
 * Where records go. With `write` alone, a record arrives at least once. For exactly once, keep what
 * is written out of sight, describe it in `prepare`, and reveal it in `commit`.
 *
 * @example
 * const table: Sink<Order> = {
 *   name: 'orders',
 *   open: () => ({ write: (orders) => database.upsert(orders) }),
 * };
 */
export interface Sink<T, Pending = unknown> {
  readonly name: string;
  /**
   * Called once in each subtask. All that earlier attempts of this subtask prepared for a completed
   * checkpoint is committed by now, so whatever else they left may be thrown away.
   */
  open(context: SubtaskContext): SinkWriter<T, Pending> | Promise<SinkWriter<T, Pending>>;
  /**
   * Called in the JobManager, in order, with what all subtasks prepared for a completed checkpoint.
   * It is repeated after a crash, so it must be harmless twice. Throw if the output is neither
   * pending nor committed.
   */
  commit?(pending: readonly Pending[], context: CommitContext): void | Promise<void>;
}

/** Calls never overlap: a promise holds back the next call, and with it the job. */
export interface SinkWriter<T, Pending = unknown> {
  write(records: readonly T[]): unknown;
  /**
   * Called at each checkpoint. Make all that was written durable. What it returns is plain data that
   * is stored in the checkpoint and later handed to `commit`.
   */
  prepare?(checkpointId: number): readonly Pending[] | void | Promise<readonly Pending[] | void>;
  /** Called last, also after a failure. It must leave prepared output alone. */
  close?(): void | Promise<void>;
}

export interface CommitContext extends ConnectorContext {
  /** Rises with each checkpoint and never repeats, also after a return to an older snapshot. */
  readonly checkpointId: number;
}
