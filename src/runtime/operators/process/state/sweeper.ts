import type { TaskServices, Work } from '../../operator.js';

const SLICE_CELLS = 256;
const SLICE_GAP_MS = 10;
const SWEEP_GAP_MS_MIN = 1_000;
/** A job that restarts more often than its TTL lasts must still get to sweep. */
const FIRST_SWEEP_DELAY_MS_MAX = 60_000;

export interface Sweepable {
  /** Sweeps all keys, and yields the number of cells visited wherever the sweep may be suspended. */
  removeExpired(): Iterator<number>;
}

/** A sweeper removes a state's expired values. It visits all keys, one slice at a time between batches. */
export class Sweeper {
  readonly #state: Sweepable;
  readonly #clock: Pick<TaskServices, 'now' | 'schedule'>;
  readonly #sweepGapMs: number;
  /** No sweep is scheduled while the state is known to be empty. */
  #isScheduled = false;
  #sweep: Iterator<number> | undefined;
  #writesSinceSlice = 0;
  #mayHaveValues = false;

  constructor(state: Sweepable, ttlMs: number, clock: Pick<TaskServices, 'now' | 'schedule'>) {
    this.#state = state;
    this.#clock = clock;
    this.#sweepGapMs = Math.max(SWEEP_GAP_MS_MIN, Math.ceil(ttlMs / 2));
  }

  startAfterRestore(): void {
    this.#sweepAfter(Math.min(this.#sweepGapMs, FIRST_SWEEP_DELAY_MS_MAX));
  }

  onWrite(): void {
    this.#writesSinceSlice++;
    this.#mayHaveValues = true;
    if (!this.#isScheduled) this.#sweepAfter(this.#sweepGapMs);
  }

  #sweepAfter(delayMs: number): void {
    this.#isScheduled = true;
    this.#clock.schedule(this.#clock.now() + delayMs, () => this.#sweepSlice());
  }

  *#sweepSlice(): Work {
    const sweep = this.#sweep ?? this.#beginSweep();
    // A sweep runs twice as fast as the state can grow, so that it ends under any load.
    const rounds = 1 + Math.floor((2 * this.#writesSinceSlice) / SLICE_CELLS);
    this.#writesSinceSlice = 0;
    for (let round = 0; round < rounds; round++) {
      if (!this.#sweepSome(sweep)) return this.#endSweep();
      yield;
    }
    this.#sweepAfter(SLICE_GAP_MS);
  }

  /** Sweeps one slice of cells. Returns false once there are no more keys. */
  #sweepSome(sweep: Iterator<number>): boolean {
    for (let cells = 0; cells < SLICE_CELLS;) {
      const next = sweep.next();
      if (next.done) return false;
      this.#mayHaveValues = true;
      cells += Math.max(1, next.value);
    }
    return true;
  }

  #beginSweep(): Iterator<number> {
    this.#writesSinceSlice = 0;
    this.#mayHaveValues = false;
    return (this.#sweep = this.#state.removeExpired());
  }

  #endSweep(): void {
    this.#sweep = undefined;
    if (this.#mayHaveValues) this.#sweepAfter(this.#sweepGapMs);
    else this.#isScheduled = false;
  }
}
