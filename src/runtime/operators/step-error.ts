import type { PlannedStep } from '../../graph/plan.js';

/** A step, or a call of `keyBy`, which errors name in the same way. */
export type FailedStep = Pick<PlannedStep, 'name' | 'origin'>;

/** Marks an error with the step that met it, on its way up through the steps before. */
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
