import { randomInt } from 'node:crypto';
import type { StoredKey } from '../../graph/keys.js';
import { Buckets, NOT_FOUND } from './buckets.js';

/** The seed is random, so that nobody can construct keys that all fall into one bucket. */
const SEED = randomInt(2 ** 31);

/**
 * A row index finds a key's row. A Map takes three memory accesses for that, is slow to hash a new string,
 * and is limited to 2^24 keys. Here a 32-bit integer takes one access, and any other key takes one more for
 * the comparison.
 */
export class RowIndex {
  readonly #integers = new Buckets();
  /** All other keys are stored under their hashes. */
  readonly #others = new Buckets();
  readonly #rows: { keyAt(row: number): StoredKey | undefined };

  constructor(rows: { keyAt(row: number): StoredKey | undefined }) {
    this.#rows = rows;
  }

  get(key: StoredKey): number | undefined {
    if (isInt32(key)) return this.#integers.rowAt(this.#integers.find(key));
    return this.#others.rowAt(this.#findOther(key));
  }

  /** Adds a key, which must be new. */
  add(key: StoredKey, row: number): void {
    if (isInt32(key)) this.#integers.add(key, row);
    else this.#others.add(hashOf(key), row);
  }

  /** Removes a key, which must exist and still be in its row. */
  remove(key: StoredKey): void {
    if (isInt32(key)) this.#integers.remove(this.#integers.find(key));
    else this.#others.remove(this.#findOther(key));
  }

  /** Reads only the key's bucket, to load it into the processor's cache. */
  touch(key: StoredKey): number {
    return isInt32(key) ? this.#integers.touch(key) : this.#others.touch(hashOf(key));
  }

  #findOther(key: StoredKey): number {
    const others = this.#others;
    const hash = hashOf(key);
    let at = others.find(hash);
    while (at !== NOT_FOUND && this.#rows.keyAt(others.rowAt(at) as number) !== key) {
      at = others.findAfter(hash, at);
    }
    return at;
  }
}

function isInt32(key: StoredKey): key is number {
  return typeof key === 'number' && (key | 0) === key;
}

function hashOf(key: StoredKey): number {
  if (typeof key === 'number' && Number.isSafeInteger(key))
    return mix(mix(SEED, key | 0), (key / 2 ** 32) | 0);
  const text = typeof key === 'string' ? key : String(key);
  let hash = SEED;
  for (let index = 0; index < text.length; index++) hash = mix(hash, text.charCodeAt(index));
  return hash;
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x85ebca6b);
  return product ^ (product >>> 15);
}
