import type { StoredKey } from '../../../graph/keys.js';
import type { Table } from '../backend.js';
import type { TableSnapshot, HeapState } from '../table-snapshot.js';
import { NOT_FOUND } from '../buckets.js';
import { PagedTable } from './paged-table.js';
import { peeked, type Peek } from '../peek.js';
import { RowIndex, tagOf } from '../row-index.js';

/** A table with fewer rows stays in the processor's cache, and needs no prefetch. */
const LARGE_ROWS = 262_144;

export class HeapTable implements Table, HeapState {
  readonly name: string;
  readonly #rows: PagedTable;
  readonly #index: RowIndex;
  // The last look-up is cached, since a `set` usually follows a `get` of the same key.
  #lastKey: StoredKey = 0;
  #lastTag = 0;
  #lastRow = NOT_FOUND;
  /** `#searches` counts the look-ups in the index since the last `prefetch`. */
  #searches = 0;

  constructor(name: string) {
    this.name = name;
    this.#rows = new PagedTable(name);
    this.#index = new RowIndex(this.#rows);
  }

  get(key: StoredKey): unknown {
    const row = this.#rowOf(key);
    return row === NOT_FOUND ? undefined : this.#rows.read(row);
  }

  set(key: StoredKey, value: unknown): void {
    const row = this.#rowOf(key);
    if (row === NOT_FOUND) this.#insert(key, value);
    else this.#rows.write(row, value);
  }

  delete(key: StoredKey): void {
    const row = this.#rowOf(key);
    if (row === NOT_FOUND) return;
    this.#index.remove(key, this.#lastTag, row);
    this.#rows.remove(row);
    this.#lastRow = NOT_FOUND;
  }

  /**
   * Loads the keys' rows into the processor's cache. A look-up in a large table waits for memory twice, but
   * in loops as tight as these, the processor overlaps many such waits. That pays only for a table that most
   * records search.
   */
  prefetch(keys: readonly StoredKey[]): void {
    const isBusy = this.#searches >= keys.length / 2;
    this.#searches = 0;
    if (!isBusy || this.#rows.rowCount < LARGE_ROWS) return;
    const rows = this.#index.prefetch(keys);
    if (typeof keys[0] === 'string') this.#rows.touchKeys(rows);
    this.#rows.touchValues(rows);
  }

  *keys(): Generator<StoredKey> {
    for (let row = 0; row < this.#rows.rowCount; row++) {
      const key = this.#rows.keyAt(row);
      if (key !== undefined) yield key;
    }
  }

  *entries(): Generator<[StoredKey, unknown]> {
    for (let row = 0; row < this.#rows.rowCount; row++) {
      const key = this.#rows.keyAt(row);
      if (key !== undefined) yield [key, this.#rows.read(row)];
    }
  }

  peek(key: StoredKey): Peek {
    return [peeked(this.get(key))];
  }

  snapshot(namespace?: number): TableSnapshot[] {
    return this.#rows.snapshot(namespace);
  }

  restore(key: StoredKey, _namespace: StoredKey | undefined, value: unknown): void {
    this.set(key, value);
  }

  #rowOf(key: StoredKey): number {
    if (key !== this.#lastKey) {
      this.#lastKey = key;
      this.#lastTag = tagOf(key);
      this.#lastRow = this.#index.find(key, this.#lastTag);
      this.#searches++;
    }
    return this.#lastRow;
  }

  /** Adds the key that was looked up last. */
  #insert(key: StoredKey, value: unknown): void {
    this.#lastRow = this.#rows.insert(key, value);
    this.#index.add(key, this.#lastRow, this.#lastTag);
  }
}
