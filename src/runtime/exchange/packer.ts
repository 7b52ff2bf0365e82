import type { Partitioning } from '../../api/graph.js';
import { toStoredKey, type StoredKey } from '../../graph/keys.js';
import { listOfLength } from '../batch/batch-builder.js';
import { BATCH_RECORDS, deriveBatch, type Batch } from '../batch/batch.js';
import { specialise } from '../../support/specialise.js';
import { StepError } from '../operators/step-error.js';
import { Scale } from './scale.js';

export const BATCH_BYTES = 256 * 1024;

type KeyOf = (record: unknown) => unknown;

/**
 * Prepares records to cross an edge on the plain path: it checks, copies and weighs them, and extracts their keys.
 * A router must give the same results.
 */
export class Packer {
  /** `weights` has the estimated size of each record in the last batch that was packed. */
  readonly weights = new Uint32Array(BATCH_RECORDS);
  readonly #keyBy: Extract<Partitioning, { kind: 'key' }> | undefined;
  readonly #scale = new Scale();
  readonly #findKeys = specialise(findKeys);

  constructor(partitioning: Partitioning) {
    this.#keyBy = partitioning.kind === 'key' ? partitioning : undefined;
  }

  /** Packs the records from `start` on, until they fill a batch by count or by size. */
  pack(batch: Batch, start: number): Batch {
    const { values } = batch;
    const scale = this.#scale;
    const weights = this.weights;
    const countMax = Math.min(values.length - start, BATCH_RECORDS);
    const copies = listOfLength<unknown>(countMax);

    let count = 0;
    let bytes = 0;
    for (; count < countMax && bytes < BATCH_BYTES; count++) {
      copies[count] = scale.copyWhole(values[start + count]);
      bytes += weights[count] = scale.weight;
    }
    copies.length = count;

    if (!this.#keyBy) return deriveBatch(batch, start, copies);

    const keys = listOfLength<StoredKey>(count);
    try {
      this.#findKeys(this.#keyBy.keyOf, toStoredKey, copies, keys, weights);
    } catch (error) {
      throw keyError(error, this.#keyBy.origin);
    }
    return deriveBatch(batch, start, copies, keys);
  }
}

/** Fills in the keys, and adds their sizes to `weights`. */
function findKeys(
  keyOf: KeyOf,
  toStored: typeof toStoredKey,
  records: readonly unknown[],
  keys: StoredKey[],
  weights: Uint32Array,
): void {
  for (let index = 0; index < records.length; index++) {
    const key = toStored(keyOf(records[index]));
    keys[index] = key;
    if (typeof key === 'string') (weights[index] as number) += key.length;
  }
}

/** Names `keyBy` and its place in an error from a key function. */
export function keyError(error: unknown, origin = ''): unknown {
  return StepError.of(error, { name: 'keyBy', origin });
}
