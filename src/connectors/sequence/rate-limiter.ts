import type { SubtaskContext } from '../../api/connector.js';
import { sleep, type Clock } from '../../support/clock.js';

/** Waking less often makes larger batches. */
const PAUSE_MS_MIN = 5;
/** After a longer stall, the lost time is not made up for in a burst. */
const BACKLOG_MS_MAX = 1_000;

/** A `RateLimiter` holds one subtask to its part of a rate for the whole job. */
export class RateLimiter {
  readonly #clock: Clock;
  readonly #signal: AbortSignal;
  readonly #intervalMs: number;
  readonly #startedAt: number;
  /**
   * This is when the next record is due. It counts from the start, so that tiny intervals are not rounded
   * away.
   */
  #dueMs: number;

  constructor(perSecond: number, { parallelism, subtask, signal }: SubtaskContext, clock: Clock) {
    this.#clock = clock;
    this.#signal = signal;
    this.#intervalMs = (1_000 * parallelism) / perSecond;
    this.#startedAt = clock.now();
    // Subtasks take turns, so that a slow rate is even.
    this.#dueMs = (1_000 * subtask) / perSecond;
  }

  /** Waits until records are due, and returns how many. Throws once the subtask has ended. */
  async due(): Promise<number> {
    for (;;) {
      this.#signal.throwIfAborted();
      const elapsedMs = this.#clock.now() - this.#startedAt;
      this.#dueMs = Math.max(this.#dueMs, elapsedMs - BACKLOG_MS_MAX);
      if (this.#dueMs <= elapsedMs) return Math.floor((elapsedMs - this.#dueMs) / this.#intervalMs) + 1;
      await sleep(this.#clock, Math.max(this.#dueMs - elapsedMs, PAUSE_MS_MIN), this.#signal);
    }
  }

  consume(count: number): void {
    this.#dueMs += count * this.#intervalMs;
  }
}
