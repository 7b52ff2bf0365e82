import type { TaskServices, Work } from '../../operator.js';

const SLICE_CELLS = 256;
const SLICE_GAP_MS = 10;
const PASS_GAP_MS_MIN = 1_000;
/** A job that restarts more often than its TTL lasts must still get to sweep. */
const FIRST_PASS_DELAY_MS_MAX = 60_000;

export interface Sweepable {
  /** A pass over all keys, which yields how many cells it has met whenever it may be put on hold. */
  removeExpired(): Iterator<number>;
}

/** Goes through all keys of a state, a slice at a time between batches, and removes what has expired. */
export class Sweeper {
  readonly #state: Sweepable;
  readonly #clock: Pick<TaskServices, 'now' | 'schedule'>;
  readonly #passGapMs: number;
  /** False while the state is known to be empty. */
  #isAwake = false;
  #pass: Iterator<number> | undefined;
  #writesSinceSlice = 0;
  #mayHoldSomething = false;

  constructor(state: Sweepable, ttlMs: number, clock: Pick<TaskServices, 'now' | 'schedule'>) {
    this.#state = state;
    this.#clock = clock;
    this.#passGapMs = Math.max(PASS_GAP_MS_MIN, Math.ceil(ttlMs / 2));
  }

  startAfterRestore(): void {
    this.#sweepAfter(Math.min(this.#passGapMs, FIRST_PASS_DELAY_MS_MAX));
  }

  noteWrite(): void {
    this.#writesSinceSlice++;
    this.#mayHoldSomething = true;
    if (!this.#isAwake) this.#sweepAfter(this.#passGapMs);
  }

  #sweepAfter(delayMs: number): void {
    this.#isAwake = true;
    this.#clock.schedule(this.#clock.now() + delayMs, () => this.#sweepSlice());
  }

  *#sweepSlice(): Work {
    const pass = this.#pass ?? this.#beginPass();
    // Twice as fast as the state can grow, so that a pass ends under any load.
    const rounds = 1 + Math.floor((2 * this.#writesSinceSlice) / SLICE_CELLS);
    this.#writesSinceSlice = 0;
    for (let round = 0; round < rounds; round++) {
      if (!this.#sweepSome(pass)) return this.#endPass();
      yield;
    }
    this.#sweepAfter(SLICE_GAP_MS);
  }

  /** False once the keys have run out. */
  #sweepSome(pass: Iterator<number>): boolean {
    for (let cells = 0; cells < SLICE_CELLS;) {
      const next = pass.next();
      if (next.done) return false;
      this.#mayHoldSomething = true;
      cells += Math.max(1, next.value);
    }
    return true;
  }

  #beginPass(): Iterator<number> {
    this.#writesSinceSlice = 0;
    this.#mayHoldSomething = false;
    return (this.#pass = this.#state.removeExpired());
  }

  #endPass(): void {
    this.#pass = undefined;
    if (this.#mayHoldSomething) this.#sweepAfter(this.#passGapMs);
    else this.#isAwake = false;
  }
}
