// Every retry uses these delays. They double up to a limit, have jitter, and are never shorter than a server
// requests.
import { sleep, systemClock, type Clock } from '../clock.js';

const DELAYS: Delays = { firstMs: 100, maxMs: 3_000 };
/** A longer Retry-After is most likely an error, and would keep a job down after the server is back. */
const RETRY_AFTER_MS_MAX = 5 * 60_000;

export interface Delays {
  readonly firstMs: number;
  readonly maxMs: number;
}

export interface BackoffOptions {
  readonly delays?: Delays | undefined;
  /** No wait ends later than this after the backoff was created or reset. By default there is no limit. */
  readonly limitMs?: number | undefined;
  /** The signal ends a wait early. */
  readonly signal?: AbortSignal | undefined;
  readonly clock?: Clock | undefined;
  /** Returns a number that is at least 0 and below 1. */
  readonly random?: (() => number) | undefined;
}

/**
 * Spaces out the retries of one operation. Each delay is drawn from the upper half of its range, so that
 * clients do not retry together.
 */
export class Backoff {
  readonly #options: BackoffOptions;
  readonly #clock: Clock;
  #startedAt: number;
  #failures = 0;

  constructor(options: BackoffOptions = {}) {
    this.#options = options;
    this.#clock = options.clock ?? systemClock;
    this.#startedAt = this.#clock.now();
  }

  get remainingMs(): number {
    return this.#startedAt + (this.#options.limitMs ?? Infinity) - this.#clock.now();
  }

  /** Starts again from the first delay, as after a success. */
  reset(): void {
    this.#failures = 0;
    this.#startedAt = this.#clock.now();
  }

  /** Counts a failure and returns the delay before the next retry, for a caller that sets its own timer. */
  nextDelayMs(retryAfterMs = 0): number {
    const { delays = DELAYS, random = Math.random } = this.#options;
    const ceilingMs = Math.min(delays.firstMs * 2 ** this.#failures++, delays.maxMs);
    // The jitter also goes on top of Retry-After, since a server tells all its clients the same time.
    const jitterMs = (ceilingMs / 2) * random();
    return Math.round(Math.max(ceilingMs / 2, Math.min(retryAfterMs, RETRY_AFTER_MS_MAX)) + jitterMs);
  }

  /** Waits until the next retry is due. Returns false at once if no time would be left after the wait. */
  async wait(retryAfterMs = 0): Promise<boolean> {
    const delayMs = this.nextDelayMs(retryAfterMs);
    if (delayMs >= this.remainingMs) return false;
    await sleep(this.#clock, delayMs, this.#options.signal);
    return true;
  }
}

/** Turns a source of random hex ids, which a simulation seeds, into one of numbers from 0 up to 1. */
export function randomFrom(randomId: () => string): () => number {
  return () => Number.parseInt(randomId().slice(-8), 16) / 2 ** 32;
}
