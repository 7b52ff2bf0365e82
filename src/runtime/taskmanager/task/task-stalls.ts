import type { PlannedStep } from '../../../graph/plan.js';
import { formatSpan } from '../../../support/figures.js';
import { describeWait, STALL_MS_MIN, type Stall } from '../../control/stalls.js';
import { labelOf } from '../../loader/job-failure.js';
import type { RunningStep } from '../../operators/chain.js';
import type { StepCalls } from '../../operators/step-calls.js';

export interface StepStall extends Stall {
  readonly stepId: number;
}

/** Finds the call that holds a task up by sampling its open calls, so that no call has to read the clock. */
export class TaskStalls {
  readonly #calls: StepCalls;
  readonly #steps: readonly RunningStep[];
  /** Each open call is mapped to the time at which it was first seen. */
  #seenAt = new WeakMap<object, number>();

  constructor(calls: StepCalls, steps: readonly RunningStep[]) {
    this.#calls = calls;
    this.#steps = steps;
  }

  find(now: number, isBackPressured: boolean): StepStall | undefined {
    // A task that waits for credit is held up by another.
    if (isBackPressured) this.#seenAt = new WeakMap();
    const stallOf = (call: object, step: PlannedStep, hook: string | undefined): StepStall[] => {
      const ms = now - (this.#seenAt.get(call) ?? now);
      if (ms === 0) this.#seenAt.set(call, now);
      return ms < STALL_MS_MIN ? [] : [{ stepId: step.id, ms, message: describe(step, hook, ms) }];
    };

    const hooks = [...this.#calls.awaited].flatMap((call) => stallOf(call, call.step, call.hook));
    const [innermost] = this.#calls.working.flatMap((call) => stallOf(call, call.step, undefined)).reverse();
    const asyncCalls = this.#steps.flatMap(({ step, operator: { oldestCall } }) =>
      oldestCall ? stallOf(oldestCall, step, 'the call for a record') : [],
    );
    const isAsync = asyncCalls.some(({ stepId }) => stepId === innermost?.stepId);
    // A sink's prepare() waits behind its write(), and a write() behind the prepare() before it.
    const calls = [...hooks, ...(innermost && !isAsync ? [innermost] : [])];
    return calls.toSorted((a, b) => b.ms - a.ms)[0] ?? asyncCalls[0];
  }
}

function describe(step: PlannedStep, hook: string | undefined, ms: number): string {
  const isSink = step.operation.kind === 'sink';
  // A sink is closed only once its last call has returned.
  if (isSink && hook === 'close()') return describeWait(labelOf(step), 'close(), or the call before it,', ms);
  if (hook !== undefined) return describeWait(labelOf(step), hook, ms);
  if (isSink) return describeWait(labelOf(step), 'write() or finish()', ms);
  return `${labelOf(step)} has worked on one batch of records or timers for ${formatSpan(ms)}.`;
}
