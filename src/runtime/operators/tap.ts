import type { Batch } from '../batch/batch.js';
import type { Output, Work } from './operator.js';

export type TapListener = (batch: Batch) => void;

/** The place where a step's records can be sampled. It looks at batches, and never at a record. */
export class Tap {
  /** The batch that has passed, and that what comes after has not yet finished with. */
  inHand: Batch | undefined;
  #listeners: readonly TapListener[] = [];

  /** The listener must not throw, or change a record. Gives a function that ends the listening. */
  listen(listener: TapListener): () => void {
    this.#listeners = [...this.#listeners, listener];
    return () => void (this.#listeners = this.#listeners.filter((other) => other !== listener));
  }

  *pass(batch: Batch, to: Pick<Output, 'process'>): Work {
    for (const listener of this.#listeners) listener(batch);
    this.inHand = batch;
    yield* to.process(batch);
    this.inHand = undefined;
  }
}
