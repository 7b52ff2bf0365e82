import type { SideOutput } from './side-output.js';

export type KeyPart = string | number | bigint | boolean;

/** Keys are compared by value. For several fields, give a tuple. */
export type Key = KeyPart | readonly KeyPart[];

/** Runs once in each subtask: declare the state here, and return what handles records and timers. */
export type KeyedProcess<K, In, Out> = (context: ProcessContext<K>) => ProcessHandlers<In, Out>;

export interface ProcessHandlers<In, Out> {
  onRecord(record: In, out: Collector<Out>): void;
  onTimer?(time: number, out: Collector<Out>, domain: TimeDomain): void;
}

export type TimeDomain = 'event' | 'processing';

export interface Collector<T> {
  /** Takes a copy, so an object that is kept in state can be emitted and then changed. */
  emit(record: T): void;
  emitTo<Side>(output: SideOutput<Side>, record: Side): void;
}

export interface ProcessContext<K> {
  /** The key of the record or timer at hand. */
  readonly key: K;
  /** The event time of the record or event-time timer at hand, if it has one. */
  readonly timestamp: number | undefined;
  /** `-Infinity` before the first watermark, and `Infinity` once the input has ended. */
  readonly watermark: number;
  readonly timers: Timers;
  /** One value for each key. The name finds it again in a snapshot. */
  valueState<T>(name: string): ValueState<T>;
}

/** Acts on the key at hand. */
export interface ValueState<T> {
  get(): T | undefined;
  /** Setting `undefined` clears. */
  set(value: T): void;
  clear(): void;
}

/** Acts on the key at hand. A key has at most one timer of each kind for a given millisecond. */
export interface Timers {
  /** Fires once the watermark reaches the time, and at the latest when the input ends. */
  atEventTime(time: number): void;
  /** Fires once the clock reaches the time, unless the input has ended by then. */
  atProcessingTime(time: number): void;
  cancelEventTime(time: number): void;
  cancelProcessingTime(time: number): void;
}
