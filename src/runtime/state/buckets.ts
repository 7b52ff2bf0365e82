import { SEED } from './key-hash.js';

export const NOT_FOUND = -1;

const LOAD_MAX = 5 / 8;
/** A bucket holds a tag and its row plus one, so every bucket of a new array is empty. */
const EMPTY = 0;
/** Tags that differ only in this many low bits are stored side by side, since ids often arrive in order. */
const NEIGHBOUR_BITS = 2;
const NEIGHBOURS = (1 << NEIGHBOUR_BITS) - 1;

/**
 * `Buckets` is an open-addressing hash table of a fixed size, in one typed array. It maps a 32-bit tag to one
 * or more rows. A position is an index in that array, and is valid until the next removal.
 */
export class Buckets {
  readonly bits: number;
  /** `room` is how many more rows fit before look-ups get slow. */
  room: number;
  readonly #buckets: Int32Array;
  readonly #mask: number;

  constructor(bits: number) {
    this.bits = bits;
    this.room = Math.floor(LOAD_MAX * 2 ** bits);
    this.#buckets = new Int32Array(2 << bits);
    this.#mask = (2 << bits) - 1;
  }

  /** Returns the position of the tag's first row. */
  find(tag: number): number {
    return this.#scan(tag, this.homeOf(tag));
  }

  findAfter(tag: number, position: number): number {
    return this.#scan(tag, this.#after(position));
  }

  /** Returns the position of a row, which must be stored under the tag. */
  positionOf(tag: number, row: number): number {
    let at = this.find(tag);
    while (at !== NOT_FOUND && this.rowAt(at) !== row) at = this.findAfter(tag, at);
    return at;
  }

  /** Returns the row in a bucket, which is `NOT_FOUND` if the bucket is empty. */
  rowAt(position: number): number {
    return (this.#buckets[position + 1] as number) - 1;
  }

  /** Returns the tag's first row, or `NOT_FOUND`. */
  firstRow(tag: number): number {
    const buckets = this.#buckets;
    let at = this.homeOf(tag);
    while (buckets[at] !== tag && buckets[at + 1] !== EMPTY) at = this.#after(at);
    return this.rowAt(at);
  }

  /**
   * Puts each tag's first row into `rows`. The loop that waits for memory does nothing else, so that the
   * processor overlaps as many waits as it can.
   */
  firstRows(tags: Int32Array, rows: Int32Array, count: number): void {
    const buckets = this.#buckets;
    for (let at = 0; at < count; at++) rows[at] = this.homeOf(tags[at] as number);
    for (let at = 0; at < count; at++) rows[at] = buckets[rows[at] as number] as number;
    for (let at = 0; at < count; at++) rows[at] = this.firstRow(tags[at] as number);
  }

  setRow(position: number, row: number): void {
    this.#buckets[position + 1] = row + 1;
  }

  add(tag: number, row: number): void {
    const at = this.emptyFrom(this.homeOf(tag));
    this.#buckets[at] = tag;
    this.setRow(at, row);
    this.room--;
  }

  remove(position: number): void {
    const buckets = this.#buckets;
    let gap = position;
    // The tags after the gap may have been displaced past it, so they move back to stay reachable.
    for (let at = this.#after(gap); buckets[at + 1] !== EMPTY; at = this.#after(at)) {
      if (this.distance(this.homeOf(buckets[at] as number), at) < this.distance(gap, at)) continue;
      buckets[gap] = buckets[at] as number;
      buckets[gap + 1] = buckets[at + 1] as number;
      gap = at;
    }
    buckets[gap + 1] = EMPTY;
    this.room++;
  }

  /** Returns the position at which the search for a tag begins. */
  homeOf(tag: number): number {
    const block = (tag >> NEIGHBOUR_BITS) ^ SEED;
    const spread = Math.imul(block ^ (block >>> 15), 0x9e3779b1) >>> (32 - this.bits);
    return (spread ^ (tag & NEIGHBOURS)) << 1;
  }

  distance(from: number, to: number): number {
    return (to - from) & this.#mask;
  }

  emptyFrom(position: number): number {
    let at = position;
    while (this.#buckets[at + 1] !== EMPTY) at = this.#after(at);
    return at;
  }

  /**
   * Moves the rows of at least `length` positions to another table, and returns how many positions it passed.
   * It stops only at an empty bucket, so every row whose home it passed has moved.
   */
  moveTo(other: Buckets, from: number, length: number): number {
    const buckets = this.#buckets;
    for (let passed = 0; ; passed += 2) {
      const at = (from + passed) & this.#mask;
      if (buckets[at + 1] !== EMPTY) other.add(buckets[at] as number, this.rowAt(at));
      else if (passed >= length) return passed;
      buckets[at + 1] = EMPTY;
    }
  }

  #scan(tag: number, from: number): number {
    const buckets = this.#buckets;
    for (let at = from; buckets[at + 1] !== EMPTY; at = this.#after(at)) if (buckets[at] === tag) return at;
    return NOT_FOUND;
  }

  #after(position: number): number {
    return (position + 2) & this.#mask;
  }
}
