import type { AsyncCall, AsyncHandlers } from '../../../../api/process/async.js';
import { describeValue } from '../../../../api/checks.js';
import { unexpectedPromiseError } from '../../../../api/synchronous.js';
import { formatDuration } from '../../../../config/duration.js';
import type { AsyncOperation, RetryPolicy } from '../../../../api/graph.js';
import type { Clock } from '../../../../support/clock.js';
import { isThenable } from '../../../../support/promises.js';
import { detach } from '../../../values/copier.js';
import type { Call } from './queue.js';

export interface CallOutcomes {
  finish(call: Call, results: readonly unknown[]): void;
  fail(error: unknown): void;
}

/** A running call has started and has no outcome yet. */
interface RunningCall {
  readonly call: Call;
  readonly deadline: number;
  /** The controller is created on first use, since it costs more than all the rest of a call. */
  abortController?: AbortController;
  cancelRetry?: () => void;
}

class Attempt implements AsyncCall {
  readonly attempt: number;
  readonly #running: RunningCall;

  constructor(running: RunningCall, attempt: number) {
    this.attempt = attempt;
    this.#running = running;
  }

  get signal(): AbortSignal {
    return (this.#running.abortController ??= new AbortController()).signal;
  }
}

/**
 * A `Caller` runs the user's calls, with their retries and timeouts. It runs outside the task's turn, so it
 * only reports outcomes.
 */
export class Caller {
  readonly #operation: AsyncOperation;
  readonly #handlers: AsyncHandlers<unknown, unknown>;
  readonly #clock: Clock;
  readonly #outcomes: CallOutcomes;
  /** The calls are in the order of their deadlines, so one timer serves them all. */
  readonly #running = new Set<RunningCall>();
  #cancelTimer: (() => void) | undefined;

  constructor(
    operation: AsyncOperation,
    handlers: AsyncHandlers<unknown, unknown>,
    clock: Clock,
    outcomes: CallOutcomes,
  ) {
    this.#operation = operation;
    this.#handlers = handlers;
    this.#clock = clock;
    this.#outcomes = outcomes;
  }

  start(call: Call): void {
    const { timeoutMs } = this.#operation;
    const running = { call, deadline: timeoutMs === undefined ? Infinity : this.#clock.now() + timeoutMs };
    this.#running.add(running);
    if (timeoutMs !== undefined) this.#cancelTimer ??= this.#clock.after(timeoutMs, () => this.#timeOutDue());
    void this.#attempt(running, 1);
  }

  close(): void {
    this.#cancelTimer?.();
    for (const running of this.#running) this.#cancel(running, undefined);
  }

  /** Runs one attempt of a call. The promise never rejects. */
  async #attempt(running: RunningCall, attempt: number): Promise<void> {
    let outcome: unknown;
    let hasFailed = false;
    try {
      outcome = await this.#handlers.onRecord(detach(running.call.input), new Attempt(running, attempt));
    } catch (error) {
      outcome = error;
      hasFailed = true;
    }
    if (!this.#running.has(running)) return;

    try {
      const { retry } = this.#operation;
      if (retry && attempt < retry.attempts && (hasFailed ? retry.ifError : retry.ifResult)(outcome)) {
        const runRetry = (): void => void this.#attempt(running, attempt + 1);
        running.cancelRetry = this.#clock.after(delayAfter(attempt, retry), runRetry);
        return;
      }
      this.#running.delete(running);
      if (hasFailed) this.#outcomes.fail(outcome);
      else this.#outcomes.finish(running.call, this.#resultsIn(outcome, 'onRecord'));
    } catch (error) {
      this.#outcomes.fail(error);
    }
  }

  #timeOutDue(): void {
    const now = this.#clock.now();
    this.#cancelTimer = undefined;
    for (const running of this.#running) {
      if (running.deadline > now) {
        this.#cancelTimer = this.#clock.after(running.deadline - now, () => this.#timeOutDue());
        return;
      }
      this.#timeOut(running);
    }
  }

  #timeOut(running: RunningCall): void {
    const problem = `A call took longer than the timeout of ${formatDuration(this.#operation.timeoutMs ?? 0)}.`;
    this.#cancel(running, new DOMException(problem, 'TimeoutError'));
    try {
      if (!this.#handlers.onTimeout)
        throw new Error(`${problem} Raise it, or give onTimeout for a fallback.`);
      const fallback = this.#handlers.onTimeout(detach(running.call.input));
      this.#outcomes.finish(running.call, this.#resultsIn(fallback, 'onTimeout'));
    } catch (error) {
      this.#outcomes.fail(error);
    }
  }

  #cancel(running: RunningCall, reason: unknown): void {
    this.#running.delete(running);
    running.cancelRetry?.();
    (running.abortController ??= new AbortController()).abort(reason);
  }

  #resultsIn(outcome: unknown, handler: string): readonly unknown[] {
    if (!this.#operation.hasManyResults) return [outcome];
    if (!Array.isArray(outcome)) {
      throw new TypeError(
        `${handler} of processAsync() must return an array of results, not ${describeValue(outcome)}.`,
      );
    }
    if (!outcome.some(isThenable)) return outcome;
    const problem = `${handler} of processAsync() returned a promise among its results`;
    throw unexpectedPromiseError(outcome, problem, 'Await them first, as with Promise.all().');
  }
}

function delayAfter(attempt: number, { delayMs, multiplier, maxDelayMs }: RetryPolicy): number {
  return delayMs === 0 ? 0 : Math.min(Math.round(delayMs * multiplier ** (attempt - 1)), maxDelayMs);
}
