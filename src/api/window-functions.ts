// What the functions that compute a window are given.
import type { Collector } from './process.js';
import type { ValueState, Versioning } from './state.js';
import type { NoPromise } from './synchronous.js';

/**
 * Whether a window fires before its end, at its end, or again after that.
 *
 * @example
 * windows.process((records, { firing }, out) => out.emit({ count: records.length, isFinal: firing !== 'early' }));
 */
export type Firing = 'early' | 'on-time' | 'late';

/**
 * The window that is firing.
 *
 * @example
 * const result = (total: number, { key, window }: WindowInfo<string>) => ({ key, end: window.end, total });
 */
export interface WindowInfo<K> {
  readonly key: K;
  /**
   * In milliseconds since 1970. The start is inside the window and the end is not. Count windows and
   * global windows run from `-Infinity` to `Infinity`.
   */
  readonly window: { readonly start: number; readonly end: number };
  readonly firing: Firing;
}

/**
 * Folds a window's records as they arrive, so that only the accumulator is kept. `version` and `migrate`
 * let the accumulator's type change between two releases of a job.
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
  readonly create: () => Accumulator;
  /** It may change the accumulator and return it. */
  readonly add: (accumulator: Accumulator, record: In) => Accumulator;
  /** Joins two partial results, and may change them. Sessions need it, and it makes sliding windows cheap. */
  readonly merge?: (a: Accumulator, b: Accumulator) => Accumulator;
  /** By default, the accumulator itself is emitted. */
  readonly result?: (accumulator: Accumulator, info: WindowInfo<K>) => Out;
}

/**
 * Emits what a firing gives. `contents` is the window's records, or the result of its aggregate.
 * `state` lasts from one firing of a key's window to the next, and goes with the window.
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
 * What `sum` emits.
 *
 * @example
 * const totals: Stream<WindowSum<string>> = windows.sum('amount');
 */
export interface WindowSum<K> {
  key: K;
  start: number;
  end: number;
  sum: number;
}
