import { toStoredKey, type StoredKey } from '../../graph/keys.js';
import { listOfLength } from '../operators/batch-builder.js';
import { BATCH_RECORDS, type Batch } from '../operators/operator.js';
import { Copier } from './copier.js';
import { RECORD_BYTES_MAX, unportable } from './values.js';

export const BATCH_BYTES = 256 * 1024;

/** Records that are fit to cross an edge: checked, copied, weighed, and with their keys. */
export interface Parcel extends Batch {
  /** Of each record. Valid until the next parcel is packed. */
  readonly weights: Uint32Array;
  readonly bytes: number;
}

export class Packer {
  readonly #keyOf: ((record: unknown) => unknown) | undefined;
  readonly #copier = new Copier();
  readonly #weights = new Uint32Array(BATCH_RECORDS);

  constructor(keyOf: ((record: unknown) => unknown) | undefined) {
    this.#keyOf = keyOf;
  }

  /** Takes records from `start` on, until they make a full batch by count or by weight. */
  pack({ values, times }: Batch, start: number): Parcel {
    const keyOf = this.#keyOf;
    const copier = this.#copier;
    const weights = this.#weights;
    const countMax = Math.min(values.length - start, BATCH_RECORDS);
    const copies = listOfLength<unknown>(countMax);
    const keys = listOfLength<StoredKey>(keyOf ? countMax : 0);

    let count = 0;
    let bytes = 0;
    for (; count < countMax && bytes < BATCH_BYTES; count++) {
      const value = values[start + count];
      copies[count] = copier.copy(value);
      let weight = copier.bytes;
      if (!copier.portable || weight > RECORD_BYTES_MAX) throw refusal(value, copier);
      if (keyOf) {
        const key = toStoredKey(keyOf(value));
        keys[count] = key;
        if (typeof key === 'string') weight += key.length;
      }
      weights[count] = weight;
      bytes += weight;
    }

    copies.length = count;
    if (keyOf) keys.length = count;
    const ownTimes = count === values.length ? times : times?.slice(start, start + count);
    return { values: copies, times: ownTimes, keys: keyOf && keys, weights, bytes };
  }
}

function refusal(record: unknown, { portable, bytes }: Copier): Error {
  if (!portable) return unportable(record, 'A record cannot be sent to the next step');
  return new RangeError(`A record has about ${bytes} bytes. The limit is ${RECORD_BYTES_MAX}: split it up.`);
}
