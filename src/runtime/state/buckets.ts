export const NOT_FOUND = -1;

const FIRST_BITS = 4;
const LOAD_MAX = 5 / 8;
/** A bucket holds a tag and its row plus one, so every bucket of a new array is empty. */
const EMPTY = 0;
/** Tags that differ only in this many low bits are stored side by side, since ids often arrive in order. */
const NEIGHBOUR_BITS = 2;
const NEIGHBOURS = (1 << NEIGHBOUR_BITS) - 1;
const UNALLOCATED = new Int32Array(2 << FIRST_BITS);

/**
 * `Buckets` is an open-addressing hash table in one typed array. It maps a 32-bit tag to one or more rows.
 */
export class Buckets {
  #buckets = UNALLOCATED;
  #bits = FIRST_BITS;
  #count = 0;

  /** Returns the position of the tag's first row, which is valid until the next change. */
  find(tag: number): number {
    return this.#scan(tag, this.#homeOf(tag));
  }

  findAfter(tag: number, position: number): number {
    return this.#scan(tag, this.#after(position));
  }

  rowAt(position: number): number | undefined {
    return position === NOT_FOUND ? undefined : (this.#buckets[position + 1] as number) - 1;
  }

  touch(tag: number): number {
    return this.#buckets[this.#homeOf(tag)] as number;
  }

  add(tag: number, row: number): void {
    const isOverloaded = ++this.#count > LOAD_MAX * (1 << this.#bits);
    if (isOverloaded || this.#buckets === UNALLOCATED) this.#grow();
    this.#insert(tag, row + 1);
  }

  remove(position: number): void {
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    let gap = position;
    // The tags after the gap may have been displaced past it, so they move back to stay reachable.
    for (let at = this.#after(gap); buckets[at + 1] !== EMPTY; at = this.#after(at)) {
      const displacement = (at - this.#homeOf(buckets[at] as number)) & mask;
      if (displacement < ((at - gap) & mask)) continue;
      buckets[gap] = buckets[at] as number;
      buckets[gap + 1] = buckets[at + 1] as number;
      gap = at;
    }
    buckets[gap + 1] = EMPTY;
    this.#count--;
  }

  #scan(tag: number, from: number): number {
    const buckets = this.#buckets;
    for (let at = from; buckets[at + 1] !== EMPTY; at = this.#after(at)) if (buckets[at] === tag) return at;
    return NOT_FOUND;
  }

  #homeOf(tag: number): number {
    const block = tag >> NEIGHBOUR_BITS;
    const spread = Math.imul(block ^ (block >>> 15), 0x9e3779b1) >>> (32 - this.#bits);
    return (spread ^ (tag & NEIGHBOURS)) << 1;
  }

  #after(position: number): number {
    return (position + 2) & (this.#buckets.length - 1);
  }

  #insert(tag: number, entry: number): void {
    const buckets = this.#buckets;
    let at = this.#homeOf(tag);
    while (buckets[at + 1] !== EMPTY) at = this.#after(at);
    buckets[at] = tag;
    buckets[at + 1] = entry;
  }

  #grow(): void {
    const old = this.#buckets;
    this.#buckets = new Int32Array(2 << ++this.#bits);
    for (let at = 0; at < old.length; at += 2) {
      if (old[at + 1] !== EMPTY) this.#insert(old[at] as number, old[at + 1] as number);
    }
  }
}
