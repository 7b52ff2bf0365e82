import type { StoredKey } from '../../graph/keys.js';
import { NOT_FOUND } from './buckets.js';
import { hashOf, hashOfText } from './key-hash.js';
import { TagIndex } from './tag-index.js';

const PREFETCHED_KEYS_MAX = 8_192;
const tags = new Int32Array(PREFETCHED_KEYS_MAX);
const likelyRows = new Int32Array(PREFETCHED_KEYS_MAX);

interface Rows {
  keyAt(row: number): StoredKey | undefined;
}

/**
 * A row index finds a key's row. A Map takes three memory accesses for that, is slow to hash a new string,
 * stalls while it grows, and is limited to 2^24 keys. Here a 32-bit integer takes one access, and any other
 * key takes one more for the comparison.
 */
export class RowIndex {
  readonly #integers = new TagIndex();
  /** All other keys are stored under their hashes. */
  readonly #others = new TagIndex();
  readonly #rows: Rows;

  constructor(rows: Rows) {
    this.#rows = rows;
  }

  get(key: StoredKey): number | undefined {
    const row = this.find(key);
    return row === NOT_FOUND ? undefined : row;
  }

  /** Returns the key's row, or `NOT_FOUND`. A caller that knows the key's tag saves hashing it again. */
  find(key: StoredKey, tag: number = tagOf(key)): number {
    return isInt32(key) ? this.#integers.bucketsOf(tag).firstRow(tag) : this.#findOther(key, tag);
  }

  /** Adds a key, which must be new. */
  add(key: StoredKey, row: number, tag: number = tagOf(key)): void {
    this.#indexOf(key).add(tag, row);
  }

  /** Removes a key, which must exist and still be in its row. */
  remove(key: StoredKey, tag: number = tagOf(key), row: number = this.find(key, tag)): void {
    this.#indexOf(key).remove(tag, row);
  }

  /**
   * Loads the buckets of the first keys into the processor's cache, and returns the rows that probably hold
   * those keys, with `NOT_FOUND` for some. The list is valid until the next call on any index.
   */
  prefetch(keys: readonly StoredKey[]): Int32Array {
    const count = Math.min(keys.length, PREFETCHED_KEYS_MAX);
    for (let at = 0; at < count; at++) tags[at] = tagOf(keys[at] as StoredKey);
    // The keys of one step nearly always have one type.
    this.#indexOf(keys[0] ?? 0).prefetch(tags, likelyRows, count);
    return likelyRows.subarray(0, count);
  }

  #indexOf(key: StoredKey): TagIndex {
    return isInt32(key) ? this.#integers : this.#others;
  }

  #findOther(key: StoredKey, tag: number): number {
    const buckets = this.#others.bucketsOf(tag);
    for (let at = buckets.find(tag); at !== NOT_FOUND; at = buckets.findAfter(tag, at)) {
      const row = buckets.rowAt(at);
      if (this.#rows.keyAt(row) === key) return row;
    }
    return NOT_FOUND;
  }
}

/** A 32-bit integer is its own tag, and any other key's tag is its hash. */
export function tagOf(key: StoredKey): number {
  if (typeof key === 'string') return hashOfText(key);
  return isInt32(key) ? key | 0 : hashOf(key);
}

function isInt32(key: StoredKey): key is number {
  return typeof key === 'number' && (key | 0) === key;
}
