// A read returns the stored object itself, which is valid until the handler returns. A write stores a copy of
// any other object.
import type { Duration } from '../../config/duration.js';

export type KeyPart = string | number | bigint | boolean;

/**
 * A key is compared by value. Use a tuple for a key of several fields. A key's text may have at most 65,536
 * characters.
 *
 * @example
 * views.keyBy((view) => [view.userId, view.page]);
 */
export type Key = KeyPart | readonly KeyPart[];

/**
 * Lets the type of a state's values change between two releases of a job.
 *
 * @example
 * ctx.valueState<{ sum: number }>('total', { version: 2, migrate: (sum: number) => ({ sum }) });
 */
export interface Versioning<T, K = unknown> {
  /** The version of the values' type. The default is 1. A snapshot with a higher version is rejected. */
  readonly version?: number;
  /**
   * Converts each value, element or entry of a lower version at a restore. Returning undefined drops it.
   * `key` is the key of `keyBy`, or of a broadcast state's entry. For a map state, `entryKey` is the entry's
   * own key. A version above 1 requires this function.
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
  /** How long a value lives after it was last refreshed. */
  readonly duration: Duration;
  /** Which accesses restart the duration. The default is `on-write`. */
  readonly refresh?: 'on-write' | 'on-read-and-write';
  /**
   * Whether a read may return a value that has expired but is still stored. The default is `never-expired`.
   */
  readonly visibility?: 'never-expired' | 'until-cleaned-up';
}

/**
 * The options that every keyed state takes.
 *
 * @example
 * ctx.listState<Click>('recent', { ttl: '30m' });
 */
export interface StateOptions<T> extends Versioning<T> {
  /** The state's time to live. By default, values never expire. */
  readonly ttl?: Duration | Ttl;
}

/**
 * A value state holds one value for the current key.
 *
 * @example
 * count.set((count.get() ?? 0) + 1);
 */
export interface ValueState<T> {
  /** Returns the stored value itself, or undefined. Changes to it are kept until the handler returns. */
  get(): T | undefined;
  /**
   * Stores a copy of the value, unless it is the object that `get` returned. Setting undefined clears the
   * state.
   */
  set(value: T): void;
  /** Removes the value. */
  clear(): void;
}

/**
 * A list state holds a list for the current key. Adding an element does not read the list.
 *
 * @example
 * clicks.add(click);
 * clicks.set(clicks.get().filter(({ time }) => time > cutoff));
 */
export interface ListState<T> {
  /** Returns a new array of the elements, oldest first. */
  get(): readonly T[];
  /** Appends a copy of the element, which must not be undefined. */
  add(element: T): void;
  /** Replaces all elements. */
  set(elements: Iterable<T>): void;
  /** Removes all elements. */
  clear(): void;
}

/**
 * A range selects a map's entries by their keys. Both bounds are inclusive by default.
 *
 * @example
 * const newestThree = prices.range({ to: trade.at, reverse: true, limit: 3 });
 */
export interface MapRange<K extends Key> {
  /** The lower bound, even with `reverse`. The default is the first key. */
  readonly from?: K;
  /** The upper bound, even with `reverse`. The default is the last key. */
  readonly to?: K;
  /** Whether the lower bound itself is left out. The default is `false`. */
  readonly excludeFrom?: boolean;
  /** Whether the upper bound itself is left out. The default is `false`. */
  readonly excludeTo?: boolean;
  /** Whether the highest key comes first. The default is `false`. */
  readonly reverse?: boolean;
  /** The most entries to return. By default, there is no limit. */
  readonly limit?: number;
}

/**
 * A map state holds a map whose entries are read and written one by one. Its keys are compared by value and
 * sorted.
 *
 * @example
 * views.set(page, (views.get(page) ?? 0) + 1);
 */
export interface MapState<K extends Key, V> {
  /** Returns the key's value, or undefined if the map has no such entry. */
  get(key: K): V | undefined;
  /** Returns whether the map has an entry for the key. */
  has(key: K): boolean;
  /**
   * Stores a copy of the value, unless it is the object that `get` returned. Setting undefined deletes the
   * entry.
   */
  set(key: K, value: V): void;
  /** Deletes the key's entry, if there is one. */
  delete(key: K): void;
  /**
   * Returns the entries in key order, as they are at the call, so the map may be changed during iteration.
   */
  entries(): [K, V][];
  /** Returns the keys in order, as they are at the call. */
  keys(): K[];
  /** Returns the values in key order, as they are at the call. */
  values(): V[];
  /** Returns the entries of the range in key order. No other entry is read. */
  range(range?: MapRange<K>): [K, V][];
  /** Returns the entry with the highest key that is not above `key`, or undefined. */
  floor(key: K): [K, V] | undefined;
  /** Returns the entry with the lowest key that is not below `key`, or undefined. */
  ceiling(key: K): [K, V] | undefined;
  /** Returns whether the map has no entries. */
  isEmpty(): boolean;
  /** Deletes all entries. */
  clear(): void;
}

/**
 * An aggregating state folds the values that are added for the current key, and stores only the accumulator.
 *
 * @example
 * mean.add(trade.price);
 * out.emit(mean.get());
 */
export interface AggregatingState<In, Out> {
  /** Returns the result so far, or undefined if nothing has been added. */
  get(): Out | undefined;
  /** Folds a value into the accumulator. */
  add(value: In): void;
  /** Removes the accumulator. */
  clear(): void;
}

/**
 * A reducing state combines the values that are added into one value of the same type.
 *
 * @example
 * const highest = ctx.reducingState<number>('highest', Math.max);
 */
export type ReducingState<T> = AggregatingState<T, T>;

/**
 * The functions with which an aggregating state folds its values.
 *
 * @example
 * const mean = ctx.aggregatingState('mean', {
 *   create: () => ({ sum: 0, count: 0 }),
 *   add: ({ sum, count }, price: number) => ({ sum: sum + price, count: count + 1 }),
 *   result: ({ sum, count }) => sum / count,
 * });
 */
export interface StateAggregate<In, Accumulator, Out> {
  /** Creates an empty accumulator. */
  readonly create: () => Accumulator;
  /** Adds a value and returns the new accumulator. It may change the given accumulator and return that. */
  readonly add: (accumulator: Accumulator, value: In) => Accumulator;
  /** Converts the accumulator to the result of `get`. By default, the result is the accumulator itself. */
  readonly result?: (accumulator: Accumulator) => Out;
}

/**
 * An operator list belongs to the subtask and not to a key. It is held in memory, and may take about 16 MiB.
 *
 * @example
 * buffer.add(order);
 * if (buffer.size === 100) buffer.clear();
 */
export interface OperatorListState<T> extends ListState<T> {
  /** The number of elements. */
  readonly size: number;
}

/**
 * A broadcast state is a map of which every subtask has a copy in memory. Only `onBroadcast` may change it.
 *
 * @example
 * const rules = ctx.broadcastState<string, Rule>('rules');
 */
export interface BroadcastState<K extends Key, V> extends MapState<K, V> {
  /** The number of entries. */
  readonly size: number;
}
