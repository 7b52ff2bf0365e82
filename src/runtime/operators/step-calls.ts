import type { PlannedStep } from '../../graph/plan.js';
import { runAs, StepOrigin } from './code-origin.js';
import type { Work } from './operator.js';
import { StepError } from './step-error.js';

type Resumed = ReturnType<Work['next']>;

const DONE: Resumed = { value: undefined, done: true };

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
  readonly #origins = new Map<PlannedStep, StepOrigin>();

  work(step: PlannedStep, begin: () => Work): Work {
    let origin = this.#origins.get(step);
    if (!origin) this.#origins.set(step, (origin = new StepOrigin(step)));
    return new StepWork(origin, this.working, begin);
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

/**
 * A step's work is resumed in the step's own context, and its errors name the step. This is a class and not a
 * generator, since each batch and each watermark passes one at every step.
 */
class StepWork implements OpenCall {
  readonly step: PlannedStep;
  readonly #origin: StepOrigin;
  readonly #working: OpenCall[];
  readonly #begin: () => Work;
  #work: Work | undefined;
  #hasEnded = false;

  constructor(origin: StepOrigin, working: OpenCall[], begin: () => Work) {
    this.step = origin.step;
    this.#origin = origin;
    this.#working = working;
    this.#begin = begin;
  }

  [Symbol.iterator](): this {
    return this;
  }

  next(): Resumed {
    if (!this.#work && !this.#hasEnded) this.#working.push(this);
    return this.#resume(() => (this.#work ??= this.#begin()).next());
  }

  throw(error: unknown): Resumed {
    const work = this.#work;
    if (!work || this.#hasEnded) throw error;
    return this.#resume(() => work.throw(error));
  }

  return(): Resumed {
    const work = this.#work;
    return work ? this.#resume(() => work.return()) : DONE;
  }

  #resume(action: () => Resumed): Resumed {
    if (this.#hasEnded) return DONE;
    let resumed = DONE;
    try {
      return (resumed = this.#origin.run(action));
    } catch (error) {
      throw StepError.of(error, this.step);
    } finally {
      this.#hasEnded = resumed.done === true;
      if (this.#hasEnded) this.#working.pop();
    }
  }
}
