/** The checkpoints that a task must no longer take part in. */
export class VoidCheckpoints {
  #floor = 0;
  readonly #aborted = new Set<number>();

  has(checkpointId: number): boolean {
    return checkpointId <= this.#floor || this.#aborted.has(checkpointId);
  }

  add(checkpointId: number): void {
    if (checkpointId > this.#floor) this.#aborted.add(checkpointId);
  }

  addUpTo(checkpointId: number): void {
    this.#floor = Math.max(this.#floor, checkpointId);
    for (const id of this.#aborted) if (id <= this.#floor) this.#aborted.delete(id);
  }
}
