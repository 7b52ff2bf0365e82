import type { Collector, KeyedProcess } from '../api/process.js';
import type { Sink } from '../api/sink.js';
import type { Source } from '../api/source.js';
import type { WindowAssigner, WindowInfo } from '../api/windows.js';

/** What a job's definition records. Every process builds the same one; functions never travel. */
export interface JobGraph {
  readonly name: string;
  /** Each step comes after its inputs, and its id is its index. */
  readonly steps: readonly Step[];
  /** The parameters that the job asked for. */
  readonly paramsRead: ReadonlySet<string>;
}

export interface Step extends Labels {
  readonly id: number;
  readonly operation: Operation;
  readonly inputs: readonly Input[];
  /** The stack of the call that added the step, for errors that no user function throws. */
  readonly origin: string;
}

export interface Labels {
  uid?: string;
  name?: string;
  parallelism?: number;
}

export interface Input {
  readonly from: number;
  readonly partitioning: Partitioning;
}

export type Partitioning =
  | { readonly kind: 'forward' }
  | { readonly kind: 'rebalance' }
  | { readonly kind: 'key'; readonly keyOf: (record: unknown) => unknown };

export type Operation =
  | { readonly kind: 'source'; readonly source: Source<unknown> }
  | { readonly kind: 'map'; readonly map: (record: unknown) => unknown }
  | { readonly kind: 'filter'; readonly keep: (record: unknown) => unknown }
  | { readonly kind: 'flatMap'; readonly expand: (record: unknown) => Iterable<unknown> }
  | WatermarksOperation
  | { readonly kind: 'process'; readonly setUp: KeyedProcess<unknown, unknown, unknown> }
  | WindowOperation
  | { readonly kind: 'sink'; readonly sink: Sink<unknown> };

export interface WatermarksOperation {
  readonly kind: 'watermarks';
  readonly timestampOf: (record: unknown) => unknown;
  readonly outOfOrdernessMs: number;
}

export interface WindowOperation {
  readonly kind: 'window';
  readonly assigner: WindowAssigner;
  readonly fold: WindowFold;
}

/** The one form that `aggregate`, `reduce`, `sum` and `process` all take. */
export interface WindowFold<K = unknown, In = unknown, Accumulator = unknown> {
  readonly name: 'aggregate' | 'reduce' | 'sum' | 'process';
  readonly first: (record: In) => Accumulator;
  readonly add: (accumulator: Accumulator, record: In) => Accumulator;
  readonly merge?: (a: Accumulator, b: Accumulator) => Accumulator;
  readonly finish: (accumulator: Accumulator, info: WindowInfo<K>, out: Collector<unknown>) => void;
}
