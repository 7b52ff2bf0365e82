import type { ThreadClock } from '../../../support/thread-clock.js';

/**
 * Measures the thread's work outside any task, since a task last had the thread. Async code gives no notice
 * when it resumes after an `await`, but the event loop knows how long it has waited, and the rest of the time
 * was work.
 */
export class UnclaimedTime {
  readonly #clock: ThreadClock;
  #workedMs = 0;

  constructor(clock: ThreadClock) {
    this.#clock = clock;
  }

  /** Marks the thread's work so far as accounted for. */
  clear(): void {
    this.#workedMs = this.#clock.workedMs();
  }

  /** Returns the unclaimed milliseconds, and clears them. */
  claim(): number {
    const before = this.#workedMs;
    this.clear();
    return this.#workedMs - before;
  }
}
