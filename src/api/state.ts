// What a read gives is the state itself until the handler returns. A write takes a copy of anything else.
import type { Duration } from '../config/duration.js';
import type { Key } from './process.js';

/**
 * Lets the type of a state's values change between two releases of a job.
 *
 * @example
 * ctx.valueState<{ sum: number }>('total', { version: 2, migrate: (sum: number) => ({ sum }) });
 */
export interface Versioning<T, K = unknown> {
  /** By default, 1. A snapshot with a higher one is refused. */
  readonly version?: number;
  /**
   * Called at a restore for each value, element or entry of a lower version. `undefined` drops it.
   * `key` is the key of `keyBy`, or of a broadcast state's entry. A map state also gives its entry's own key.
   */
  migrate?(this: void, saved: unknown, version: number, key: K, entryKey?: Key): T | undefined;
}

/**
 * How long keyed state lives, in processing time. Elements and entries expire one by one.
 *
 * @example
 * ctx.mapState<string, number>('seen', { ttl: { duration: '1h', refresh: 'on-read-and-write' } });
 */
export interface Ttl {
  readonly duration: Duration;
  /** What starts the duration anew. By default, `on-write`. */
  readonly refresh?: 'on-write' | 'on-read-and-write';
  /** Whether a read may give what has expired but is still there. By default, `never-expired`. */
  readonly visibility?: 'never-expired' | 'until-cleaned-up';
}

/**
 * What any keyed state can be told.
 *
 * @example
 * ctx.listState<Click>('recent', { ttl: '30m' });
 */
export interface StateOptions<T> extends Versioning<T> {
  readonly ttl?: Duration | Ttl;
}

/**
 * One value for the key at hand.
 *
 * @example
 * count.set((count.get() ?? 0) + 1);
 */
export interface ValueState<T> {
  get(): T | undefined;
  /** Setting `undefined` clears. */
  set(value: T): void;
  clear(): void;
}

/**
 * A list for the key at hand. Adding to it does not read it.
 *
 * @example
 * clicks.add(click);
 * clicks.set(clicks.get().filter(({ time }) => time > cutoff));
 */
export interface ListState<T> {
  /** A new array of the elements, oldest first. */
  get(): readonly T[];
  add(element: T): void;
  /** Replaces all elements. */
  set(elements: Iterable<T>): void;
  clear(): void;
}

/**
 * A run of a map's entries, by their keys. Both bounds are included unless they are excluded.
 *
 * @example
 * const newestThree = prices.range({ to: trade.at, reverse: true, limit: 3 });
 */
export interface MapRange<K extends Key> {
  /** The lower bound, also in reverse. By default, the first key. */
  readonly from?: K;
  /** By default, the last key. */
  readonly to?: K;
  readonly excludeFrom?: boolean;
  readonly excludeTo?: boolean;
  /** Gives the highest key first. */
  readonly reverse?: boolean;
  /** Gives no more than so many entries. */
  readonly limit?: number;
}

/**
 * A map whose entries are read and written one by one. Its keys are compared by value, and kept in order.
 *
 * @example
 * views.set(page, (views.get(page) ?? 0) + 1);
 */
export interface MapState<K extends Key, V> {
  get(key: K): V | undefined;
  has(key: K): boolean;
  /** Setting `undefined` deletes. */
  set(key: K, value: V): void;
  delete(key: K): void;
  /** A new array, so the map may be changed while it is gone through. */
  entries(): [K, V][];
  keys(): K[];
  values(): V[];
  /** The entries of the range, in the order of their keys. Only those are read. */
  range(range?: MapRange<K>): [K, V][];
  /** The entry with the highest key that is not above this one. */
  floor(key: K): [K, V] | undefined;
  /** The entry with the lowest key that is not below this one. */
  ceiling(key: K): [K, V] | undefined;
  isEmpty(): boolean;
  clear(): void;
}

/**
 * Folds what is added for the key at hand, and keeps only the accumulator.
 *
 * @example
 * mean.add(trade.price);
 * out.emit(mean.get());
 */
export interface AggregatingState<In, Out> {
  /** `undefined` until something has been added. */
  get(): Out | undefined;
  add(value: In): void;
  clear(): void;
}

/**
 * Folds values into one of the same type.
 *
 * @example
 * const highest = ctx.reducingState<number>('highest', Math.max);
 */
export type ReducingState<T> = AggregatingState<T, T>;

/**
 * How an aggregating state folds.
 *
 * @example
 * const mean = ctx.aggregatingState('mean', {
 *   create: () => ({ sum: 0, count: 0 }),
 *   add: ({ sum, count }, price: number) => ({ sum: sum + price, count: count + 1 }),
 *   result: ({ sum, count }) => sum / count,
 * });
 */
export interface StateAggregate<In, Accumulator, Out> {
  readonly create: () => Accumulator;
  /** It may change the accumulator and return it. */
  readonly add: (accumulator: Accumulator, value: In) => Accumulator;
  /** By default, the accumulator itself. */
  readonly result?: (accumulator: Accumulator) => Out;
}

/**
 * A list that belongs to the subtask and not to a key. It is held in memory.
 *
 * @example
 * buffer.add(order);
 * if (buffer.size === 100) buffer.clear();
 */
export interface OperatorListState<T> extends ListState<T> {
  readonly size: number;
}

/**
 * A map of which every subtask has a copy in memory. Only `onBroadcast` may change it.
 *
 * @example
 * const rules = ctx.broadcastState<string, Rule>('rules');
 */
export interface BroadcastState<K extends Key, V> extends MapState<K, V> {
  readonly size: number;
}
