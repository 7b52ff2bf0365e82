import type { StoredKey } from '../../graph/keys.js';
import { LargeMap } from './large-map.js';

const FIRST_BITS = 3;
/** A bucket is a key and its row plus one, so a fresh array is all empty. */
const EMPTY = 0;

/** Finds a key's row. */
export class RowIndex {
  #others: LargeMap<StoredKey, number> | undefined;
  // A Map takes three memory accesses for a lookup, and mostly misses the cache with each. For whole
  // numbers, open addressing in one typed array takes one.
  #buckets = new Int32Array(2 << FIRST_BITS);
  #bits = FIRST_BITS;
  #count = 0;

  get(key: StoredKey): number | undefined {
    if (!isInt32(key)) return this.#others?.get(key);
    const entry = this.#buckets[this.#find(key) + 1] as number;
    return entry === EMPTY ? undefined : entry - 1;
  }

  /** The key must be new. */
  add(key: StoredKey, row: number): void {
    if (!isInt32(key)) return (this.#others ??= new LargeMap()).add(key, row);
    const isHalfFull = ++this.#count > 1 << (this.#bits - 1);
    if (isHalfFull) this.#grow();
    this.#place(key, row + 1);
  }

  /** The key must be there. */
  remove(key: StoredKey): void {
    if (!isInt32(key)) return this.#others?.delete(key);
    const buckets = this.#buckets;
    let at = this.#find(key);
    buckets[at + 1] = EMPTY;
    this.#count--;

    // The keys behind the gap may have been pushed past it, and would no longer be found.
    for (at = this.#after(at); buckets[at + 1] !== EMPTY; at = this.#after(at)) {
      const entry = buckets[at + 1] as number;
      buckets[at + 1] = EMPTY;
      this.#place(buckets[at] as number, entry);
    }
  }

  /** Where the key is, or else the empty bucket where it belongs. */
  #find(key: number): number {
    const buckets = this.#buckets;
    let at = (Math.imul(key ^ (key >>> 15), 0x9e3779b1) >>> (32 - this.#bits)) * 2;
    while (buckets[at + 1] !== EMPTY && buckets[at] !== key) at = (at + 2) & (buckets.length - 1);
    return at;
  }

  #after(at: number): number {
    return (at + 2) & (this.#buckets.length - 1);
  }

  #place(key: number, entry: number): void {
    const at = this.#find(key);
    this.#buckets[at] = key;
    this.#buckets[at + 1] = entry;
  }

  #grow(): void {
    const old = this.#buckets;
    this.#buckets = new Int32Array(2 << ++this.#bits);
    for (let at = 0; at < old.length; at += 2) {
      if (old[at + 1] !== EMPTY) this.#place(old[at] as number, old[at + 1] as number);
    }
  }
}

function isInt32(key: StoredKey): key is number {
  return typeof key === 'number' && (key | 0) === key;
}
