import { setMaxListeners } from 'node:events';
import { Committer } from '../../../api/committer.js';
import type { ConnectorContext } from '../../../api/connector.js';
import type { Sink } from '../../../api/sink.js';
import type { PlannedStep } from '../../../graph/plan.js';
import { sleep, type Clock } from '../../../support/clock.js';
import type { Logger } from '../../../support/logger.js';
import { describeWait } from '../../control/stalls.js';
import { labelOf, toJobFailure } from '../../loader/job-failure.js';
import { runAs } from '../../operators/code-origin.js';

/** A committer gets as long to close as a task does. */
const CLOSE_MS_MAX = 2_500;

export interface ScopeEnvironment {
  readonly clock: Clock;
  readonly logger: Logger;
  /** Resolves once pending stray errors have been reported. Simulations leave it out. */
  readonly nextTurn?: () => Promise<void>;
}

/**
 * Holds what the connectors have opened in the JobManager, from the beginning of an attempt to its end.
 * In between, a stray error of the job's code fails the attempt.
 */
export class ConnectorScope {
  readonly #environment: ScopeEnvironment;
  readonly #committers = new Map<PlannedStep, Committer>();
  #failure = new AbortController();
  #ending = new AbortController();
  #isOpen = false;
  #closing: Promise<unknown> = Promise.resolve();

  constructor(environment: ScopeEnvironment) {
    this.#environment = environment;
  }

  /** This signal aborts at a stray error, with a JobFailedError as its reason. */
  get failed(): AbortSignal {
    return this.#failure.signal;
  }

  /** This signal aborts when the attempt ends. */
  get ended(): AbortSignal {
    return this.#ending.signal;
  }

  open(): void {
    this.#failure = new AbortController();
    this.#ending = new AbortController();
    setMaxListeners(0, this.#ending.signal);
    this.#isOpen = true;
  }

  /** Fails the attempt. Returns false if there is no attempt to fail. */
  fail(error: Error): boolean {
    if (!this.#isOpen || this.failed.aborted) return false;
    this.#failure.abort(error);
    return true;
  }

  async nextTurn(): Promise<void> {
    await this.#environment.nextTurn?.();
  }

  committerOf(step: PlannedStep, sink: Sink<unknown>, context: ConnectorContext): Committer {
    const committer = this.#committers.get(step) ?? new Committer(sink, context);
    this.#committers.set(step, committer);
    return committer;
  }

  /**
   * Closes the committers, and returns the attempt's stray error, if any. The call is idempotent and never
   * rejects.
   */
  async close(): Promise<Error | undefined> {
    const stray = this.#isOpen ? (this.failed.reason as Error | undefined) : undefined;
    this.#isOpen = false;
    this.#ending.abort();
    const closings = Array.from(this.#committers, ([step, committer]) =>
      this.#closeCommitter(step, committer),
    );
    this.#committers.clear();
    await (this.#closing = Promise.all([this.#closing, ...closings]).then(() => undefined));
    return stray;
  }

  async #closeCommitter(step: PlannedStep, committer: Committer): Promise<void> {
    const { clock, logger } = this.#environment;
    const closed = new AbortController();
    runAs(step, () => committer.close())
      .catch((error: unknown) => logger.warn(`While closing: ${toJobFailure(error, step).message}`))
      .finally(() => closed.abort());
    await sleep(clock, CLOSE_MS_MAX, closed.signal);
    if (!closed.signal.aborted)
      logger.warn(`${describeWait(labelOf(step), 'close()', CLOSE_MS_MAX)} It is abandoned.`);
  }
}
