import { messageOf } from './errors.js';
import { redact } from './secrets.js';

/** An error as plain data, to cross threads, processes and REST. */
export interface Failure {
  /** `input` and `state` stand for InputError and StateError, which no restart can mend. */
  readonly kind: 'input' | 'state' | 'runtime';
  /** Complete by itself: it names the step and the line in the user's file, where there is one. */
  readonly message: string;
  readonly stack?: string;
  /** A TaskManager or a connection was lost, which says nothing against the job's code. */
  readonly lostWorker?: boolean;
}

const MESSAGE_LENGTH_MAX = 2_000;
const STACK_LENGTH_MAX = 8_000;

export function toFailure(error: unknown): Failure {
  const message = redact(messageOf(error)).slice(0, MESSAGE_LENGTH_MAX);
  if (!(error instanceof Error)) return { kind: 'runtime', message };
  // By name, since a connector from npm may bring its own copy of these classes.
  if (error.name === 'InputError') return { kind: 'input', message };
  if (error.name === 'StateError') return { kind: 'state', message };
  return { kind: 'runtime', message, stack: error.stack && redact(error.stack).slice(0, STACK_LENGTH_MAX) };
}
