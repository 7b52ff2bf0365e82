import { BloomFilter } from './evicted-keys.js';

/** This share gives the filter about eight bits for each of ten times as many rows as the cache holds. */
const FILTER_SHARE = 1 / 16;

/** A cached item is kept in memory in front of RocksDB. */
export interface Cached {
  /**
   * The weight is the item's approximate bytes on the heap, or zero while it is not cached. Only the cache
   * sets `weight`, `older` and `newer`.
   */
  weight: number;
  older: Cached | undefined;
  newer: Cached | undefined;
  /** Writes the item's changes to RocksDB. The step holds no value at that time. */
  writeBack(): void;
  /** Runs after `writeBack`, once the item has left the cache. */
  onEvicted(): void;
}

/**
 * The cache evicts first in, first out. That costs a hot key one write and one read for each cycle of the
 * cache, and costs a hit nothing.
 */
export class WriteBackCache {
  /** All tables share one filter for their evicted keys, which bounds its memory. */
  readonly evicted: BloomFilter;
  readonly #bytesMax: number;
  #oldest: Cached | undefined;
  #newest: Cached | undefined;
  #bytes = 0;

  constructor(bytesMax: number) {
    this.evicted = new BloomFilter(bytesMax * FILTER_SHARE);
    this.#bytesMax = bytesMax * (1 - FILTER_SHARE);
  }

  /** Adds the item, or updates its weight, which must be above zero. */
  weigh(item: Cached, weight: number): void {
    if (item.weight === 0) this.#append(item);
    this.#bytes += weight - item.weight;
    item.weight = weight;
  }

  /** Removes the item without writing it back. */
  drop(item: Cached): void {
    if (item.weight === 0) return;
    const { older, newer } = item;
    if (older) older.newer = newer;
    else this.#oldest = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
    item.older = item.newer = undefined;
    this.#bytes -= item.weight;
    item.weight = 0;
  }

  evict(item: Cached): void {
    item.writeBack();
    this.drop(item);
    item.onEvicted();
  }

  trim(): void {
    while (this.#oldest && this.#bytes > this.#bytesMax) this.evict(this.#oldest);
  }

  writeBack(): void {
    for (let item = this.#oldest; item; item = item.newer) item.writeBack();
  }

  #append(item: Cached): void {
    item.older = this.#newest;
    if (this.#newest) this.#newest.newer = item;
    else this.#oldest = item;
    this.#newest = item;
  }
}
