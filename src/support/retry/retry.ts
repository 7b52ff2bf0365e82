// The retry policy decides how long an operation is retried. Within a retry scope, an outage is waited out
// however long it lasts. Every other error is retried briefly and then thrown.
import { setMaxListeners } from 'node:events';
import { sleep, systemClock, type Clock } from '../clock.js';
import { isOutage, messageOf, retryAfterOf } from '../errors.js';
import { formatSpan } from '../figures.js';
import { Backoff, type BackoffOptions } from './backoff.js';
import { currentRetryScope } from './scope.js';

const QUIET_MS = 1_000;

export interface RetryOptions extends Omit<BackoffOptions, 'limitMs'> {
  /**
   * The time limit for an error that is not an outage, and for any error outside a scope. The error is then
   * thrown.
   */
  readonly briefMs: number;
  /**
   * A time limit that replaces all others, such as one that the user set. A RetryLimitError is thrown when it
   * expires.
   */
  readonly limitMs?: number | undefined;
  /** If this is set, `limitMs` counts from this time, so that it also covers the first try. */
  readonly startedAt?: number;
  /** How long the errors must last before status shows them. */
  readonly quietMs?: number;
}

/** The retries have reached `limitMs`. This is not an outage, so it counts as a failure of the job. */
export class RetryLimitError extends Error {}

/** Tracks one series of failed tries. Each limit counts from the first failure. */
export class Retry {
  readonly #options: RetryOptions;
  readonly #scope = currentRetryScope();
  readonly #clock: Clock;
  readonly #backoff: Backoff;
  #failingSince: number | undefined;
  #briefSince: number | undefined;

  constructor(options: RetryOptions) {
    this.#options = options;
    this.#clock = options.clock ?? this.#scope?.waits.clock ?? systemClock;
    this.#backoff = new Backoff({ delays: options.delays, random: options.random, clock: this.#clock });
  }

  get isInScope(): boolean {
    return this.#scope !== undefined;
  }

  /** Resolves when the next retry is due, and rejects if there is to be none. */
  async wait(error: unknown): Promise<void> {
    const signals = [this.#options.signal ?? [], this.#scope?.signal ?? []].flat();
    try {
      const delayMs = this.#nextDelayMs(error);
      this.#scope?.waits.record(this, messageOf(error), this.#options.quietMs ?? QUIET_MS);
      await sleepUnlessAborted(this.#clock, delayMs, signals);
    } catch (reason) {
      this.end();
      throw reason;
    }
  }

  /** Ends the series after a success, or when the work is dropped. The next failure begins a new series. */
  end(): void {
    if (this.#failingSince === undefined) return;
    this.#failingSince = this.#briefSince = undefined;
    this.#backoff.reset();
    this.#scope?.waits.end(this);
  }

  #nextDelayMs(error: unknown): number {
    const { limitMs, briefMs, startedAt } = this.#options;
    const now = this.#clock.now();
    const retryAfterMs = retryAfterOf(error) ?? 0;
    this.#failingSince ??= now;
    this.#briefSince = this.#scope && isOutage(error) ? undefined : (this.#briefSince ?? now);

    const deadline =
      limitMs === undefined
        ? (this.#briefSince ?? Infinity) + briefMs
        : (startedAt ?? this.#failingSince) + limitMs;
    // The last retry comes at the deadline, unless the server has requested a longer delay.
    if (now + retryAfterMs < deadline)
      return Math.min(this.#backoff.nextDelayMs(retryAfterMs), deadline - now);
    if (limitMs === undefined) throw error;
    throw new RetryLimitError(
      `${messageOf(error).replace(/\.?$/, '.')} It was tried for ${formatSpan(limitMs)}.`,
    );
  }
}

/** Runs an idempotent action, and retries it by the policy. */
export async function retrying<T>(
  options: RetryOptions,
  action: () => Promise<T>,
  isWorthRetrying: (error: unknown) => boolean = isOutage,
): Promise<T> {
  const retry = new Retry(options);
  try {
    for (;;) {
      try {
        return await action();
      } catch (error) {
        if (!isWorthRetrying(error)) throw error;
        await retry.wait(error);
      }
    }
  } finally {
    retry.end();
  }
}

/**
 * This avoids AbortSignal.any, which would leave a reference in each signal for every wait of a long outage.
 */
async function sleepUnlessAborted(
  clock: Clock,
  delayMs: number,
  signals: readonly AbortSignal[],
): Promise<void> {
  const aborted = new AbortController();
  const abort = (): void => aborted.abort();
  for (const signal of signals) signal.throwIfAborted();
  for (const signal of signals) {
    // Any number of requests may wait in one scope.
    setMaxListeners(0, signal);
    signal.addEventListener('abort', abort);
  }
  await sleep(clock, delayMs, aborted.signal);
  for (const signal of signals) signal.removeEventListener('abort', abort);
  for (const signal of signals) signal.throwIfAborted();
}
