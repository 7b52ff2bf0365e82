import type { PlannedStep } from '../../graph/plan.js';

/** An error names a step, or a call of `keyBy`, by these fields. */
export type FailedStep = Pick<PlannedStep, 'name' | 'origin'>;

/** Wraps an error with the step in which it occurred, while it propagates through the upstream steps. */
export class StepError extends Error {
  readonly step: FailedStep;

  private constructor(cause: unknown, step: FailedStep) {
    super(`Step "${step.name}" failed`, { cause });
    this.step = step;
  }

  static of(error: unknown, step: FailedStep): StepError {
    return error instanceof StepError ? error : new StepError(error, step);
  }
}
