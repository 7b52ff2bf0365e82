import { Heap } from 'heap-js';
import { threadClock, type ThreadClock } from '../support/thread-clock.js';

interface Timer {
  readonly time: number;
  readonly order: number;
  callback: (() => void) | undefined;
}

/** A manual clock is processing time that advances only when the test says so. */
export class ManualClock {
  now: number;
  /** Long work still yields in real time, so that it finishes without this clock advancing. */
  readonly forTasks: ThreadClock = {
    ...threadClock,
    now: () => this.now,
    after: (delayMs, callback) => this.at(this.now + delayMs, callback),
  };
  readonly #timers = new Heap<Timer>((a, b) => a.time - b.time || a.order - b.order);
  #count = 0;

  constructor(now: number) {
    this.now = now;
  }

  /** Schedules a callback, and returns a function that cancels it. */
  at(time: number, callback: () => void): () => void {
    const timer: Timer = { time, order: this.#count++, callback };
    this.#timers.push(timer);
    return () => (timer.callback = undefined);
  }

  /** Advances to the earliest timer up to `limit` and fires it. Returns false if there is no such timer. */
  fireNext(limit: number): boolean {
    for (let timer = this.#timers.peek(); timer && timer.time <= limit; timer = this.#timers.peek()) {
      this.#timers.pop();
      if (!timer.callback) continue;
      this.now = Math.max(this.now, timer.time);
      timer.callback();
      return true;
    }
    return false;
  }
}
