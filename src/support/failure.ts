import { causeChainOf, isOutage, messageOf, retryAfterOf, textFieldOf } from './errors.js';
import { redact } from './secrets.js';

/** A Failure is an error as plain data, which can cross threads, processes and REST. */
export interface Failure {
  /** `input` and `state` stand for InputError and StateError, which no restart can fix. */
  readonly kind: 'input' | 'state' | 'runtime';
  /**
   * The message is complete by itself: it names the step and the line in the user's file, where there is one.
   */
  readonly message: string;
  readonly stack?: string;
  /** Whether a TaskManager or a connection was lost, which is not the fault of the job's code. */
  readonly lostWorker?: boolean;
  /** Whether a TaskManager went silent or a connection broke, without any process being seen to die. */
  readonly disconnected?: boolean;
  /** Whether the error was an OutageError, in which case the failure is not counted. */
  readonly outage?: boolean;
  readonly retryAfterMs?: number;
  /** Whether the error was an ExpiredError. */
  readonly expired?: boolean;
}

const MESSAGE_LENGTH_MAX = 2_000;
const STACK_LENGTH_MAX = 8_000;

export function toFailure(error: unknown): Failure {
  const message = shorten(redact(messageOf(error)), MESSAGE_LENGTH_MAX);
  // Classes are matched by name, since a connector from npm may bring its own copy of them.
  const name = textFieldOf(error, 'name');
  if (name === 'InputError') return { kind: 'input', message };
  if (name === 'StateError') return { kind: 'state', message };
  if (name === 'ExpiredError') return { kind: 'runtime', message, expired: true };
  if (isOutage(error)) return { kind: 'runtime', message, outage: true, retryAfterMs: retryAfterOf(error) };
  const stack = stackOf(error);
  if (stack === undefined) return { kind: 'runtime', message };
  return { kind: 'runtime', message, stack: shorten(redact(stack), STACK_LENGTH_MAX) };
}

/** Returns the stacks of the error and of its causes, outermost first. */
export function stackOf(error: unknown): string | undefined {
  const stacks = causeChainOf(error).flatMap((link) => textFieldOf(link, 'stack') ?? []);
  return stacks.length > 0 ? stacks.join('\nCaused by: ') : undefined;
}

/** Removes the middle of a long text, since the root cause comes at its end. */
function shorten(text: string, lengthMax: number): string {
  if (text.length <= lengthMax) return text;
  const tailLength = lengthMax / 4;
  return `${text.slice(0, lengthMax - tailLength - 1)}…${text.slice(-tailLength)}`;
}
