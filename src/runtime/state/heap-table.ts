import type { StoredKey } from '../../graph/keys.js';
import type { Table } from './backend.js';
import type { Cut, KeyedState } from './cut.js';
import { PagedTable } from './paged-table.js';
import { RowIndex } from './row-index.js';

export class HeapTable implements Table, KeyedState {
  readonly name: string;
  readonly #rows: PagedTable;
  readonly #index = new RowIndex();
  // A set() mostly follows a get() of the same key, and need not look it up again.
  #lastKey: StoredKey | undefined;
  #lastRow: number | undefined;

  constructor(name: string) {
    this.name = name;
    this.#rows = new PagedTable(name);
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
    this.#rows.remove(row);
    this.#index.remove(key);
    this.#lastRow = undefined;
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

  cut(namespace?: number): Cut[] {
    return this.#rows.cut(namespace);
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
