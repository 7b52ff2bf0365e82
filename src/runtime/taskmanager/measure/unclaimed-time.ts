import type { ThreadClock } from '../../../support/thread-clock.js';

/**
 * The thread's work outside any task, since a task last had it. Async code that goes on after an `await` tells
 * nobody when it does, but the event loop knows how long it has waited, and the rest was work.
 */
export class UnclaimedTime {
  readonly #clock: ThreadClock;
  #workedMs = 0;

  constructor(clock: ThreadClock) {
    this.#clock = clock;
  }

  /** The thread's work until now is accounted for. */
  clear(): void {
    this.#workedMs = this.#clock.workedMs();
  }

  /** Gives the milliseconds, each only once. */
  claim(): number {
    const before = this.#workedMs;
    this.clear();
    return this.#workedMs - before;
  }
}
