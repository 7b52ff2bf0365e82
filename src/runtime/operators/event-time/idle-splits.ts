import type { TaskServices, Work } from '../operator.js';

const PROBE_MS_MAX = 200;
const PROBES_MIN = 4;

interface Silence {
  probes: number;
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
  readonly #probeMs: number;
  readonly #probesAllowed: number;
  readonly #silences = new Map<number, Silence>();

  constructor(idleAfterMs: number, task: TaskServices, onChange: () => Work) {
    this.#task = task;
    this.#onChange = onChange;
    this.#probeMs = Math.min(PROBE_MS_MAX, Math.ceil(idleAfterMs / PROBES_MIN));
    this.#probesAllowed = Math.ceil(idleAfterMs / this.#probeMs);
  }

  start(): void {
    this.#task.schedule(this.#task.now() + this.#probeMs, () => this.#probe());
  }

  has(split: number): boolean {
    // The comparison is strict, because the first check may come straight after a record.
    return (this.#silences.get(split)?.probes ?? 0) > this.#probesAllowed;
  }

  heardFrom(split: number): void {
    this.#silences.set(split, { probes: 0, turns: this.#task.splits.turnsOf(split) });
  }

  forget(split: number): void {
    this.#silences.delete(split);
  }

  #probe(): Work {
    const { splits } = this.#task;
    for (const split of splits.unfinished.keys()) {
      const { probes, turns } = this.#silences.get(split) ?? { probes: 0, turns: 0 };
      // A split that is unopened, paused, or has a batch waiting for its turn is not silent by its own doing.
      const hadItsChance = splits.isAwaited(split) || splits.turnsOf(split) > turns;
      if (hadItsChance) this.#silences.set(split, { probes: probes + 1, turns: splits.turnsOf(split) });
    }
    this.start();
    return this.#onChange();
  }
}
