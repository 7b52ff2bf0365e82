// These types describe a process function with two inputs, which share its state. Records of one input are
// not ordered against those of the other.
import type { Collector, ProcessContext, ProcessHooks, UnkeyedContext } from './process.js';
import type {
  AggregatingState,
  BroadcastState,
  Key,
  ListState,
  MapState,
  ValueState,
  Versioning,
} from './state.js';
import type { NoPromise } from '../synchronous.js';

/**
 * The handlers that the process function of two connected streams returns.
 *
 * @example
 * return { onFirst: (order) => pending.set(order), onSecond: (payment, out) => out.emit(payment) };
 */
export interface ConnectedHandlers<First, Second, Out, Then = unknown> extends ProcessHooks<Out, Then> {
  /** Handles a record of the stream on which `connect` was called. */
  onFirst(record: First, out: Collector<Out>): NoPromise<Then>;
  /** Handles a record of the stream that was passed to `connect`. */
  onSecond(record: Second, out: Collector<Out>): NoPromise<Then>;
}

/**
 * The handlers that the process function of a stream and a broadcast returns.
 *
 * @example
 * return { onBroadcast: (rate) => rates.set(rate.currency, rate.value), onRecord: convert };
 */
export interface BroadcastHandlers<In, Broadcast, Out, Then = unknown> extends ProcessHooks<Out, Then> {
  /** Handles a record of the stream that is not broadcast. It may read broadcast state, but not change it. */
  onRecord(record: In, out: Collector<Out>): NoPromise<Then>;
  /**
   * Handles a broadcast record. It is called in every subtask, and must leave the same broadcast state in
   * each.
   */
  onBroadcast(record: Broadcast, out: Collector<Out>): NoPromise<Then>;
}

/**
 * The context of the process function of a stream and a broadcast.
 *
 * @example
 * const rates = ctx.broadcastState<string, number>('rates');
 */
export interface BroadcastContext extends UnkeyedContext {
  /** Declares a map of which every subtask has a copy. Only `onBroadcast` may change it. */
  broadcastState<K extends Key, V>(name: string, options?: Versioning<V, K>): BroadcastState<K, V>;
}

/**
 * The context of the process function of a keyed stream and a broadcast. `onBroadcast` has no current key.
 *
 * @example
 * return { onRecord, onBroadcast: () => ctx.forEachKey(count, () => count.clear()) };
 */
export interface KeyedBroadcastContext<K> extends BroadcastContext, ProcessContext<K> {
  /**
   * Calls `visit` for each key of this subtask that has a value in `state`, with that key as the current key.
   * Call it only in `onBroadcast`.
   */
  forEachKey(
    state:
      ValueState<unknown> | ListState<unknown> | MapState<Key, unknown> | AggregatingState<never, unknown>,
    visit: (key: K) => void,
  ): void;
}
