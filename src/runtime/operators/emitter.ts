import type { Collector } from '../../api/process.js';
import { detach } from '../exchange/copier.js';
import { BATCH_RECORDS, type Batch } from './operator.js';

/** Gathers what a step emits into the next batch. */
export class Emitter implements Collector<unknown> {
  /** The event time that emitted records get. */
  time = Number.NaN;
  #values: unknown[] = [];
  #times: number[] | undefined;

  get isFull(): boolean {
    return this.#values.length >= BATCH_RECORDS;
  }

  get isEmpty(): boolean {
    return this.#values.length === 0;
  }

  emit(record: unknown): void {
    this.add(detach(record));
  }

  /** For a record that its maker no longer uses. */
  add(record: unknown): void {
    if (!Number.isNaN(this.time)) this.#times ??= this.#values.map(() => Number.NaN);
    this.#times?.push(this.time);
    this.#values.push(record);
  }

  take(): Batch {
    const batch = { values: this.#values, times: this.#times };
    this.#values = [];
    this.#times = undefined;
    return batch;
  }
}
