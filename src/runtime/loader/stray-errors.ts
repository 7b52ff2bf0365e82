// A job's code can end its thread without throwing at a caller: by an `error` event with no listener, a
// rejection that nothing awaits, a timer that throws, or process.exit(). Each is a stray error here.
import { syncBuiltinESMExports } from 'node:module';
import { isMainThread } from 'node:worker_threads';
import { textFieldOf } from '../../support/errors.js';
import { stackOf, toFailure, type Failure } from '../../support/failure.js';
import {
  currentOrigin,
  runAsOurs,
  stepOf,
  trackCodeOrigins,
  type CodeOrigin,
} from '../operators/code-origin.js';
import { toJobFailure, userPlaceIn } from './job-failure.js';

export interface StrayError {
  readonly failure: Failure;
  /** The origin is undefined if the error came through a callback that Node cannot trace. */
  readonly origin: CodeOrigin | undefined;
}

/** A listener returns true if it has made the error a failure of its job. */
export type StrayErrorListener = (stray: StrayError) => boolean;

export interface Fallbacks {
  /** Receives an error of the job's code that no listener has claimed. */
  readonly onUnclaimed: (failure: Failure) => void;
  /** Receives an error that nothing links to the job's code. */
  readonly onInternal: (failure: Failure) => void;
  /** Receives the first error of each kind that is left to the job's own listener on `process`. */
  readonly warn: (message: string) => void;
  /**
   * While this returns true, process.exit() outside a step does nothing. At other times the call is reported,
   * and throws.
   */
  readonly ignoresExit?: () => boolean;
}

const UNCAUGHT = 'Nothing caught this error: add an "error" listener or a try block where it arises.';
const UNHANDLED = 'Nothing awaited this promise: await it, or catch its error.';

type StrayEvent = 'uncaughtException' | 'unhandledRejection';

const listeners = new Set<StrayErrorListener>();

/** Returns a function that removes the listener. */
export function onStrayError(listener: StrayErrorListener): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/**
 * Installs the handlers. Call it once in a thread, before the job is loaded. From then on `process.exit` does
 * not exit.
 */
export function catchStrayErrors({ onUnclaimed, onInternal, warn, ignoresExit }: Fallbacks): void {
  trackCodeOrigins();
  const exits = new WeakSet<object>();

  const report = (error: unknown, advice: string): void => {
    const origin = currentOrigin();
    if (!origin && !seemsForeign(error)) return onInternal(toFailure(error));
    const failure = describe(error, origin, advice);
    runAsOurs(() => {
      if (![...listeners].some((listener) => listener({ failure, origin }))) onUnclaimed(failure);
    });
  };
  const listen = (event: StrayEvent, advice: string): void => {
    let hasWarned = false;
    process.on(event, (error: unknown) => {
      if (exits.has(error as object)) return;
      const origin = currentOrigin();
      if (!isLeftToJob(event) || (!origin && !seemsForeign(error))) return report(error, advice);
      if (hasWarned) return;
      hasWarned = true;
      const outcome = `The job continues, since it has its own "${event}" listener. Further such errors are not shown.`;
      runAsOurs(() => warn(describe(error, origin, outcome).message));
    });
  };
  listen('uncaughtException', UNCAUGHT);
  listen('unhandledRejection', UNHANDLED);

  process.exit = (code) => {
    // A commit that wanted to exit must not continue as if all were well.
    if (ignoresExit?.() && !stepOf(currentOrigin())) return undefined as never;
    const error = new Error(
      `The job's code called process.exit(${code ?? ''}). Throw an error to fail the job, or end its input to finish it.`,
    );
    exits.add(error);
    // The error is reported first, since the caller may catch it.
    report(error, '');
    throw error;
  };
  syncBuiltinESMExports();
}

/**
 * A listener besides ours is the job's. An exception in a slot may have interrupted a record's processing, so
 * it always fails the job.
 */
function isLeftToJob(event: StrayEvent): boolean {
  return process.listenerCount(event) > 1 && (event === 'unhandledRejection' || isMainThread);
}

/** Our own code and the libraries bundled with it throw only Errors, and lie in no other folder. */
function seemsForeign(error: unknown): boolean {
  if (textFieldOf(error, 'stack') === undefined) return true;
  return userPlaceIn(stackOf(error), { inPackages: true }) !== undefined;
}

function describe(error: unknown, origin: CodeOrigin | undefined, advice: string): Failure {
  const failure = toJobFailure(error, stepOf(origin));
  if (advice === '') return failure;
  const subject =
    origin && 'module' in origin ? "Code that the job's file started as it loaded has failed. " : '';
  const stop = /[.!?]$/.test(failure.message) ? '' : '.';
  return { ...failure, message: `${subject}${failure.message}${stop} ${advice}` };
}
