import type { Batch } from '../batch/batch.js';
import type { Output, Work } from './operator.js';

export type TapListener = (batch: Batch) => void;

/**
 * A tap is the point at which a step's records can be sampled. It handles batches, and never looks at a
 * record.
 */
export class Tap {
  /** The downstream steps are still processing this batch. */
  currentBatch: Batch | undefined;
  #listeners: readonly TapListener[] = [];

  get hasListeners(): boolean {
    return this.#listeners.length > 0;
  }

  /** Adds a listener, which must not throw or change a record. Returns a function that removes it. */
  listen(listener: TapListener): () => void {
    this.#listeners = [...this.#listeners, listener];
    return () => void (this.#listeners = this.#listeners.filter((other) => other !== listener));
  }

  *pass(batch: Batch, to: Pick<Output, 'process'>): Work {
    for (const listener of this.#listeners) listener(batch);
    this.currentBatch = batch;
    yield* to.process(batch);
    this.currentBatch = undefined;
  }
}
