import type { TaskServices, Work } from '../operator.js';

const CHECK_INTERVAL_MS_MAX = 200;
const CHECKS_MIN = 4;

interface Silence {
  checks: number;
  /** `turns` is the number of turns that the split had had at the last check. */
  turns: number;
}

/**
 * Finds the splits that have produced no record for a while. Silence is counted in checks, which run between
 * batches, so time in which the task was held up counts as one check however long it was.
 */
export class IdleSplits {
  readonly #task: TaskServices;
  readonly #onChange: () => Work;
  readonly #checkIntervalMs: number;
  readonly #checksAllowed: number;
  readonly #silences = new Map<number, Silence>();

  constructor(idleAfterMs: number, task: TaskServices, onChange: () => Work) {
    this.#task = task;
    this.#onChange = onChange;
    this.#checkIntervalMs = Math.min(CHECK_INTERVAL_MS_MAX, Math.ceil(idleAfterMs / CHECKS_MIN));
    this.#checksAllowed = Math.ceil(idleAfterMs / this.#checkIntervalMs);
  }

  start(): void {
    this.#task.schedule(this.#task.now() + this.#checkIntervalMs, () => this.#check());
  }

  has(split: number): boolean {
    // The comparison is strict, because the first check may come straight after a record.
    return (this.#silences.get(split)?.checks ?? 0) > this.#checksAllowed;
  }

  markActive(split: number): void {
    this.#silences.set(split, { checks: 0, turns: this.#task.splits.turnsOf(split) });
  }

  forget(split: number): void {
    this.#silences.delete(split);
  }

  #check(): Work {
    const { splits } = this.#task;
    for (const split of splits.unfinished.keys()) {
      const { checks, turns } = this.#silences.get(split) ?? { checks: 0, turns: 0 };
      // A split that is unopened, paused, or has a batch waiting for its turn is not silent by its own doing.
      const couldProduce = splits.isAwaited(split) || splits.turnsOf(split) > turns;
      if (couldProduce) this.#silences.set(split, { checks: checks + 1, turns: splits.turnsOf(split) });
    }
    this.start();
    return this.#onChange();
  }
}
