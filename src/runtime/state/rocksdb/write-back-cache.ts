/** Something that is kept in memory in front of RocksDB. */
export interface Cached {
  /** Roughly its bytes on the heap, and zero while it is not in the cache. Only the cache sets these three. */
  weight: number;
  older: Cached | undefined;
  newer: Cached | undefined;
  /** Stores what RocksDB lacks. The step holds no value at that time. */
  writeBack(): void;
  /** Called after `writeBack`, when it has left the cache. */
  forget(): void;
}

/** The oldest leaves first. That costs a hot key one write and one read a round, and a hit nothing. */
export class WriteBackCache {
  readonly #bytesMax: number;
  #oldest: Cached | undefined;
  #newest: Cached | undefined;
  #bytes = 0;

  constructor(bytesMax: number) {
    this.#bytesMax = bytesMax;
  }

  /** Adds the item, or notes its new weight, which must be above zero. */
  weigh(item: Cached, weight: number): void {
    if (item.weight === 0) this.#append(item);
    this.#bytes += weight - item.weight;
    item.weight = weight;
  }

  /** Without writing it back. */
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
    item.forget();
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
