import type { PlannedStep } from '../../graph/plan.js';
import { runAs } from './code-origin.js';
import type { Work } from './operator.js';
import { StepError } from './step-error.js';

/**
 * An open call is a call into a step that has not ended. Its identity tells it apart from the step's next
 * call.
 */
export interface OpenCall {
  readonly step: PlannedStep;
  /**
   * `hook` names the method, such as `open()`. It is undefined for work on a batch, a watermark or a timer.
   */
  readonly hook?: string;
}

/**
 * Makes a task's calls into its steps, so that each error and each call that never ends can be attributed to
 * a step.
 */
export class StepCalls {
  /** `working` is the stack of the work under way. Each step in it has called the next. */
  readonly working: OpenCall[] = [];
  readonly awaited = new Set<OpenCall>();

  *work(step: PlannedStep, begin: () => Work): Work {
    this.working.push({ step });
    try {
      yield* resumedAs(step, runAs(step, begin));
    } catch (error) {
      throw StepError.of(error, step);
    } finally {
      this.working.pop();
    }
  }

  /** Calls a step's hook synchronously, and tracks it until its result has settled. */
  async hook<T>(step: PlannedStep, hook: string, call: () => T | Promise<T>): Promise<T> {
    const open = { step, hook };
    this.awaited.add(open);
    try {
      return await runAs(step, call);
    } catch (error) {
      throw StepError.of(error, step);
    } finally {
      this.awaited.delete(open);
    }
  }
}

/** A generator resumes in its caller's context, so the step's own is entered each time. */
function resumedAs(step: PlannedStep, work: Work): Pick<Work, typeof Symbol.iterator> {
  const next = (): ReturnType<Work['next']> => work.next();
  const iterator = {
    next: () => runAs(step, next),
    throw: (error: unknown) => runAs(step, () => work.throw(error)),
    return: () => runAs(step, () => work.return()),
  };
  return { [Symbol.iterator]: () => iterator as Work };
}
