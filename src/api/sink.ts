import type { ConnectorContext, JobManagerContext, SubtaskContext } from './connector.js';
import type { Metrics } from './metrics.js';
import type { OperatorListState, Versioning } from './state.js';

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
  /** The operator state that each subtask keeps, by name. It is declared here so that checking a job opens nothing. */
  readonly states?: Readonly<Record<string, SinkState>>;
  /**
   * Called once in each subtask. All that earlier attempts of this subtask prepared for a completed
   * checkpoint is committed by now, so whatever else they left may be thrown away.
   */
  open(context: SinkContext): SinkWriter<T, Pending> | Promise<SinkWriter<T, Pending>>;
  /**
   * Called in the JobManager, in order, with what all subtasks prepared for a completed checkpoint.
   * It is repeated after a crash, so it must be harmless twice. Throw if the output is neither
   * pending nor committed.
   */
  commit?(pending: readonly Pending[], context: CommitContext): void | Promise<void>;
  /**
   * Takes the place of `commit` in a sink that needs a connection for it. It is called in the JobManager
   * before the first commit, and again after each restart of the whole job.
   */
  openCommitter?(context: JobManagerContext): SinkCommitter<Pending> | Promise<SinkCommitter<Pending>>;
  /**
   * Called in the JobManager when the job has ended and all its checkpoints are committed, to throw away
   * what faults have left. The job waits three seconds for it at most, and an error is only a warning.
   */
  cleanUp?(context: CleanUpContext): void | Promise<void>;
}

/**
 * What `cleanUp` is told.
 *
 * @example
 * cleanUp: ({ lastAttempt }) => table.dropStaged((batch) => batch.attempt <= lastAttempt),
 */
export interface CleanUpContext extends ConnectorContext, Pick<SinkContext, 'stagingPath'> {
  /** No attempt up to this one will commit anything more. A later one may be running already. */
  readonly lastAttempt: number;
  /** Aborts when the JobManager ends or another takes over. */
  readonly signal: AbortSignal;
}

/**
 * Commits a sink's output until the job restarts or ends.
 *
 * @example
 * openCommitter() {
 *   const pool = new Pool({ connectionString });
 *   return { commit: (pending) => publish(pool, pending), close: () => pool.end() };
 * }
 */
export interface SinkCommitter<Pending = unknown> {
  /** Follows the rules of a sink's own `commit`. A promise is awaited. */
  commit(pending: readonly Pending[], context: CommitContext): unknown;
  /** Called last, also after a failure. A commit may still be waiting: end it. */
  close?(): unknown;
}

/**
 * Declares a list that a sink's subtask keeps in checkpoints.
 *
 * @example
 * const batching: Sink<Order> = { name: 'batches', states: { buffer: { kind: 'list' } }, open };
 */
export interface SinkState extends Versioning<unknown> {
  /** A `list` is dealt out evenly at another parallelism. Of a `union`, each subtask restores all. */
  readonly kind: 'list' | 'union';
}

/**
 * What a sink is given when it is opened.
 *
 * @example
 * const buffer = context.state<Order>('buffer');
 */
export interface SinkContext extends SubtaskContext {
  readonly metrics: Metrics;
  /**
   * A folder in the job's storage, for output that must outlive the subtask until `commit`. All sinks
   * of the job share it, and each deletes its own files.
   */
  readonly stagingPath: string;
  /** One of the sink's `states`, restored. It is saved after each `prepare`. */
  state<T>(name: string): OperatorListState<T>;
}

/**
 * Calls never overlap: a promise holds back the next call, and with it the job.
 *
 * @example
 * const writer: SinkWriter<string> = { write: (lines) => log.append(lines), prepare: () => log.sync() };
 */
export interface SinkWriter<T, Pending = unknown> {
  /** `times` are the records' event times, with NaN where one has none. It is left out if none has one. */
  write(records: readonly T[], times?: readonly number[]): unknown;
  /**
   * Called at each checkpoint. Make all that was written durable. What it returns is plain data that
   * is stored in the checkpoint and later handed to `commit`.
   */
  prepare?(checkpointId: number): readonly Pending[] | void | Promise<readonly Pending[] | void>;
  /** Called when the input has ended, before the last `prepare`. Write what has been held back. */
  finish?(): unknown;
  /** Called last, also after a failure. It must leave prepared output alone. */
  close?(): void | Promise<void>;
}

/**
 * What `commit` is told.
 *
 * @example
 * commit: (pending, { checkpointId }) => table.publish(pending, checkpointId),
 */
export interface CommitContext extends ConnectorContext {
  /** Rises with each checkpoint and never repeats, also after a return to an older snapshot. */
  readonly checkpointId: number;
  /** Aborts when the job restarts or ends. A test that builds a context by hand may leave it out. */
  readonly signal?: AbortSignal;
}
