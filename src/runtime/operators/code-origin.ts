// Tracks whose code is running, also in the timers, sockets and promises that the code has started. An error
// that nothing catches has no caller, so this is the only way to name its step.
import { AsyncLocalStorage, AsyncResource, createHook } from 'node:async_hooks';
import type { PlannedStep } from '../../graph/plan.js';
import { trackRetryScopes } from '../../support/retry/scope.js';
import { StepError } from './step-error.js';

/** An origin is a step, or the top level of the compiled job at this path. */
export type CodeOrigin = PlannedStep | { readonly module: string };

/** The shared cell holds this value while no step is being called. */
export const NO_STEP = -1;

/** A claim stands for the first step that starts something while the claim is the current origin. */
interface Claim {
  claimedBy: PlannedStep;
}

let origins: AsyncLocalStorage<CodeOrigin | Claim | undefined> | undefined;
let calledStep: Int32Array = Int32Array.of(NO_STEP);
let onFirstUse: (() => void) | undefined;
let runningLoop: SharedOrigin | undefined;

const claimHook = createHook({ init: () => runningLoop?.claim() });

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
  runningLoop?.claim();
  const origin = origins?.getStore();
  return origin && 'claimedBy' in origin ? origin.claimedBy : origin;
}

export function stepOf(origin: CodeOrigin | undefined): PlannedStep | undefined {
  return origin && 'id' in origin ? origin : undefined;
}

/**
 * Works like `runAs` for one step of one task. Node 24 copies the whole async context to enter an origin, so this
 * captures the context at the first call, and then only switches to it.
 */
export class StepOrigin {
  readonly step: PlannedStep;
  #captured: AsyncResource | undefined;

  constructor(step: PlannedStep) {
    this.step = step;
  }

  run<T>(action: () => T): T {
    if (!origins) return action();
    this.#captured ??= runAs(this.step, () => new AsyncResource('StreamJobStep'));
    const outer = calledStep[0] as number;
    calledStep[0] = this.step.id;
    try {
      return this.#captured.runInAsyncScope(action);
    } finally {
      calledStep[0] = outer;
    }
  }
}

/**
 * The steps of one generated loop share an origin, since entering one for each call would cost more than most steps
 * do. A step that starts a timer, a socket or a promise claims that origin, and the loop then enters a new one.
 */
export class SharedOrigin {
  readonly cell = calledStep;
  isClaimed = false;
  readonly #steps: readonly PlannedStep[];
  #claim: Claim;

  constructor(steps: readonly PlannedStep[]) {
    this.#steps = steps;
    this.#claim = { claimedBy: this.#calledStep };
    if (origins && steps.length > 1) claimHook.enable();
  }

  get #calledStep(): PlannedStep {
    return this.#steps.find(({ id }) => id === this.cell[0]) ?? (this.#steps[0] as PlannedStep);
  }

  /** Runs the loop, and names the step that it was calling in an error. */
  run<Input>(loop: (input: Input, index: number) => number, input: Input, index: number): number {
    const outer = this.cell[0] as number;
    // oxlint-disable-next-line typescript/no-this-alias, unicorn/no-this-assignment -- The hook must find this loop.
    runningLoop = this;
    try {
      return origins ? origins.run(this.#claim, loop, input, index) : loop(input, index);
    } catch (error) {
      throw StepError.of(error, this.#calledStep);
    } finally {
      runningLoop = undefined;
      this.cell[0] = outer;
    }
  }

  claim(): void {
    if (!this.isClaimed) this.#claim.claimedBy = this.#calledStep;
    this.isClaimed = true;
  }

  renew(): void {
    this.isClaimed = false;
    this.#claim = { claimedBy: this.#calledStep };
    origins?.enterWith(this.#claim);
  }
}
