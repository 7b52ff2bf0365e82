// These types describe the user functions that compute a window's result.
import type { Collector } from '../process/process.js';
import type { ValueState, Versioning } from '../process/state.js';
import type { NoPromise } from '../synchronous.js';

/**
 * Whether a window fires before its end, at its end, or again after that.
 *
 * @example
 * windows.process((records, { firing }, out) => out.emit({ count: records.length, isFinal: firing !== 'early' }));
 */
export type Firing = 'early' | 'on-time' | 'late';

/**
 * The key and the window that are firing.
 *
 * @example
 * const result = (total: number, { key, window }: WindowInfo<string>) => ({ key, end: window.end, total });
 */
export interface WindowInfo<K> {
  /** The window's key, which is undefined after `windowAll`. */
  readonly key: K;
  /**
   * The window's bounds, in milliseconds since 1970. The start is inside the window and the end is not. Count
   * windows and global windows run from `-Infinity` to `Infinity`.
   */
  readonly window: { readonly start: number; readonly end: number };
  /** Whether the window is firing before its end, at its end, or for a late record. */
  readonly firing: Firing;
}

/**
 * An aggregate folds a window's records as they arrive, so that only the accumulator is stored. `version` and
 * `migrate` let the accumulator's type change between two releases of a job.
 *
 * @example
 * windows.aggregate({
 *   create: () => 0,
 *   add: (total, trade) => total + trade.amount,
 *   merge: (a, b) => a + b,
 *   result: (total, { key }) => ({ user: key, total }),
 * });
 */
export interface Aggregate<K, In, Accumulator, Out> extends Versioning<NoInfer<Accumulator>, K> {
  /** Creates an empty accumulator. */
  readonly create: () => Accumulator;
  /** Adds a record and returns the new accumulator. It may change the given accumulator and return that. */
  readonly add: (accumulator: Accumulator, record: In) => Accumulator;
  /**
   * Combines two accumulators, and may change them. Sessions require it, and it makes sliding windows cheap.
   */
  readonly merge?: (a: Accumulator, b: Accumulator) => Accumulator;
  /** Converts the accumulator to the window's result. By default, the result is the accumulator itself. */
  readonly result?: (accumulator: Accumulator, info: WindowInfo<K>) => Out;
}

/**
 * A window process function emits the results of one firing. `contents` is the window's records, or the
 * result of its aggregate. `state` lasts from one firing of a key's window to the next, and is deleted with
 * the window.
 *
 * @example
 * const news: WindowProcess<string, Click[], number, number> = (clicks, _info, out, reported) => {
 *   out.emit(clicks.length - (reported.get() ?? 0));
 *   reported.set(clicks.length);
 * };
 */
export type WindowProcess<K, Contents, Out, State = unknown, Then = unknown> = (
  contents: Contents,
  info: WindowInfo<K>,
  out: Collector<Out>,
  state: ValueState<State>,
) => NoPromise<Then>;

/**
 * The record that `sum` on windows emits.
 *
 * @example
 * const totals: Stream<WindowSum<string>> = windows.sum('amount');
 */
export interface WindowSum<K> {
  /** The window's key. */
  key: K;
  /** The window's start, inclusive, in milliseconds since 1970. */
  start: number;
  /** The window's end, exclusive, in milliseconds since 1970. */
  end: number;
  /** The sum of the window's amounts. */
  sum: number;
}
