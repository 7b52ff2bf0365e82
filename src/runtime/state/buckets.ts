export const NOT_FOUND = -1;

const FIRST_BITS = 4;
const LOAD_MAX = 5 / 8;
/** A bucket is a tag and its row plus one, so a fresh array is all empty. */
const EMPTY = 0;
/** Tags that differ only in so many low bits lie side by side, since ids often come in their order. */
const NEIGHBOUR_BITS = 2;
const NEIGHBOURS = (1 << NEIGHBOUR_BITS) - 1;
const NONE = new Int32Array(2 << FIRST_BITS);

/** Rows under 32-bit tags, by open addressing in one typed array. A tag may have several rows. */
export class Buckets {
  #buckets = NONE;
  #bits = FIRST_BITS;
  #count = 0;

  /** The place of the tag's first row, which is good until the next change. */
  find(tag: number): number {
    return this.#scan(tag, this.#homeOf(tag));
  }

  findAfter(tag: number, place: number): number {
    return this.#scan(tag, this.#after(place));
  }

  rowAt(place: number): number | undefined {
    return place === NOT_FOUND ? undefined : (this.#buckets[place + 1] as number) - 1;
  }

  touch(tag: number): number {
    return this.#buckets[this.#homeOf(tag)] as number;
  }

  add(tag: number, row: number): void {
    const isCrowded = ++this.#count > LOAD_MAX * (1 << this.#bits);
    if (isCrowded || this.#buckets === NONE) this.#grow();
    this.#place(tag, row + 1);
  }

  remove(place: number): void {
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    let gap = place;
    // The tags behind the gap may have been pushed past it, and would no longer be found.
    for (let at = this.#after(gap); buckets[at + 1] !== EMPTY; at = this.#after(at)) {
      const pushedBy = (at - this.#homeOf(buckets[at] as number)) & mask;
      if (pushedBy < ((at - gap) & mask)) continue;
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

  #after(place: number): number {
    return (place + 2) & (this.#buckets.length - 1);
  }

  #place(tag: number, entry: number): void {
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
      if (old[at + 1] !== EMPTY) this.#place(old[at] as number, old[at + 1] as number);
    }
  }
}
