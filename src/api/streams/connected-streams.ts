import type {
  BroadcastContext,
  BroadcastHandlers,
  ConnectedHandlers,
  KeyedBroadcastContext,
} from '../process/two-inputs.js';
import type { ProcessContext, TimerHandler, UnkeyedContext } from '../process/process.js';
import type { Stream } from './stream.js';

/**
 * Two streams without keys, as `connect` returns them.
 *
 * @example
 * orders.connect(refunds).process<number>(() => ({
 *   onFirst: (order, out) => out.emit(order.total),
 *   onSecond: (refund, out) => out.emit(-refund.amount),
 * }));
 */
export interface ConnectedStreams<First, Second> {
  /** Handles the records of both streams in one step, with shared operator state. */
  process<Out = unknown, Then = unknown>(
    setUp: (context: UnkeyedContext) => ConnectedHandlers<First, Second, Out, Then>,
  ): Stream<Out>;
}

/**
 * Two keyed streams, as `connect` returns them. Records of both that have the same key share state and
 * timers.
 *
 * @example
 * orders.keyBy((order) => order.id).connect(payments.keyBy((payment) => payment.orderId)).process(matching);
 */
export interface KeyedConnectedStreams<K, First, Second> {
  /** Handles the records of both streams in one step, with shared keyed state and timers. */
  process<Out = unknown, Then = unknown>(
    setUp: (
      context: ProcessContext<K>,
    ) => ConnectedHandlers<First, Second, Out, Then> & TimerHandler<Out, Then>,
  ): Stream<Out>;
}

/**
 * A stream without keys and a broadcast, as `connect` returns them.
 *
 * @example
 * sales.connect(rates.broadcast()).process(converting);
 */
export interface BroadcastConnectedStreams<In, Broadcast> {
  /** Handles the records and the broadcast in one step, with broadcast state. */
  process<Out = unknown, Then = unknown>(
    setUp: (context: BroadcastContext) => BroadcastHandlers<In, Broadcast, Out, Then>,
  ): Stream<Out>;
}

/**
 * A keyed stream and a broadcast, as `connect` returns them.
 *
 * @example
 * payments.keyBy((payment) => payment.card).connect(rules.broadcast()).process(checking);
 */
export interface KeyedBroadcastConnectedStreams<K, In, Broadcast> {
  /** Handles the records and the broadcast in one step, with broadcast state, keyed state and timers. */
  process<Out = unknown, Then = unknown>(
    setUp: (
      context: KeyedBroadcastContext<K>,
    ) => BroadcastHandlers<In, Broadcast, Out, Then> & TimerHandler<Out, Then>,
  ): Stream<Out>;
}
