// The delays of the one retry policy: they double up to a limit, have jitter, and are never shorter than a server asks for.
import { sleep, systemClock, type Clock } from '../clock.js';

const DELAYS: Delays = { firstMs: 100, maxMs: 3_000 };
/** A longer Retry-After is more likely a mistake than a wish, and would keep a job down after the server is back. */
const RETRY_AFTER_MS_MAX = 5 * 60_000;

export interface Delays {
  readonly firstMs: number;
  readonly maxMs: number;
}

export interface BackoffOptions {
  readonly delays?: Delays | undefined;
  /** No wait ends later than this after the backoff was made or reset. Without a limit, it waits for ever. */
  readonly limitMs?: number | undefined;
  /** The signal cuts a wait short. */
  readonly signal?: AbortSignal | undefined;
  readonly clock?: Clock | undefined;
  /** Gives a number from 0 up to 1. */
  readonly random?: (() => number) | undefined;
}

/** Spaces out the tries of one piece of work. Each delay is drawn from its upper half, so that rivals fall out of step. */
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

  /** Counts a failure and gives the delay before the next try, for a caller that sets its own timer. */
  nextDelayMs(retryAfterMs = 0): number {
    const { delays = DELAYS, random = Math.random } = this.#options;
    const ceilingMs = Math.min(delays.firstMs * 2 ** this.#failures++, delays.maxMs);
    // The jitter also goes on top of Retry-After, since a server tells all its clients the same time.
    const jitterMs = (ceilingMs / 2) * random();
    return Math.round(Math.max(ceilingMs / 2, Math.min(retryAfterMs, RETRY_AFTER_MS_MAX)) + jitterMs);
  }

  /** Waits for the next try. Gives false, at once, if no time would be left after the wait. */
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
