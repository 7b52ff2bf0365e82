import type { BadRecord, RecordChecks } from './bad-records.js';
import type { ConnectorContext, SubtaskContext } from './connector.js';
import type { Metrics } from './metrics.js';

/**
 * A source reads records from the outside world. It divides its input into splits, such as files or
 * partitions, and reports with each batch its position in the split. The runtime keeps those positions in
 * checkpoints, and reassigns the splits after a crash or a rescale.
 *
 * @example
 * const pages: Source<Order, number> = {
 *   name: 'orders',
 *   splits: ({ restored }) => restored ?? [{ id: 'all', position: 0 }],
 *   open: () => ({
 *     async *read({ position }) {
 *       for (let page = position; ; page++) yield { records: await fetchPage(page), position: page + 1 };
 *     },
 *   }),
 * };
 */
export interface Source<T, Position = unknown> extends RecordChecks<unknown> {
  /**
   * The kind of source, and the step's default name and uid. Saved positions are restored only to a source of
   * the same name.
   */
  readonly name: string;
  /**
   * How many splits a subtask reads at a time, in the order given. By default, it reads all of its splits at
   * once.
   */
  readonly splitsAtOnce?: number | undefined;
  /**
   * Returns all splits, which are assigned to the subtasks round-robin. The JobManager calls it before each
   * start and restart of the whole job.
   */
  splits(context: SplitsContext<Position>): readonly Split<Position>[] | Promise<readonly Split<Position>[]>;
  /** Finds new splits while the job runs. A source with discovery never ends. */
  readonly discovery?: Discovery<Position> | undefined;
  /** Opens a reader, once in each subtask that has a split to read. */
  open(context: SourceContext): SourceReader<T, Position> | Promise<SourceReader<T, Position>>;
}

/**
 * How a source finds splits that appear while the job runs.
 *
 * @example
 * const discovery: Discovery<number> = { intervalMs: 10_000, list: () => listShards() };
 */
export interface Discovery<Position> {
  /**
   * The time between two listings, in milliseconds. While splits are unfinished, listings are also spaced out
   * so that they take at most a fifth of the time.
   */
  readonly intervalMs: number;
  /**
   * Returns all splits that exist, each at its start position. A split with a new id is read by one subtask.
   * Every subtask calls `list`, each time with the same context. An error is only a warning.
   *
   * With `keyOf`, it instead returns the splits that this subtask should hold. A finished split that it omits
   * is forgotten, and one that it returns without `done` is read again from the given position. An unfinished
   * split stays as it is.
   */
  list(
    context: SourceContext,
    assigned?: AssignedSplits<Position>,
  ): readonly Split<Position>[] | Promise<readonly Split<Position>[]>;
  /**
   * Returns a split's key, for input that grows, is renamed or disappears. The subtask that owns a key holds
   * all its splits, so `list` can compare what it finds with what has been read. Splits without a key are
   * assigned round-robin.
   */
  keyOf?(split: Split<Position>): string | undefined;
}

/**
 * What one subtask holds when it lists the input of a source whose discovery has `keyOf`.
 *
 * @example
 * const kept = ({ splits }: AssignedSplits<number>) => splits.filter(({ id }) => shards.has(id));
 */
export interface AssignedSplits<Position> {
  /** The subtask's splits at their current positions, including finished ones. */
  readonly splits: readonly Split<Position>[];
  /** Returns whether new splits of this key belong to this subtask. Exactly one subtask owns each key. */
  readonly owns: (key: string) => boolean;
}

/**
 * The argument of a source's `open`.
 *
 * @example
 * const open = ({ metrics }: SourceContext) => metrics.gauge('lag', () => lag);
 */
export interface SourceContext extends SubtaskContext {
  /** The step's own metrics. */
  readonly metrics: Metrics;
  /** Logs a warning under the step's name. */
  readonly warn: (message: string) => void;
  /**
   * The only top-level fields of a record that the job reads, if that is known. A reader may leave the other
   * fields out of its records, but must still report the same bad records. It is set only for an `open` that
   * takes it from its argument by name, and does not pass that argument on.
   */
  readonly usedFields?: readonly string[] | undefined;
}

/**
 * A split is a part of the input that one subtask reads in order.
 *
 * @example
 * const split: Split<number> = { id: 'partition-0', position: 0 };
 */
export interface Split<Position> {
  /** The id must be unique within the source. */
  readonly id: string;
  /** The position at which reading continues. It must be plain data, since checkpoints store it. */
  readonly position: Position;
  /**
   * The runtime sets `done` once the split has been read to its end. A finished split is kept, but not read.
   */
  readonly done?: boolean;
}

/**
 * The argument of a source's `splits`.
 *
 * @example
 * const splits = ({ restored }: SplitsContext<number>) => restored ?? [{ id: 'all', position: 0 }];
 */
export interface SplitsContext<Position> extends ConnectorContext {
  /** Every split of the snapshot that the job is restored from, or undefined at a first start. */
  readonly restored: readonly Split<Position>[] | undefined;
  /**
   * The signal aborts when the job restarts or ends. A test that builds a context by hand may leave it out.
   */
  readonly signal?: AbortSignal;
}

/**
 * A reader reads the splits of one subtask.
 *
 * @example
 * const reader: SourceReader<string, number> = { read: ({ position }) => pagesFrom(position) };
 */
export interface SourceReader<T, Position> {
  /** Reads one split from its position. The next batch is requested only when the job has room for it. */
  read(split: Split<Position>): AsyncIterable<SourceBatch<T, Position>> | Iterable<SourceBatch<T, Position>>;
  /**
   * Receives this subtask's splits as a checkpoint saved them, once that checkpoint is complete. Some
   * checkpoints may be skipped.
   */
  committed?(splits: readonly Split<Position>[]): void | Promise<void>;
  /**
   * Returns how many records are waiting in this subtask's splits, or undefined if that is unknown. It is
   * called twice a second, so return a cached value.
   */
  backlog?(): number | undefined;
  /** Closes the reader, also after a failure. It must cancel a read that is still waiting. */
  close?(): void | Promise<void>;
}

/**
 * A batch holds some records of a split, and the position after them.
 *
 * @example
 * yield { records: await fetchPage(page), position: page + 1 };
 */
export interface SourceBatch<T, Position> {
  /**
   * The records, ideally no more than about a thousand. The runtime takes ownership, so do not change them
   * later.
   */
  readonly records: readonly T[];
  /** The position at which reading continues after these records. Do not change it later. */
  readonly position: Position;
  /**
   * The input that could not be parsed into records. The source's `onBadRecord` decides what happens to it.
   */
  readonly badRecords?: readonly BadRecord[] | undefined;
  /** Returns where the record at this index came from, in case it does not match the schema. */
  readonly placeOf?: ((index: number) => string) | undefined;
}
