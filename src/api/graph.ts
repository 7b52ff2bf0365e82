// The job graph is the plain data that a job's definition records: steps, their operations and their inputs.
// Every process runs the definition and must build the same graph, because functions are never sent between
// processes. The fluent classes build the graph, and nothing here depends on them.

import type { JobFunction, ReadsRecords } from './job-functions.js';
import type { Source } from './source.js';
import type { KeyedBroadcastContext } from './process/two-inputs.js';
import type { StepContext } from './process/process.js';
import type { Sink } from './sink.js';
import type { WindowingOperation } from './windows/operations.js';

export interface JobGraph {
  readonly name: string;
  /** Each step comes after its inputs, except for feedback. A step's id is its index. */
  readonly steps: readonly Step[];
  /** The names of the parameters that the definition read. */
  readonly paramsRead: ReadonlySet<string>;
}

export interface Step extends StepSettings {
  readonly id: number;
  readonly operation: Operation;
  readonly inputs: readonly Input[];
  /** `origin` is the stack of the call that added the step, for errors that no user function throws. */
  readonly origin: string;
}

/** The settings that a job can give any step. */
export interface StepSettings {
  uid?: string;
  name?: string;
  parallelism?: number;
  /** `head` starts a new chain at the step. `alone` also ends the chain after it. */
  chaining?: 'head' | 'alone';
  slotSharingGroup?: string;
}

export interface Input {
  readonly from: number;
  readonly partitioning: Partitioning;
  /** `side` names the side output of the upstream step. It is undefined for the main output. */
  readonly side?: string | undefined;
  /** `second` is true on the second input of a step that tells two inputs apart. */
  readonly second?: boolean | undefined;
  /** A feedback input comes from a later step, and closes a loop. */
  readonly feedback?: boolean | undefined;
}

/**
 * A partitioning says which subtask gets a record. `origin` is the stack of the call of `keyBy` or
 * `partition`.
 */
export type Partitioning =
  | { readonly kind: 'forward' | 'rebalance' | 'rescale' | 'broadcast' | 'global' }
  | (ReadsRecords & {
      readonly kind: 'key';
      readonly keyOf: (record: unknown) => unknown;
      /** The fields that the key function reads, as far as its source text shows. */
      readonly fields?: readonly string[];
      /** The constant keys that the key function falls back on, as far as its source text shows. */
      readonly fallbacks?: readonly string[];
      readonly origin?: string;
    })
  | (ReadsRecords & {
      readonly kind: 'custom';
      readonly subtaskOf: (record: unknown, parallelism: number) => unknown;
      readonly origin?: string;
    });

export type Operation =
  | { readonly kind: 'source'; readonly source: Source<unknown> }
  | (ReadsRecords & { readonly kind: 'map'; readonly map: (record: unknown) => unknown })
  | (ReadsRecords & { readonly kind: 'filter'; readonly keep: (record: unknown) => unknown })
  | (ReadsRecords & { readonly kind: 'flatMap'; readonly expand: (record: unknown) => Iterable<unknown> })
  /** The head of a loop emits both the loop's input and its feedback. */
  | { readonly kind: 'iterate' }
  | WatermarksOperation
  | FunctionOperation
  | WindowingOperation;

export interface WatermarksOperation extends ReadsRecords {
  readonly kind: 'watermarks';
  /** The fields that `timestampOf` reads, as far as its source text shows. */
  readonly timestampFields?: readonly string[];
  readonly timestampOf: (record: unknown) => unknown;
  readonly outOfOrdernessMs: number;
  readonly idleAfterMs: number | undefined;
  readonly maxJumpMs: number | undefined;
  readonly alignment: { readonly group: string; readonly maxDriftMs: number } | undefined;
}

/** A function operation runs a user's handlers or sink, with state of its own. */
export type FunctionOperation = ProcessOperation | AsyncOperation | SinkOperation;

export interface ProcessOperation extends ReadsRecords {
  readonly kind: 'process';
  /** A built-in step that is implemented as a process function goes by this name instead of its kind. */
  readonly name?: string;
  /** The fields that a running `sum` adds up, as far as its argument shows. */
  readonly summedFields?: readonly string[];
  readonly keyed: boolean;
  /** With `broadcast`, the second input is a broadcast, which has no keys even if the first input has. */
  readonly inputs: 'one' | 'two' | 'broadcast';
  /** Returns the user's handlers, which the runtime checks. */
  readonly setUp: (context: KeyedBroadcastContext<unknown>) => unknown;
  /** `givenSetUp` is the job's own function, without its guard. A built-in step has none. */
  readonly givenSetUp?: JobFunction;
}

export interface AsyncOperation {
  readonly kind: 'async';
  readonly setUp: (context: StepContext) => unknown;
  /** Whether the handlers return an array of results instead of one result. */
  readonly hasManyResults: boolean;
  readonly ordered: boolean;
  readonly capacity: number;
  readonly timeoutMs: number | undefined;
  readonly retry: RetryPolicy | undefined;
}

export interface RetryPolicy {
  readonly attempts: number;
  readonly delayMs: number;
  readonly multiplier: number;
  readonly maxDelayMs: number;
  readonly ifError: (error: unknown) => unknown;
  readonly ifResult: (result: unknown) => unknown;
}

export interface SinkOperation {
  readonly kind: 'sink';
  readonly sink: Sink<unknown>;
}
