import { BATCH_RECORDS } from '../../batch/batch.js';

/** Storing a snapshot takes dozens of turns of the event loop, and each may wait for a slice. */
const SLICE_MS = 8;
const GROWTH_MAX = 4;

/** Finds how many records a task can take at once and still reach a barrier soon. */
export class Slicer {
  size = 1;
  /**
   * `#fixedMs` is what a slice costs however small it is, such as a sink's round trip. It is added to the
   * budget, since smaller slices would lose throughput and gain nothing.
   */
  #fixedMs = 0;

  record(records: number, tookMs: number): void {
    if (records === 1 || tookMs < this.#fixedMs) this.#fixedMs = tookMs;
    const budgetMs = SLICE_MS + 2 * this.#fixedMs;
    const fitting = Math.floor((records * budgetMs) / tookMs);
    if (tookMs > budgetMs) this.size = Math.max(1, fitting);
    else this.size = Math.max(this.size, Math.min(fitting, records * GROWTH_MAX, BATCH_RECORDS));
  }
}
