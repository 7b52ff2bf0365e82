import type { Clock } from '../../../support/clock.js';
import type { Work } from '../../operators/operator.js';

/** Queues the work that a task's steps have posted or scheduled, which runs between two batches. */
export class TaskTimers {
  readonly #clock: Clock;
  readonly #wake: () => void;
  readonly #waiting = new Set<() => void>();
  readonly #due: { readonly work: () => Work; readonly isTimed: boolean }[] = [];
  #isTimeStopped = false;

  constructor(clock: Clock, wake: () => void) {
    this.#clock = clock;
    this.#wake = wake;
  }

  post(work: () => Work, isTimed = false): void {
    this.#due.push({ work, isTimed });
    this.#wake();
  }

  schedule(time: number, work: () => Work): () => void {
    const cancel = this.#clock.after(time - this.#clock.now(), () => {
      this.#waiting.delete(cancel);
      this.post(work, true);
    });
    this.#waiting.add(cancel);
    return () => {
      this.#waiting.delete(cancel);
      cancel();
    };
  }

  poll(): Work | undefined {
    for (let next = this.#due.shift(); next; next = this.#due.shift()) {
      if (!next.isTimed || !this.#isTimeStopped) return next.work();
    }
    return undefined;
  }

  /** Stops the processing-time timers. As in Flink, none fires once the input has ended. */
  stopTime(): void {
    this.#isTimeStopped = true;
    for (const cancel of this.#waiting) cancel();
  }
}
