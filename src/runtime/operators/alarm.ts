import type { TaskServices, Work } from './operator.js';

/** Wakes a step at the earliest of the times that it has requested since it was last woken. */
export class Alarm {
  readonly #task: TaskServices;
  readonly #onDue: () => Work;
  #time = Infinity;
  #cancel: (() => void) | undefined;

  constructor(task: TaskServices, onDue: () => Work) {
    this.#task = task;
    this.#onDue = onDue;
  }

  wakeBy(time: number | undefined): void {
    if (time === undefined || time >= this.#time) return;
    this.#cancel?.();
    this.#time = time;
    this.#cancel = this.#task.schedule(time, () => {
      this.#time = Infinity;
      return this.#onDue();
    });
  }
}
