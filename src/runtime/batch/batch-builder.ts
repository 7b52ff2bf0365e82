import type { StoredKey } from '../../graph/keys.js';
import { checkHoldsRecords, createBatch, type Batch } from './batch.js';

/**
 * Collects records into a batch. Each array starts at the length of the previous batch, since growing an
 * array is slow.
 */
export class BatchBuilder {
  size = 0;
  #values: unknown[] = [];
  #times: number[] | undefined;
  #keys: StoredKey[] | undefined;

  /** Adds a record. `time` is NaN for a record without one. Either all records have a key, or none has. */
  add(value: unknown, time: number, key?: StoredKey): void {
    const index = this.size++;
    this.#values[index] = value;
    if (key !== undefined) (this.#keys ??= listOfLength(this.#values.length))[index] = key;
    if (this.#times) this.#times[index] = time;
    else if (!Number.isNaN(time)) this.#startTimes(index, time);
  }

  /** Adds one record of another batch, with its time and key. */
  addFrom(batch: Batch, index: number): void {
    const { values, times, keys, counts } = batch;
    if (counts) checkHoldsRecords(batch);
    this.add(values[index], times ? (times[index] as number) : Number.NaN, keys?.[index]);
  }

  take(): Batch {
    const [values, times, keys] = [this.#values, this.#times, this.#keys];
    for (const list of [values, times, keys]) if (list) list.length = this.size;
    this.#values = listOfLength(this.size);
    this.#times = undefined;
    this.#keys = undefined;
    this.size = 0;
    return createBatch(values, times, keys);
  }

  #startTimes(index: number, time: number): void {
    this.#times = listOfTimes(this.#values.length);
    this.#times[index] = time;
  }
}

export function listOfLength<T>(length: number): T[] {
  // oxlint-disable-next-line unicorn/no-new-array -- twice as fast to fill as a list that grows
  return new Array<T>(length);
}

/** Returns an array filled with NaN, which also makes V8 store its numbers unboxed. */
export function listOfTimes(length: number): number[] {
  // oxlint-disable-next-line unicorn/no-new-array -- as above
  return new Array<number>(length).fill(Number.NaN);
}
