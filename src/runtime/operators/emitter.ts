import type { Collector } from '../../api/process.js';
import { Copier } from '../exchange/copier.js';
import { BatchBuilder } from './batch-builder.js';
import { BATCH_RECORDS, type Batch } from './operator.js';

/** Gathers what a step emits into the next batch. */
export class Emitter implements Collector<unknown> {
  /** The event time that emitted records get. */
  time = Number.NaN;
  readonly #batch = new BatchBuilder();
  readonly #copier = new Copier();

  get isFull(): boolean {
    return this.#batch.size >= BATCH_RECORDS;
  }

  get isEmpty(): boolean {
    return this.#batch.size === 0;
  }

  emit(record: unknown): void {
    this.#batch.add(this.#copier.copy(record), this.time);
  }

  /** For a record that its maker no longer uses. */
  add(record: unknown): void {
    this.#batch.add(record, this.time);
  }

  take(): Batch {
    return this.#batch.take();
  }
}
