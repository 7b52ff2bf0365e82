import type { BadRecord, RecordChecks } from './bad-records.js';
import type { ConnectorContext, SubtaskContext } from './connector.js';
import type { Metrics } from './metrics.js';

/**
 * Where records come from. A source divides its input into splits, such as files or partitions, and
 * says with each batch how far into the split it has come. The runtime keeps those positions in
 * checkpoints and deals the splits out again after a crash or a rescale.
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
  /** The kind of source. Saved positions only ever go back to a source of the same name. */
  readonly name: string;
  /** How many splits a subtask reads at a time, in the order given. By default, all of its splits. */
  readonly splitsAtOnce?: number | undefined;
  /** Called in the JobManager before each start and restart of the whole job. The splits are dealt out in turn. */
  splits(context: SplitsContext<Position>): readonly Split<Position>[] | Promise<readonly Split<Position>[]>;
  /** With it, the source never ends: new splits are looked for at this interval. */
  readonly discovery?: Discovery<Position> | undefined;
  /** Called once in each subtask that has a split to read. */
  open(context: SourceContext): SourceReader<T, Position> | Promise<SourceReader<T, Position>>;
}

/**
 * How a source finds splits that appear while the job runs.
 *
 * @example
 * const discovery: Discovery<number> = { intervalMs: 10_000, list: () => listShards() };
 */
export interface Discovery<Position> {
  /** While splits are unfinished, listings are also spaced out to take at most a fifth of the time. */
  readonly intervalMs: number;
  /**
   * Gives the splits that there are, each at its beginning. One whose id is new is read by one subtask.
   * Every subtask calls it, each time with the same context. A failure is a warning.
   *
   * With `keyOf`, it gives the splits that this subtask is to hold instead. A finished split that it leaves
   * out is forgotten, and one that it gives without `done` is read again, from the position given.
   * An unfinished split stays as it is.
   */
  list(
    context: SourceContext,
    assigned?: AssignedSplits<Position>,
  ): readonly Split<Position>[] | Promise<readonly Split<Position>[]>;
  /**
   * For input that grows, is renamed or goes away. Splits of one key are always held by the subtask that owns
   * the key, so that `list` can compare what it finds with what has been read. Splits without one are dealt out in turn.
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
  /** The subtask's splits at their present positions, finished ones too. */
  readonly splits: readonly Split<Position>[];
  /** Whether new splits of this key are this subtask's. Exactly one subtask owns each key. */
  readonly owns: (key: string) => boolean;
}

/**
 * What a source is given when one subtask opens it.
 *
 * @example
 * const open = ({ metrics }: SourceContext) => metrics.gauge('lag', () => lag);
 */
export interface SourceContext extends SubtaskContext {
  readonly metrics: Metrics;
  /** Logs a warning under the step's name. */
  readonly warn: (message: string) => void;
}

/**
 * A part of the input that one subtask reads in order.
 *
 * @example
 * const split: Split<number> = { id: 'partition-0', position: 0 };
 */
export interface Split<Position> {
  /** Unique within the source. */
  readonly id: string;
  /** Where reading goes on. Plain data, since it is stored in checkpoints. */
  readonly position: Position;
  /** Set by the runtime once the split has been read to its end. Such a split is kept, and not read. */
  readonly done?: boolean;
}

/**
 * What a source is told when it lists its splits.
 *
 * @example
 * const splits = ({ restored }: SplitsContext<number>) => restored ?? [{ id: 'all', position: 0 }];
 */
export interface SplitsContext<Position> extends ConnectorContext {
  /** Every split of the snapshot that the job goes on from; undefined on a first start. */
  readonly restored: readonly Split<Position>[] | undefined;
  /** Aborts when the job restarts or ends. A test that builds a context by hand may leave it out. */
  readonly signal?: AbortSignal;
}

/**
 * Reads the splits of one subtask.
 *
 * @example
 * const reader: SourceReader<string, number> = { read: ({ position }) => pagesFrom(position) };
 */
export interface SourceReader<T, Position> {
  /** Reads one split from its position. It is asked for more only when the job has room for more. */
  read(split: Split<Position>): AsyncIterable<SourceBatch<T, Position>> | Iterable<SourceBatch<T, Position>>;
  /** Told this subtask's splits as a checkpoint has them, once it is complete. Some checkpoints may be left out. */
  committed?(splits: readonly Split<Position>[]): void | Promise<void>;
  /**
   * How many records wait in this subtask's splits, or undefined if that is not known. It is asked twice a
   * second, so answer from what is at hand.
   */
  backlog?(): number | undefined;
  /** Called last, also after a failure. A read may still be waiting: end it. */
  close?(): void | Promise<void>;
}

/**
 * Some records of a split, and how far they reach.
 *
 * @example
 * yield { records: await fetchPage(page), position: page + 1 };
 */
export interface SourceBatch<T, Position> {
  /** About a thousand at most is a good size. The runtime takes them over: do not change them later. */
  readonly records: readonly T[];
  /** Where to go on after these records. Do not change it later either. */
  readonly position: Position;
  /** What could not be made into a record. The source's `onBadRecord` says what becomes of it. */
  readonly badRecords?: readonly BadRecord[] | undefined;
  /** Where the record at this index came from, for the case that it does not fit the schema. */
  readonly placeOf?: ((index: number) => string) | undefined;
}
