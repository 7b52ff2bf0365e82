// The steps that run a user's function with state of its own.
import type { KeyedProcess } from '../api/process.js';
import type { Sink } from '../api/sink.js';

export type FunctionOperation = ProcessOperation | SinkOperation;

export interface ProcessOperation {
  readonly kind: 'process' | 'async';
  readonly setUp: KeyedProcess<unknown, unknown, unknown>;
}

export interface SinkOperation {
  readonly kind: 'sink';
  readonly sink: Sink<unknown>;
}
