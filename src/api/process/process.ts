// A process function is user code with state. Its outer function runs once in each subtask, declares the
// state, and returns handlers. Handlers are synchronous, and only `open` and `close` may return a promise.

import type { Metrics } from '../metrics.js';
import type { SideOutput } from '../side-output.js';
import type {
  AggregatingState,
  Key,
  ListState,
  MapState,
  OperatorListState,
  ReducingState,
  StateAggregate,
  StateOptions,
  ValueState,
  Versioning,
} from './state.js';
import type { NoPromise } from '../synchronous.js';

/**
 * A keyed process function runs once in each subtask. It declares state, and returns the handlers for records
 * and timers. It also runs where the job is only checked, so open connections in the `open` hook. Omit the
 * type argument `Then`, which only serves to reject a handler that returns a promise.
 *
 * @example
 * const counting: KeyedProcess<string, Click, number> = (ctx) => {
 *   const count = ctx.valueState<number>('count');
 *   return { onRecord: () => count.set((count.get() ?? 0) + 1) };
 * };
 */
export type KeyedProcess<K, In, Out, Then = unknown> = (
  context: ProcessContext<K>,
) => ProcessHandlers<In, Out, Then>;

/**
 * A process function for a stream without keys. It is like `KeyedProcess`, but has no keyed state and no
 * timers.
 *
 * @example
 * const stamping: Process<Order, string> = (ctx) => ({
 *   onRecord: (order, out) => out.emit(`${order.id} at ${ctx.timestamp}`),
 * });
 */
export type Process<In, Out, Then = unknown> = (context: UnkeyedContext) => RecordHandlers<In, Out, Then>;

/**
 * The hooks for the start and the end of a step in one subtask.
 *
 * @example
 * return { open: () => client.connect(), onRecord, close: () => client.end() };
 */
export interface Lifecycle {
  /** Runs after the restore and before the first record. A returned promise is awaited. */
  open?(): unknown;
  /** Runs last, also after a failure, if the step had begun to open. A returned promise is awaited. */
  close?(): unknown;
}

/**
 * The hooks that any process function may return with its handlers. A hook has no current key.
 *
 * @example
 * return { onRecord: () => count++, onSnapshot: () => saved.set([count]), onEnd: (out) => out.emit(count) };
 */
export interface ProcessHooks<Out, Then = unknown> extends Lifecycle {
  /** Runs just before the state is saved, and may still change operator state. */
  onSnapshot?(checkpointId: number): NoPromise<Then>;
  /** Runs when all input has ended, after the last event-time timer. */
  onEnd?(out: Collector<Out>): NoPromise<Then>;
}

/**
 * The handlers that a process function without keys returns.
 *
 * @example
 * return { onRecord: (line, out) => out.emit(line.length) };
 */
export interface RecordHandlers<In, Out, Then = unknown> extends ProcessHooks<Out, Then> {
  /** Handles one record, and emits any number of results to `out`. It must not return a promise. */
  onRecord(record: In, out: Collector<Out>): NoPromise<Then>;
}

/**
 * The handler that a keyed process function returns if it sets timers.
 *
 * @example
 * return { onRecord, onTimer: (time, out) => out.emit(`${ctx.key} was silent until ${time}`) };
 */
export interface TimerHandler<Out, Then = unknown> {
  /** Handles a timer that is due. The timer's key is the current key, and `domain` is its kind of time. */
  onTimer?(time: number, out: Collector<Out>, domain: TimeDomain): NoPromise<Then>;
}

/**
 * The handlers that a keyed process function returns.
 *
 * @example
 * return { onRecord: (ping) => ctx.timers.atEventTime(ping.time + 1000), onTimer: () => state.clear() };
 */
export interface ProcessHandlers<In, Out, Then = unknown>
  extends RecordHandlers<In, Out, Then>, TimerHandler<Out, Then> {}

/**
 * Event time is the time that records carry. Processing time is that of the machine's clock.
 *
 * @example
 * tumbling('5s', { time: 'processing' });
 */
export type TimeDomain = 'event' | 'processing';

