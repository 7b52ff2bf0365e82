import type { StoredKey } from '../../../graph/keys.js';
import type { EntryRange, EntryTable } from '../backend.js';
import type { TableSnapshot, HeapState } from '../table-snapshot.js';
import { ALL_ENTRIES } from '../entry-range.js';
import { EntryRows } from '../entry-rows.js';
import { KeyMap } from '../key-map.js';
import { PagedTable } from './paged-table.js';
import type { Peek } from '../peek.js';

/** Each entry has its own row, so during a snapshot only the entries that are used get copied. */
export class HeapEntryTable implements EntryTable, HeapState {
  readonly name: string;
  readonly #rows: PagedTable;
  readonly #index = new KeyMap<StoredKey, EntryRows>(0);
  // The last look-up is cached, since a handler usually uses its key's state more than once.
  #lastKey: StoredKey | undefined;
  #lastEntries: EntryRows | undefined;

  constructor(name: string) {
    this.name = name;
    this.#rows = new PagedTable(name);
  }

  get(key: StoredKey, entry: StoredKey): unknown {
    const row = this.#entriesOf(key)?.get(entry);
    return row === undefined ? undefined : this.#rows.read(row);
  }

  set(key: StoredKey, entry: StoredKey, value: unknown): void {
    const entries = this.#entriesOf(key);
    const row = entries?.get(entry);
    if (row !== undefined) return this.#rows.write(row, value);

    const newRow = this.#rows.insert(key, value, entry);
    if (entries) return entries.add(entry, newRow);
    this.#lastEntries = new EntryRows();
    this.#lastEntries.add(entry, newRow);
    this.#index.add(key, this.#lastEntries);
  }

  delete(key: StoredKey, entry: StoredKey): void {
    const entries = this.#entriesOf(key);
    const row = entries?.get(entry);
    if (!entries || row === undefined) return;
    this.#rows.remove(row);
    if (entries.size === 1) this.#removeKey(key);
    else entries.delete(entry);
  }

  entries(key: StoredKey, range: EntryRange = ALL_ENTRIES): [StoredKey, unknown][] {
    return this.#entriesOf(key)?.select(range, (entry, row) => [entry, this.#rows.read(row)]) ?? [];
  }

  isEmpty(key: StoredKey): boolean {
    return this.#entriesOf(key) === undefined;
  }

  clear(key: StoredKey): void {
    const entries = this.#entriesOf(key);
    if (!entries) return;
    entries.select(ALL_ENTRIES, (_entry, row) => this.#rows.remove(row));
    this.#removeKey(key);
  }

  keys(): Iterable<StoredKey> {
    return this.#index.keys();
  }

  peek(key: StoredKey, limit: number): Peek {
    return this.entries(key, { limit }).map(([namespace, value]) => ({ namespace, value }));
  }

  snapshot(): TableSnapshot[] {
    return this.#rows.snapshot();
  }

  restore(key: StoredKey, entry: StoredKey | undefined, value: unknown): void {
    this.set(key, entry as StoredKey, value);
  }

  #entriesOf(key: StoredKey): EntryRows | undefined {
    if (key !== this.#lastKey) {
      this.#lastKey = key;
      this.#lastEntries = this.#index.get(key);
    }
    return this.#lastEntries;
  }

  /** Removes a key, which must be the last one that was looked up. */
  #removeKey(key: StoredKey): void {
    this.#index.delete(key);
    this.#lastEntries = undefined;
  }
}
