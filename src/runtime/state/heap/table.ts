import type { StoredKey } from '../../../graph/keys.js';
import type { Table } from '../backend.js';
import type { TableSnapshot, HeapState } from '../table-snapshot.js';
import { PagedTable } from './paged-table.js';
import { peeked, type Peek } from '../peek.js';
import { RowIndex } from '../row-index.js';

/** A table with fewer rows stays in the processor's cache, and needs no prefetch. */
const LARGE_ROWS = 65_536;

export class HeapTable implements Table, HeapState {
  readonly name: string;
  readonly #rows: PagedTable;
  readonly #index: RowIndex;
  // The last look-up is cached, since a `set` usually follows a `get` of the same key.
  #lastKey: StoredKey | undefined;
  #lastRow: number | undefined;
  /** `prefetch` stores its results here, since reads with unused results would be optimised away. */
  #prefetched: unknown[] | undefined;

  constructor(name: string) {
    this.name = name;
    this.#rows = new PagedTable(name);
    this.#index = new RowIndex(this.#rows);
  }

  get(key: StoredKey): unknown {
    const row = this.#rowOf(key);
    return row === undefined ? undefined : this.#rows.read(row);
  }

  set(key: StoredKey, value: unknown): void {
    const row = this.#rowOf(key);
    if (row !== undefined) return this.#rows.write(row, value);
    this.#lastRow = this.#rows.insert(key, value);
    this.#index.add(key, this.#lastRow);
  }

  delete(key: StoredKey): void {
    const row = this.#rowOf(key);
    if (row === undefined) return;
    this.#index.remove(key);
    this.#rows.remove(row);
    this.#lastRow = undefined;
  }

  /**
   * Loads the keys' rows into the processor's cache. A look-up in a large table waits for memory twice, but
   * in loops as tight as these, the processor overlaps many such waits.
   */
  prefetch(keys: readonly StoredKey[]): void {
    if (this.#rows.rowCount < LARGE_ROWS) return;
    const seen = (this.#prefetched ??= []);
    for (let at = 0; at < keys.length; at++) seen[at] = this.#index.touch(keys[at] as StoredKey);
    for (let at = 0; at < keys.length; at++) seen[at] = this.#index.get(keys[at] as StoredKey) ?? 0;
    for (let at = 0; at < keys.length; at++) seen[at] = this.#rows.touch(seen[at] as number);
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

  #rowOf(key: StoredKey): number | undefined {
    if (key !== this.#lastKey) {
      this.#lastKey = key;
      this.#lastRow = this.#index.get(key);
    }
    return this.#lastRow;
  }
}