/**
 * A collector takes the records that a handler emits. It is valid only until the handler returns.
 *
 * @example
 * out.emit(order);
 * out.emitTo(rejected, order);
 */
export interface Collector<T> {
  /** Emits a copy of the record, so an object that is kept in state can be emitted and then changed. */
  emit(record: T): void;
  /** Emits a copy of the record to a side output. */
  emitTo<Side>(output: SideOutput<Side>, record: Side): void;
}

/**
 * What a step knows about the subtask that it runs in.
 *
 * @example
 * const failures = ctx.metrics.counter('failures');
 */
export interface StepContext {
  /** The subtask's index, from 0 to `parallelism - 1`. */
  readonly subtask: number;
  /** How many subtasks the step has. */
  readonly parallelism: number;
  /** The step's own metrics. */
  readonly metrics: Metrics;
  /** The signal aborts when the subtask ends, for any reason. */
  readonly signal: AbortSignal;
  /**
   * Returns the processing time, in milliseconds since 1970. Unlike `Date.now()`, it follows a test's clock.
   */
  now(): number;
}

/**
 * The context of every process function. A restore finds each state by its name.
 *
 * @example
 * const waiting = ctx.operatorListState<Order>('waiting');
 */
export interface UnkeyedContext extends StepContext {
  /** The event time of the current record or event-time timer, or undefined if it has none. */
  readonly timestamp: number | undefined;
  /**
   * The current watermark. It is `-Infinity` before the first one, and `Infinity` once the input has ended.
   */
  readonly watermark: number;
  /**
   * Declares a list that belongs to the subtask. After a rescale, the elements of all subtasks are
   * redistributed evenly.
   */
  operatorListState<T>(name: string, options?: Versioning<T>): OperatorListState<T>;
  /**
   * Declares a list that belongs to the subtask. At every restore, each subtask gets the elements of all
   * subtasks.
   */
  unionListState<T>(name: string, options?: Versioning<T>): OperatorListState<T>;
}

/**
 * The context of a keyed process function. Declare state in the outer function, and use it in the handlers.
 *
 * @example
 * const pages = ctx.mapState<string, number>('pages', { ttl: '1h' });
 */
export interface ProcessContext<K> extends UnkeyedContext {
  /** The key of the current record or timer. */
  readonly key: K;
  /** The timers of the current key. */
  readonly timers: Timers;
  /** Declares one value for each key. */
  valueState<T>(name: string, options?: StateOptions<T>): ValueState<T>;
  /** Declares a list for each key. */
  listState<T>(name: string, options?: StateOptions<T>): ListState<T>;
  /** Declares a sorted map for each key. */
  mapState<MapKey extends Key, V>(name: string, options?: StateOptions<V>): MapState<MapKey, V>;
  /** Declares a value for each key, into which `reduce` combines every value that is added. */
  reducingState<T>(name: string, reduce: (a: T, b: T) => T, options?: StateOptions<T>): ReducingState<T>;
  /** Declares an accumulator for each key, into which `aggregate` folds every value that is added. */
  aggregatingState<In, Accumulator, Out = Accumulator>(
    name: string,
    aggregate: StateAggregate<In, Accumulator, Out>,
    options?: StateOptions<Accumulator>,
  ): AggregatingState<In, Out>;
}

/**
 * The timers of the current key. A key has at most one timer of each kind for a given millisecond. Times are
 * in milliseconds since 1970.
 *
 * @example
 * ctx.timers.atProcessingTime(ctx.now() + 60_000);
 */
export interface Timers {
  /**
   * Sets a timer that fires when the watermark reaches `time`. If it already has, the timer fires at the next
   * watermark.
   */
  atEventTime(time: number): void;
  /** Sets a timer that fires when the clock reaches `time`, unless the input has ended by then. */
  atProcessingTime(time: number): void;
  /** Cancels the event-time timer for `time`, if there is one. */
  cancelEventTime(time: number): void;
  /** Cancels the processing-time timer for `time`, if there is one. */
  cancelProcessingTime(time: number): void;
}
