// Tracks whose code is running, also in the timers, sockets and promises that the code has started. An error
// that nothing catches has no caller, so this is the only way to name its step.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { PlannedStep } from '../../graph/plan.js';
import { trackRetryScopes } from '../../support/retry/scope.js';

/** An origin is a step, or the top level of the compiled job at this path. */
export type CodeOrigin = PlannedStep | { readonly module: string };

/** The shared cell holds this value while no step is being called. */
export const NO_STEP = -1;

let origins: AsyncLocalStorage<CodeOrigin | undefined> | undefined;
let calledStep: Int32Array = Int32Array.of(NO_STEP);
let onFirstUse: (() => void) | undefined;

/**
 * Starts tracking, which costs a little for each promise, so tests run without it. Another thread can read in
 * `cell` the id of the step that is being called, even while this thread is blocked.
 */
export function trackCodeOrigins(cell = calledStep): void {
  origins ??= new AsyncLocalStorage();
  trackRetryScopes();
  calledStep = cell;
}

/** The main thread of a TaskManager or of Flink's agent runs no code of the job, and so never calls `action`. */
export function beforeFirstJobCode(action: () => void): void {
  onFirstUse = action;
}

export function runAs<T>(origin: CodeOrigin, action: () => T): T {
  if (!origins) return action();
  onFirstUse?.();
  onFirstUse = undefined;
  const outer = calledStep[0] as number;
  calledStep[0] = 'id' in origin ? origin.id : NO_STEP;
  try {
    return origins.run(origin, action);
  } finally {
    calledStep[0] = outer;
  }
}

/**
 * Runs the action without an origin, so that what our code starts on the job's behalf is not attributed to
 * the job.
 */
export function runAsOurs<T>(action: () => T): T {
  return origins ? origins.run(undefined, action) : action();
}

export function currentOrigin(): CodeOrigin | undefined {
  return origins?.getStore();
}

export function stepOf(origin: CodeOrigin | undefined): PlannedStep | undefined {
  return origin && 'id' in origin ? origin : undefined;
}
