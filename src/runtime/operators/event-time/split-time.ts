/** This many records in a row must lie beyond `maxJump` before the gap counts as real. */
const RECORDS_TO_CONFIRM_JUMP = 10;
/** A split's first record has nothing to be compared with but the second. */
const RECORDS_TO_CONFIRM_START = 2;

/** Tracks how far event time has come in one split. A single record beyond `maxJump` does not move it. */
export class SplitTime {
  /** `newest` is the newest time that has been accepted. */
  newest: number;
  readonly #maxJumpMs: number;
  /** The run is the unbroken sequence of records beyond `maxJump` that ends with the latest record. */
  #runLength = 0;
  #oldestInRun = Infinity;

  constructor(maxJumpMs = Infinity, newest = -Infinity) {
    this.#maxJumpMs = maxJumpMs;
    this.newest = newest;
  }

  /** `newest` is the greatest of `times`, and `now` is the clock's time. */
  advance(times: readonly number[], newest: number, now: number): void {
    if (this.#isJump(newest)) {
      for (const time of times) this.#advanceByOne(time, now);
    } else {
      this.#accept(newest);
    }
  }

  #advanceByOne(time: number, now: number): void {
    if (!this.#isJump(time)) return this.#accept(time);
    // A stream that is in the present cannot jump into the future, however many records agree.
    const horizon = now + this.#maxJumpMs;
    const hasStarted = this.newest > -Infinity;
    if (hasStarted && this.newest <= horizon && time > horizon) return;

    this.#oldestInRun = Math.min(this.#oldestInRun, time);
    const needed = hasStarted ? RECORDS_TO_CONFIRM_JUMP : RECORDS_TO_CONFIRM_START;
    if (++this.#runLength >= needed) this.#accept(this.#oldestInRun);
  }

  #isJump(time: number): boolean {
    return time - this.newest > this.#maxJumpMs;
  }

  #accept(time: number): void {
    this.newest = Math.max(this.newest, time);
    this.#runLength = 0;
    this.#oldestInRun = Infinity;
  }
}
