import type { StoredKey } from '../../../graph/keys.js';
import { hashOf } from '../key-hash.js';

/** Each key sets three bits of one word, so a look-up reads memory once. */
const bitsOf = (hash: number): number => (1 << hash) | (1 << (hash >>> 5)) | (1 << (hash >>> 10));

/** A Bloom filter of a fixed size. It never misses a hash that was added, and a full one contains every hash. */
export class BloomFilter {
  readonly #wordCount: number;
  /** The words are allocated at the first `add`, since most state never outgrows the cache. */
  #words: Int32Array | undefined;

  constructor(bytes: number) {
    this.#wordCount = Math.max(1, Math.floor(bytes / Int32Array.BYTES_PER_ELEMENT));
  }

  add(hash: number): void {
    const words = (this.#words ??= new Int32Array(this.#wordCount));
    (words[this.#wordOf(hash)] as number) |= bitsOf(hash);
  }

  mayContain(hash: number): boolean {
    return this.#words !== undefined && (bitsOf(hash) & ~(this.#words[this.#wordOf(hash)] as number)) === 0;
  }

  #wordOf(hash: number): number {
    return Math.floor(((Math.imul(hash, 0x9e3779b1) >>> 0) / 2 ** 32) * this.#wordCount);
  }
}

/**
 * In a table that began empty, RocksDB can hold a key that the cache lacks only if that key was evicted.
 * `EvictedKeys` remembers those keys, so that asking for any other costs no read.
 */
export class EvictedKeys {
  readonly #filter: BloomFilter;
  /** The salt tells apart the tables that share the filter. */
  readonly #salt: number;
  #hasAny = false;

  constructor(filter: BloomFilter, stateName: string, scope: StoredKey = '') {
    this.#filter = filter;
    this.#salt = hashOf(scope, hashOf(stateName));
  }

  add(key: StoredKey): void {
    this.#hasAny = true;
    this.#filter.add(hashOf(key, this.#salt));
  }

  mayContain(key: StoredKey): boolean {
    return this.#hasAny && this.#filter.mayContain(hashOf(key, this.#salt));
  }
}
