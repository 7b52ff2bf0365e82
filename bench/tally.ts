import type { Row } from './workloads.js';

export interface Result {
  readonly rows: number;
  /** Does not depend on the order of the rows. */
  readonly checksum: number;
  readonly seconds: number;
}

/** Takes the rows of a run, so that both sides can be seen to give the same ones. */
export class Tally {
  readonly #startedAt = performance.now();
  #endedAt = 0;
  #rows = 0;
  #checksum = 0;

  add({ key, value }: Row): void {
    this.#rows++;
    this.#checksum = (this.#checksum + Math.imul(key + 1, value)) | 0;
  }

  stopClock(): void {
    this.#endedAt = performance.now();
  }

  get result(): Result {
    return { rows: this.#rows, checksum: this.#checksum, seconds: (this.#endedAt - this.#startedAt) / 1000 };
  }
}
