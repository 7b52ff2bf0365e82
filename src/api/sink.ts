import type { ConnectorContext, JobManagerContext, SubtaskContext } from './connector.js';
import type { Metrics } from './metrics.js';
import type { OperatorListState, Versioning } from './process/state.js';

/**
 * A sink writes records to the outside world. With `write` alone, each record arrives at least once. For
 * exactly-once output, keep what is written invisible, describe it in `prepare`, and make it visible in
 * `commit`.
 *
 * @example
 * const table: Sink<Order> = {
 *   name: 'orders',
 *   open: () => ({ write: (orders) => database.upsert(orders) }),
 * };
 */
export interface Sink<T, Pending = unknown> {
  /** The kind of sink. It is also the step's default name and uid. */
  readonly name: string;
  /**
   * The operator state that each subtask keeps, by name. It is declared here so that a job can be checked
   * without opening the sink.
   */
  readonly states?: Readonly<Record<string, SinkState>>;
  /**
   * Opens a writer, once in each subtask. Everything that earlier attempts of this subtask prepared for a
   * completed checkpoint has been committed by then, so anything else that they left may be discarded.
   */
  open(context: SinkContext): SinkWriter<T, Pending> | Promise<SinkWriter<T, Pending>>;
  /**
   * Commits what all subtasks prepared for a completed checkpoint. The JobManager calls it in checkpoint
   * order, and repeats it after a crash, so it must be idempotent. Throw if the output is neither pending nor
   * committed.
   */
  commit?(pending: readonly Pending[], context: CommitContext): void | Promise<void>;
  /**
   * Replaces `commit` in a sink that needs a connection to commit. The JobManager calls it before the first
   * commit, and again after each restart of the whole job.
   */
  openCommitter?(context: JobManagerContext): SinkCommitter<Pending> | Promise<SinkCommitter<Pending>>;
  /**
   * Discards what failures have left behind. The JobManager calls it when the job has ended and all its
   * checkpoints are committed. The job waits for it for at most three seconds, and an error is only a
   * warning.
   */
  cleanUp?(context: CleanUpContext): void | Promise<void>;
}

/**
 * The argument of a sink's `cleanUp`.
 *
 * @example
 * cleanUp: ({ lastAttempt }) => table.dropStaged((batch) => batch.attempt <= lastAttempt),
 */
export interface CleanUpContext extends ConnectorContext, Pick<SinkContext, 'stagingPath'> {
  /** No attempt up to this one will commit anything more. A later one may be running already. */
  readonly lastAttempt: number;
  /** The signal aborts when the JobManager ends or another one takes over. */
  readonly signal: AbortSignal;
}

/**
 * A committer commits a sink's output until the job restarts or ends.
 *
 * @example
 * openCommitter() {
 *   const pool = new Pool({ connectionString });
 *   return { commit: (pending) => publish(pool, pending), close: () => pool.end() };
 * }
 */
export interface SinkCommitter<Pending = unknown> {
  /** Commits under the same rules as `Sink.commit`. A returned promise is awaited. */
  commit(pending: readonly Pending[], context: CommitContext): unknown;
  /** Closes the committer, also after a failure. It must cancel a commit that is still waiting. */
  close?(): unknown;
}

/**
 * Declares a list that a sink's subtask keeps in checkpoints.
 *
 * @example
 * const batching: Sink<Order> = { name: 'batches', states: { buffer: { kind: 'list' } }, open };
 */
export interface SinkState extends Versioning<unknown> {
  /**
   * A `list` is redistributed evenly after a rescale. With a `union`, each subtask restores the elements of
   * all.
   */
  readonly kind: 'list' | 'union';
}

/**
 * The argument of a sink's `open`.
 *
 * @example
 * const buffer = context.state<Order>('buffer');
 */
export interface SinkContext extends SubtaskContext {
  /** The step's own metrics. */
  readonly metrics: Metrics;
  /**
   * A folder in the job's storage, for output that must outlive the subtask until `commit`. All sinks
   * of the job share it, and each deletes its own files.
   */
  readonly stagingPath: string;
  /**
   * Returns one of the sink's `states`, with its restored elements. The state is saved after each `prepare`.
   */
  state<T>(name: string): OperatorListState<T>;
}

/**
 * A writer writes the records of one subtask. Its calls never overlap: a returned promise delays the next
 * call, and so applies back-pressure to the job.
 *
 * @example
 * const writer: SinkWriter<string> = { write: (lines) => log.append(lines), prepare: () => log.sync() };
 */
export interface SinkWriter<T, Pending = unknown> {
  /**
   * Writes a batch of records. `times` holds their event times, with NaN for a record that has none. It is
   * undefined if no record has one.
   */
  write(records: readonly T[], times?: readonly number[]): unknown;
  /**
   * Makes everything that was written durable, at each checkpoint. It returns plain data, which is stored in
   * the checkpoint and later passed to `commit`.
   */
  prepare?(checkpointId: number): readonly Pending[] | void | Promise<readonly Pending[] | void>;
  /** Writes whatever is still buffered. It is called when the input has ended, before the last `prepare`. */
  finish?(): unknown;
  /** Closes the writer, also after a failure. It must not delete prepared output. */
  close?(): void | Promise<void>;
}

/**
 * The second argument of `commit`.
 *
 * @example
 * commit: (pending, { checkpointId }) => table.publish(pending, checkpointId),
 */
export interface CommitContext extends ConnectorContext {
  /** The id rises with each checkpoint and never repeats, even after a restore from an older snapshot. */
  readonly checkpointId: number;
  /**
   * The signal aborts when the job restarts or ends. A test that builds a context by hand may leave it out.
   */
  readonly signal?: AbortSignal;
}
