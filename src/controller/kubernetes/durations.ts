/** Tells how long things have been as they are, by the operator's own clock. Each pass begins a new round. */
export class Durations {
  #before = new Map<string, number>();
  #since = new Map<string, number>();
  #nowMs = 0;
  #wakeAtMs: number | undefined;

  /** When the next of this round's durations runs out. */
  get wakeAtMs(): number | undefined {
    return this.#wakeAtMs;
  }

  /** Forgets whatever the last round did not ask about. */
  beginRound(nowMs: number): void {
    this.#before = this.#since;
    this.#since = new Map();
    this.#nowMs = nowMs;
    this.#wakeAtMs = undefined;
  }

  /** Gives whether the named thing held in the last round, and if so notes it for this one too. */
  carryOver(key: string): boolean {
    return this.#before.has(key) && this.hasLasted(key, 0);
  }

  /** Notes that the named thing holds now, and gives whether it has held in every round for that long. */
  hasLasted(key: string, durationMs: number): boolean {
    const since = this.#since.get(key) ?? this.#before.get(key) ?? this.#nowMs;
    this.#since.set(key, since);
    const dueAt = since + durationMs;
    if (dueAt > this.#nowMs) this.#wakeAtMs = Math.min(this.#wakeAtMs ?? dueAt, dueAt);
    return dueAt <= this.#nowMs;
  }
}
