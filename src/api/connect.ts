// Two streams that one step handles with shared state. Nothing orders one against the other.
import type {
  Collector,
  Key,
  ProcessContext,
  ProcessHooks,
  TimerHandler,
  UnkeyedContext,
} from './process.js';
import type {
  AggregatingState,
  BroadcastState,
  ListState,
  MapState,
  ValueState,
  Versioning,
} from './state.js';
import type { Stream } from './stream.js';
import type { NoPromise } from './synchronous.js';

/**
 * What the process function of two connected streams returns.
 *
 * @example
 * return { onFirst: (order) => pending.set(order), onSecond: (payment, out) => out.emit(payment) };
 */
export interface ConnectedHandlers<First, Second, Out, Then = unknown> extends ProcessHooks<Out, Then> {
  onFirst(record: First, out: Collector<Out>): NoPromise<Then>;
  onSecond(record: Second, out: Collector<Out>): NoPromise<Then>;
}

/**
 * Two streams without keys, made by `connect`.
 *
 * @example
 * orders.connect(refunds).process<number>(() => ({
 *   onFirst: (order, out) => out.emit(order.total),
 *   onSecond: (refund, out) => out.emit(-refund.amount),
 * }));
 */
export interface ConnectedStreams<First, Second> {
  process<Out = unknown, Then = unknown>(
    setUp: (context: UnkeyedContext) => ConnectedHandlers<First, Second, Out, Then>,
  ): Stream<Out>;
}

/**
 * Two keyed streams, made by `connect`. Records of both with the same key share state and timers.
 *
 * @example
 * orders.keyBy((order) => order.id).connect(payments.keyBy((payment) => payment.orderId)).process(matching);
 */
export interface KeyedConnectedStreams<K, First, Second> {
  process<Out = unknown, Then = unknown>(
    setUp: (
      context: ProcessContext<K>,
    ) => ConnectedHandlers<First, Second, Out, Then> & TimerHandler<Out, Then>,
  ): Stream<Out>;
}

/**
 * What the process function of a stream and a broadcast returns.
 *
 * @example
 * return { onBroadcast: (rate) => rates.set(rate.currency, rate.value), onRecord: convert };
 */
export interface BroadcastHandlers<In, Broadcast, Out, Then = unknown> extends ProcessHooks<Out, Then> {
  onRecord(record: In, out: Collector<Out>): NoPromise<Then>;
  /** Called in every subtask, and must leave the same broadcast state in each. */
  onBroadcast(record: Broadcast, out: Collector<Out>): NoPromise<Then>;
}

/**
 * What the process function of a stream and a broadcast is given.
 *
 * @example
 * const rates = ctx.broadcastState<string, number>('rates');
 */
export interface BroadcastContext extends UnkeyedContext {
  broadcastState<K extends Key, V>(name: string, options?: Versioning<V, K>): BroadcastState<K, V>;
}

/**
 * What the process function of a keyed stream and a broadcast is given. `onBroadcast` has no key at hand.
 *
 * @example
 * return { onRecord, onBroadcast: () => ctx.forEachKey(count, () => count.clear()) };
 */
export interface KeyedBroadcastContext<K> extends BroadcastContext, ProcessContext<K> {
  /** For `onBroadcast`: puts at hand, in turn, each key of this subtask that has something in the state. */
  forEachKey(
    state:
      ValueState<unknown> | ListState<unknown> | MapState<Key, unknown> | AggregatingState<never, unknown>,
    visit: (key: K) => void,
  ): void;
}

/**
 * A stream without keys and a broadcast, made by `connect`.
 *
 * @example
 * sales.connect(rates.broadcast()).process(converting);
 */
export interface BroadcastConnectedStreams<In, Broadcast> {
  process<Out = unknown, Then = unknown>(
    setUp: (context: BroadcastContext) => BroadcastHandlers<In, Broadcast, Out, Then>,
  ): Stream<Out>;
}

/**
 * A keyed stream and a broadcast, made by `connect`.
 *
 * @example
 * payments.keyBy((payment) => payment.card).connect(rules.broadcast()).process(checking);
 */
export interface KeyedBroadcastConnectedStreams<K, In, Broadcast> {
  process<Out = unknown, Then = unknown>(
    setUp: (
      context: KeyedBroadcastContext<K>,
    ) => BroadcastHandlers<In, Broadcast, Out, Then> & TimerHandler<Out, Then>,
  ): Stream<Out>;
}
