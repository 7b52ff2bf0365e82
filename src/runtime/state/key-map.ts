import type { StoredKey } from '../../graph/keys.js';
import { NOT_FOUND } from './buckets.js';
import { RowIndex, tagOf } from './row-index.js';

/** A Map rebuilds itself all at once, which takes a few milliseconds at this size. */
const ORDERED_KEYS_MAX = 2 ** 17;
/** Fewer rows than this stay in the processor's cache, even with an object for each. */
const LARGE_ROWS = 65_536;
const PAGE_BITS = 10;
const IN_PAGE = (1 << PAGE_BITS) - 1;

/**
 * A map that can hold more keys than a Map. A value is never undefined.
 *
 * The first `orderedKeysMax` keys go into a Map, which keeps them in insertion order and is cheap to create.
 * Further keys go into indexed rows, which are faster when there are many. A map that is expected to be large
 * and needs no order passes 0.
 */
export class KeyMap<Key extends StoredKey, Value> {
  readonly #orderedKeysMax: number;
  readonly #ordered: Map<Key, Value> | undefined;
  #rows: IndexedRows<Key, Value> | undefined;

  constructor(orderedKeysMax = ORDERED_KEYS_MAX) {
    this.#orderedKeysMax = orderedKeysMax;
    this.#ordered = orderedKeysMax > 0 ? new Map() : undefined;
  }

  get size(): number {
    return (this.#ordered?.size ?? 0) + (this.#rows?.size ?? 0);
  }

  get(key: Key): Value | undefined {
    const value = this.#ordered?.get(key);
    return value === undefined ? this.#rows?.get(key) : value;
  }

  /** Adds a key, which must be new. */
  add(key: Key, value: Value): void {
    const ordered = this.#ordered;
    if (ordered && ordered.size < this.#orderedKeysMax) ordered.set(key, value);
    else (this.#rows ??= new IndexedRows()).add(key, value);
  }

  delete(key: Key): void {
    if (!this.#ordered?.delete(key)) this.#rows?.delete(key);
  }

  /**
   * Loads the keys' rows into the processor's cache, and returns values that are probably theirs. A small map
   * needs no prefetch, and returns none.
   */
  prefetch(keys: readonly Key[]): (Value | undefined)[] {
    return this.#rows && this.#rows.size >= LARGE_ROWS ? this.#rows.prefetch(keys) : [];
  }

  /** The iterable may be kept across writes. A key that exists throughout comes exactly once. */
  keys(): Iterable<Key> {
    return this.#ordered && !this.#rows ? this.#ordered.keys() : this.#allKeys();
  }

  values(): Iterable<Value> {
    return this.#ordered && !this.#rows ? this.#ordered.values() : this.#allValues();
  }

  entries(): Iterable<[Key, Value]> {
    return this.#ordered && !this.#rows ? this.#ordered.entries() : this.#allEntries();
  }

  *#allKeys(): Generator<Key> {
    if (this.#ordered) yield* this.#ordered.keys();
    if (this.#rows) yield* this.#rows.keys();
  }

  *#allValues(): Generator<Value> {
    if (this.#ordered) yield* this.#ordered.values();
    if (this.#rows) yield* this.#rows.values();
  }

  *#allEntries(): Generator<[Key, Value]> {
    for (const key of this.#allKeys()) yield [key, this.get(key) as Value];
  }
}

/** The rows lie in pages, so that growth copies no long list. */
class IndexedRows<Key extends StoredKey, Value> {
  size = 0;
  /** A page alternates between a key and its value. A free row has no key, and names the next free row. */
  readonly #pages: unknown[][] = [];
  readonly #index = new RowIndex(this);
  #rowCount = 0;
  #firstFree = NOT_FOUND;

  keyAt(row: number): Key | undefined {
    return this.#pageOf(row)[2 * (row & IN_PAGE)] as Key | undefined;
  }

  get(key: Key): Value | undefined {
    const row = this.#index.find(key);
    return row === NOT_FOUND ? undefined : (this.#valueAt(row) as Value);
  }

  add(key: Key, value: Value): void {
    let row = this.#firstFree;
    if (row === NOT_FOUND) row = this.#rowCount++;
    else this.#firstFree = this.#valueAt(row) as number;
    if (row >> PAGE_BITS === this.#pages.length) this.#pages.push([]);
    this.#write(row, key, value);
    this.#index.add(key, row);
    this.size++;
  }

  delete(key: Key): void {
    const tag = tagOf(key);
    const row = this.#index.find(key, tag);
    if (row === NOT_FOUND) return;
    this.#index.remove(key, tag, row);
    this.#write(row, undefined, this.#firstFree);
    this.#firstFree = row;
    this.size--;
  }

  prefetch(keys: readonly Key[]): (Value | undefined)[] {
    const rows = this.#index.prefetch(keys);
    const values: (Value | undefined)[] = [];
    for (let at = 0; at < rows.length; at++) {
      const row = rows[at] as number;
      values.push(row === NOT_FOUND ? undefined : (this.#valueAt(row) as Value));
    }
    return values;
  }

  *keys(): Generator<Key> {
    for (let row = 0; row < this.#rowCount; row++) {
      const key = this.keyAt(row);
      if (key !== undefined) yield key;
    }
  }

  *values(): Generator<Value> {
    for (let row = 0; row < this.#rowCount; row++) {
      if (this.keyAt(row) !== undefined) yield this.#valueAt(row) as Value;
    }
  }

  #valueAt(row: number): unknown {
    return this.#pageOf(row)[2 * (row & IN_PAGE) + 1];
  }

  #write(row: number, key: Key | undefined, value: unknown): void {
    const page = this.#pageOf(row);
    page[2 * (row & IN_PAGE)] = key;
    page[2 * (row & IN_PAGE) + 1] = value;
  }

  #pageOf(row: number): unknown[] {
    return this.#pages[row >> PAGE_BITS] as unknown[];
  }
}
