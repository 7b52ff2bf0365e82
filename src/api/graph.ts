import type { Source } from './source.js';
import type { FunctionOperation } from './function-operations.js';
import type { WindowingOperation } from './windowing-operations.js';

/** What a job's definition records. Every process builds the same one; functions never travel. */
export interface JobGraph {
  readonly name: string;
  /** Each step comes after its inputs, feedback aside, and its id is its index. */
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
  /** `head` starts a chain. `alone` also ends it. */
  chaining?: 'head' | 'alone';
  slotSharingGroup?: string;
}

export interface Input {
  readonly from: number;
  readonly partitioning: Partitioning;
  /** The side output of that step, if it is not its main one. */
  readonly side?: string | undefined;
  /** Set on the second input of a step that tells two apart. */
  readonly second?: boolean | undefined;
  /** It leads back from a later step, and closes a loop. */
  readonly feedback?: boolean | undefined;
}

/** `origin` is the stack of the call of `keyBy` or `partition`, as for a step. */
export type Partitioning =
  | { readonly kind: 'forward' | 'rebalance' | 'rescale' | 'broadcast' | 'global' }
  | {
      readonly kind: 'key';
      readonly keyOf: (record: unknown) => unknown;
      /** The fields that the key function is seen to read. */
      readonly fields?: readonly string[];
      /** The constant keys that the key function is seen to fall back on. */
      readonly fallbacks?: readonly string[];
      readonly origin?: string;
    }
  | {
      readonly kind: 'custom';
      readonly subtaskOf: (record: unknown, parallelism: number) => unknown;
      readonly origin?: string;
    };

export type Operation =
  | { readonly kind: 'source'; readonly source: Source<unknown> }
  | { readonly kind: 'map'; readonly map: (record: unknown) => unknown }
  | { readonly kind: 'filter'; readonly keep: (record: unknown) => unknown }
  | { readonly kind: 'flatMap'; readonly expand: (record: unknown) => Iterable<unknown> }
  /** Where a loop's input and its feedback meet. It hands both on. */
  | { readonly kind: 'iterate' }
  | WatermarksOperation
  | FunctionOperation
  | WindowingOperation;

export interface WatermarksOperation {
  readonly kind: 'watermarks';
  /** The fields that `timestampOf` is seen to read. */
  readonly timestampFields?: readonly string[];
  readonly timestampOf: (record: unknown) => unknown;
  readonly outOfOrdernessMs: number;
  readonly idleAfterMs: number | undefined;
  readonly maxJumpMs: number | undefined;
  readonly alignment: { readonly group: string; readonly maxDriftMs: number } | undefined;
}
