/** Something that is kept in memory in front of RocksDB. */
export interface Cached {
  /** Roughly its bytes on the heap. Only the cache sets it. */
  weight: number;
  /** Stores what RocksDB lacks. The step holds no value at that time. */
  writeBack(): void;
  /** Called after `writeBack`, when it has left the cache. */
  forget(): void;
}

/** The oldest leaves first. That costs a hot key one write and one read a round, and a hit nothing. */
export class WriteBackCache {
  readonly #bytesMax: number;
  readonly #items = new Set<Cached>();
  #bytes = 0;

  constructor(bytesMax: number) {
    this.#bytesMax = bytesMax;
  }

  /** Adds the item, or notes its new weight, which must be above zero. */
  weigh(item: Cached, weight: number): void {
    if (item.weight === 0) this.#items.add(item);
    this.#bytes += weight - item.weight;
    item.weight = weight;
  }

  /** Without writing it back. */
  drop(item: Cached): void {
    this.#items.delete(item);
    this.#bytes -= item.weight;
    item.weight = 0;
  }

  evict(item: Cached): void {
    item.writeBack();
    this.drop(item);
    item.forget();
  }

  trim(): void {
    if (this.#bytes <= this.#bytesMax) return;
    for (const item of this.#items) {
      this.evict(item);
      if (this.#bytes <= this.#bytesMax) return;
    }
  }

  writeBack(): void {
    for (const item of this.#items) item.writeBack();
  }
}
