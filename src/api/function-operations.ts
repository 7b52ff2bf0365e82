// The steps that run a user's function with state of its own.
import type { KeyedBroadcastContext } from './connect.js';
import type { StepContext } from './process.js';
import type { Sink } from './sink.js';

export type FunctionOperation = ProcessOperation | AsyncOperation | SinkOperation;

export interface ProcessOperation {
  readonly kind: 'process';
  /** Set where a built-in step is made of a process function, and is known by this in place of its kind. */
  readonly name?: string;
  /** For a running `sum`, the fields that it is seen to add up. */
  readonly summedFields?: readonly string[];
  readonly keyed: boolean;
  /** With `broadcast`, the second input is one, and has no keys even if the first has. */
  readonly inputs: 'one' | 'two' | 'broadcast';
  /** Gives the handlers, which are checked when it runs. */
  readonly setUp: (context: KeyedBroadcastContext<unknown>) => unknown;
}

export interface AsyncOperation {
  readonly kind: 'async';
  readonly setUp: (context: StepContext) => unknown;
  /** Whether the handlers give an array of results, or just one. */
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
