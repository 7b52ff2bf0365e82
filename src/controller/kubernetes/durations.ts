/** Measures how long named conditions have held without a break, by the operator's own clock. */
export class Durations {
  #before = new Map<string, number>();
  #since = new Map<string, number>();
  #nowMs = 0;
  #requeueAtMs: number | undefined;

  /** Returns when the next duration that this reconcile has checked runs out. */
  get requeueAtMs(): number | undefined {
    return this.#requeueAtMs;
  }

  /** Forgets every condition that the last reconcile did not check. */
  beginReconcile(nowMs: number): void {
    this.#before = this.#since;
    this.#since = new Map();
    this.#nowMs = nowMs;
    this.#requeueAtMs = undefined;
  }

  /** Returns whether the condition held in the last reconcile, and if so records it for this one too. */
  carryOver(key: string): boolean {
    return this.#before.has(key) && this.hasLasted(key, 0);
  }

  /** Records that the condition holds, and returns whether it has held in every reconcile for that long. */
  hasLasted(key: string, durationMs: number): boolean {
    const since = this.#since.get(key) ?? this.#before.get(key) ?? this.#nowMs;
    this.#since.set(key, since);
    const dueAt = since + durationMs;
    if (dueAt > this.#nowMs) this.#requeueAtMs = Math.min(this.#requeueAtMs ?? dueAt, dueAt);
    return dueAt <= this.#nowMs;
  }
}
