import type { Metrics } from './metrics.js';
import type { SideOutput } from './side-output.js';
import type {
  AggregatingState,
  ListState,
  MapState,
  OperatorListState,
  ReducingState,
  StateAggregate,
  StateOptions,
  ValueState,
  Versioning,
} from './state.js';
import type { NoPromise } from './synchronous.js';

export type KeyPart = string | number | bigint | boolean;

/**
 * Keys are compared by value. For several fields, give a tuple.
 *
 * @example
 * views.keyBy((view) => [view.userId, view.page]);
 */
export type Key = KeyPart | readonly KeyPart[];

/**
 * Runs once in each subtask: declare the state here, and return what handles records and timers. It also
 * runs where the job is only checked, so open connections in the `open` hook. Leave out `Then`, which
 * only serves to refuse a handler that returns a promise.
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
 * As `KeyedProcess`, for a stream without keys, which has neither keyed state nor timers.
 *
 * @example
 * const stamping: Process<Order, string> = (ctx) => ({
 *   onRecord: (order, out) => out.emit(`${order.id} at ${ctx.timestamp}`),
 * });
 */
export type Process<In, Out, Then = unknown> = (context: UnkeyedContext) => RecordHandlers<In, Out, Then>;

/**
 * The start and the end of a step in one subtask.
 *
 * @example
 * return { open: () => client.connect(), onRecord, close: () => client.end() };
 */
export interface Lifecycle {
  /** Called after the restore and before the first record. A promise is awaited. */
  open?(): unknown;
  /** Called last, also after a failure, if the step came as far as opening. A promise is awaited. */
  close?(): unknown;
}

/**
 * What any process function may return besides its handlers. No key is at hand in these.
 *
 * @example
 * return { onRecord: () => count++, onSnapshot: () => saved.set([count]), onEnd: (out) => out.emit(count) };
 */
export interface ProcessHooks<Out, Then = unknown> extends Lifecycle {
  /** Called just before the state is saved, and may still change operator state. */
  onSnapshot?(checkpointId: number): NoPromise<Then>;
  /** Called when all input has ended, after the last event-time timer. */
  onEnd?(out: Collector<Out>): NoPromise<Then>;
}

/**
 * What a process function without keys returns.
 *
 * @example
 * return { onRecord: (line, out) => out.emit(line.length) };
 */
export interface RecordHandlers<In, Out, Then = unknown> extends ProcessHooks<Out, Then> {
  onRecord(record: In, out: Collector<Out>): NoPromise<Then>;
}

/**
 * What a keyed process function returns if it sets timers.
 *
 * @example
 * return { onRecord, onTimer: (time, out) => out.emit(`${ctx.key} was silent until ${time}`) };
 */
export interface TimerHandler<Out, Then = unknown> {
  onTimer?(time: number, out: Collector<Out>, domain: TimeDomain): NoPromise<Then>;
}

/**
 * What a keyed process function returns.
 *
 * @example
 * return { onRecord: (ping) => ctx.timers.atEventTime(ping.time + 1000), onTimer: () => state.clear() };
 */
export interface ProcessHandlers<In, Out, Then = unknown>
  extends RecordHandlers<In, Out, Then>, TimerHandler<Out, Then> {}

/**
 * The time that records carry, or that of the machine's clock.
 *
 * @example
 * tumbling('5s', { time: 'processing' });
 */
export type TimeDomain = 'event' | 'processing';

/**
 * Takes what a handler emits, until the handler returns.
 *
 * @example
 * out.emit(order);
 * out.emitTo(rejected, order);
 */
export interface Collector<T> {
  /** Takes a copy, so an object that is kept in state can be emitted and then changed. */
  emit(record: T): void;
  emitTo<Side>(output: SideOutput<Side>, record: Side): void;
}

/**
 * What a step knows of the subtask that it runs in.
 *
 * @example
 * const failures = ctx.metrics.counter('failures');
 */
export interface StepContext {
  /** From 0 to `parallelism - 1`. */
  readonly subtask: number;
  readonly parallelism: number;
  readonly metrics: Metrics;
  /** Aborts when the subtask ends, for whatever reason. */
  readonly signal: AbortSignal;
  /** Processing time, in milliseconds since 1970. Unlike `Date.now()`, a test can set it. */
  now(): number;
}

/**
 * What every process function is given. A state's name finds it again in a snapshot.
 *
 * @example
 * const waiting = ctx.operatorListState<Order>('waiting');
 */
export interface UnkeyedContext extends StepContext {
  /** The event time of the record or event-time timer at hand, if it has one. */
  readonly timestamp: number | undefined;
  /** `-Infinity` before the first watermark, and `Infinity` once the input has ended. */
  readonly watermark: number;
  /** A list for the subtask. At another parallelism, the elements of all subtasks are dealt out evenly. */
  operatorListState<T>(name: string, options?: Versioning<T>): OperatorListState<T>;
  /** A list for the subtask. At every restore, each subtask gets the elements of all. */
  unionListState<T>(name: string, options?: Versioning<T>): OperatorListState<T>;
}

/**
 * What a keyed process function is given.
 *
 * @example
 * const pages = ctx.mapState<string, number>('pages', { ttl: '1h' });
 */
export interface ProcessContext<K> extends UnkeyedContext {
  /** The key of the record or timer at hand. */
  readonly key: K;
  readonly timers: Timers;
  valueState<T>(name: string, options?: StateOptions<T>): ValueState<T>;
  listState<T>(name: string, options?: StateOptions<T>): ListState<T>;
  mapState<MapKey extends Key, V>(name: string, options?: StateOptions<V>): MapState<MapKey, V>;
  reducingState<T>(name: string, reduce: (a: T, b: T) => T, options?: StateOptions<T>): ReducingState<T>;
  aggregatingState<In, Accumulator, Out = Accumulator>(
    name: string,
    aggregate: StateAggregate<In, Accumulator, Out>,
    options?: StateOptions<Accumulator>,
  ): AggregatingState<In, Out>;
}

/**
 * Acts on the key at hand. A key has at most one timer of each kind for a given millisecond.
 *
 * @example
 * ctx.timers.atProcessingTime(ctx.now() + 60_000);
 */
export interface Timers {
  /** Fires once the watermark reaches the time, or else at the next watermark if it has already. */
  atEventTime(time: number): void;
  /** Fires once the clock reaches the time, unless the input has ended by then. */
  atProcessingTime(time: number): void;
  cancelEventTime(time: number): void;
  cancelProcessingTime(time: number): void;
}
