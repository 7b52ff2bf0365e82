import { InputError } from '../../support/errors.js';
import type { OperatorSetup } from './operator.js';
import { StepError } from './step-error.js';

const ADVICE =
  'Make asynchronous calls in mapAsync() or processAsync(), and delay work with ctx.timers and onTimer.';

/**
 * Reports that a job used a handler's arguments after its call had returned, as in a `then` or a
 * `setTimeout`.
 */
export class LateUse {
  readonly #setup: OperatorSetup;
  #hasWarned = false;

  constructor(setup: OperatorSetup) {
    this.#setup = setup;
  }

  /**
   * Fails the task directly, since the job's callback may catch a thrown error. The failure is an InputError,
   * because a restart could continue from a checkpoint that lacks the lost records.
   */
  fail(problem: string): InputError {
    const { task, step } = this.#setup;
    const error = new InputError(`${problem} ${ADVICE}`);
    if (task.connectorContext(step).signal.aborted) this.warn(problem);
    else task.fail(StepError.of(error, step));
    // A task that has just failed needs no warning of the same error.
    this.#hasWarned = true;
    return error;
  }

  warn(problem: string): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    this.#setup.task.warn(`Step "${this.#setup.step.name}": ${problem} ${ADVICE}`);
  }
}
