import { Buckets } from './buckets.js';

const FIRST_BITS = 5;
/** Each use of a growing index moves 32 buckets, so growth ends long before either table is full. */
const POSITIONS_PER_STEP = 64;
/** All empty indexes share this table. It has no room, so the first row replaces it. */
const UNALLOCATED = new Buckets(FIRST_BITS);
UNALLOCATED.room = 0;

/**
 * A tag index maps a 32-bit tag to one or more rows, and grows in steps. While it grows, a sweep moves the
 * rows of the old table to one of twice the size. A tag belongs to the old table until the sweep has passed
 * its home, so a look-up searches only one table, and the new table's memory is first touched in order.
 */
export class TagIndex {
  #buckets = UNALLOCATED;
  #old: Buckets | undefined;
  #sweepStart = 0;
  #swept = 0;

  get isGrowing(): boolean {
    return this.#old !== undefined;
  }

  /** Returns the table that holds the tag's rows, until the next call of any method. */
  bucketsOf(tag: number): Buckets {
    return this.#old === undefined ? this.#buckets : this.#stepAndChoose(this.#old, tag);
  }

  /**
   * Loads the tags' buckets into the processor's cache, and puts each tag's first row into `rows`. While the
   * index grows, it gives `NOT_FOUND` for the rows that have not moved yet.
   */
  prefetch(tags: Int32Array, rows: Int32Array, count: number): void {
    this.#buckets.firstRows(tags, rows, count);
  }

  add(tag: number, row: number): void {
    if (this.#buckets.room <= 0) this.#grow();
    this.bucketsOf(tag).add(tag, row);
  }

  /** Removes a row, which must be stored under the tag. */
  remove(tag: number, row: number): void {
    const buckets = this.bucketsOf(tag);
    buckets.remove(buckets.positionOf(tag, row));
  }

  /** Puts another row in the place of one that is stored under the tag. */
  replace(tag: number, row: number, other: number): void {
    const buckets = this.bucketsOf(tag);
    buckets.setRow(buckets.positionOf(tag, row), other);
  }

  #grow(): void {
    const old = this.#buckets;
    this.#buckets = new Buckets(old === UNALLOCATED ? FIRST_BITS : old.bits + 1);
    if (old === UNALLOCATED) return;
    this.#old = old;
    this.#sweepStart = old.emptyFrom(0);
    this.#swept = 0;
  }

  #stepAndChoose(old: Buckets, tag: number): Buckets {
    this.#swept += old.moveTo(this.#buckets, this.#sweepStart + this.#swept, POSITIONS_PER_STEP);
    if (this.#swept >= 2 << old.bits) this.#old = undefined;
    return old.distance(this.#sweepStart, old.homeOf(tag)) < this.#swept ? this.#buckets : old;
  }
}
