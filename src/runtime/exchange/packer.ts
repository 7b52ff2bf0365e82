import type { Partitioning } from '../../api/graph.js';
import { toStoredKey, type StoredKey } from '../../graph/keys.js';
import { listOfLength } from '../batch/batch-builder.js';
import { BATCH_RECORDS, deriveBatch, type Batch } from '../batch/batch.js';
import { specialise } from '../../support/specialise.js';
import { StepError } from '../operators/step-error.js';
import { Copier } from '../values/copier.js';
import { RECORD_BYTES_MAX, unportable } from '../values/values.js';

export const BATCH_BYTES = 256 * 1024;

type KeyOf = (record: unknown) => unknown;

/** Prepares records to cross an edge: it checks, copies and weighs them, and extracts their keys. */
export class Packer {
  /** `weights` has the estimated size of each record in the last batch that was packed. */
  readonly weights = new Uint32Array(BATCH_RECORDS);
  /** `bytes` is the sum of those sizes. */
  bytes = 0;
  readonly #keyBy: Extract<Partitioning, { kind: 'key' }> | undefined;
  readonly #copier = new Copier();
  readonly #findKeys = specialise(findKeys);

  constructor(partitioning: Partitioning) {
    this.#keyBy = partitioning.kind === 'key' ? partitioning : undefined;
  }

  /** Packs the records from `start` on, until they fill a batch by count or by size. */
  pack(batch: Batch, start: number): Batch {
    const { values } = batch;
    const copier = this.#copier;
    const weights = this.weights;
    const countMax = Math.min(values.length - start, BATCH_RECORDS);
    const copies = listOfLength<unknown>(countMax);

    let count = 0;
    let bytes = 0;
    for (; count < countMax && bytes < BATCH_BYTES; count++) {
      const value = values[start + count];
      copies[count] = copier.copy(value);
      if (!copier.portable || copier.bytes > RECORD_BYTES_MAX) throw rejectionOf(value, copier);
      bytes += weights[count] = copier.bytes;
    }
    copies.length = count;

    this.bytes = bytes;
    if (!this.#keyBy) return deriveBatch(batch, start, copies);

    const keys = listOfLength<StoredKey>(count);
    try {
      this.bytes += this.#findKeys(this.#keyBy.keyOf, toStoredKey, copies, keys, weights);
    } catch (error) {
      throw StepError.of(error, { name: 'keyBy', origin: this.#keyBy.origin ?? '' });
    }
    return deriveBatch(batch, start, copies, keys);
  }
}

/** Fills in the keys, adds their sizes to `weights`, and returns the sum of those sizes. */
function findKeys(
  keyOf: KeyOf,
  toStored: typeof toStoredKey,
  records: readonly unknown[],
  keys: StoredKey[],
  weights: Uint32Array,
): number {
  let bytes = 0;
  for (let index = 0; index < records.length; index++) {
    const key = toStored(keyOf(records[index]));
    keys[index] = key;
    if (typeof key !== 'string') continue;
    (weights[index] as number) += key.length;
    bytes += key.length;
  }
  return bytes;
}

function rejectionOf(record: unknown, { portable, bytes }: Copier): Error {
  if (!portable) return unportable(record, 'A record cannot be sent to the next step');
  return new RangeError(`A record has about ${bytes} bytes. The limit is ${RECORD_BYTES_MAX}: split it up.`);
}
