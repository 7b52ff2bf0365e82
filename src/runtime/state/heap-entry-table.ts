import sortedBTree from 'sorted-btree';
import { compareStoredKeys, type StoredKey } from '../../graph/keys.js';
import type { EntryRange, EntryTable } from './backend.js';
import type { Cut, KeyedState } from './cut.js';
import { KeyedTable } from './keyed-table.js';

// The library is CommonJS, and only some loaders unwrap its default export.
const BTree = 'default' in sortedBTree ? sortedBTree.default : sortedBTree;

const STOP = { break: true };

/** From each entry of one key to its row. */
type RowsByEntry = InstanceType<typeof BTree<StoredKey, number>>;

/** Each entry is a row of its own, so after a cut only the entries that are used get copied. */
export class HeapEntryTable implements EntryTable, KeyedState {
  readonly name: string;
  readonly #rows: KeyedTable;
  readonly #entryInRow: (StoredKey | undefined)[] = [];
  readonly #index = new Map<StoredKey, RowsByEntry>();

  constructor(name: string) {
    this.name = name;
    this.#rows = new KeyedTable(name);
  }

  get(key: StoredKey, entry: StoredKey): unknown {
    const row = this.#index.get(key)?.get(entry);
    return row === undefined ? undefined : this.#rows.read(row);
  }

  set(key: StoredKey, entry: StoredKey, value: unknown): void {
    const rows = this.#index.get(key);
    const row = rows?.get(entry);
    if (row !== undefined) return this.#rows.write(row, value);

    const newRow = this.#rows.insert(key, value);
    this.#entryInRow[newRow] = entry;
    if (rows) rows.set(entry, newRow);
    else this.#index.set(key, new BTree([[entry, newRow]], compareStoredKeys));
  }

  delete(key: StoredKey, entry: StoredKey): void {
    const rows = this.#index.get(key);
    const row = rows?.get(entry);
    if (!rows || row === undefined) return;
    this.#free(row);
    if (rows.size === 1) this.#index.delete(key);
    else rows.delete(entry);
  }

  entries(key: StoredKey, range?: EntryRange): [StoredKey, unknown][] {
    const rows = this.#index.get(key);
    const found: [StoredKey, unknown][] = [];
    const limit = range?.limit ?? Infinity;
    const collect = (entry: StoredKey, row: number): typeof STOP | undefined =>
      found.push([entry, this.#rows.read(row)]) < limit ? undefined : STOP;
    if (!range) rows?.forEachPair(collect);
    else if (range.from <= range.to && limit > 0) rows?.forRange(range.from, range.to, true, collect);
    return found;
  }

  isEmpty(key: StoredKey): boolean {
    return !this.#index.has(key);
  }

  clear(key: StoredKey): void {
    this.#index.get(key)?.forEachPair((_entry, row) => this.#free(row));
    this.#index.delete(key);
  }

  keys(): Iterable<StoredKey> {
    return this.#index.keys();
  }

  cut(): Cut[] {
    return [this.#rows.cut(this.#entryInRow.slice())];
  }

  restore(key: StoredKey, entry: StoredKey | undefined, value: unknown): void {
    this.set(key, entry as StoredKey, value);
  }

  #free(row: number): void {
    this.#rows.remove(row);
    this.#entryInRow[row] = undefined;
  }
}
