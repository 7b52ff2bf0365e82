import { compareStoredKeys, type StoredKey } from '../../graph/keys.js';
import type { EntryRange, EntryTable } from './backend.js';
import type { Cut, KeyedState } from './cut.js';
import { HeapTable } from './heap-table.js';

type Entries = Map<StoredKey, unknown>;

export class HeapEntryTable implements EntryTable, KeyedState {
  readonly name: string;
  readonly #table: HeapTable;

  constructor(name: string) {
    this.name = name;
    this.#table = new HeapTable(name);
  }

  get(key: StoredKey, entry: StoredKey): unknown {
    return this.#entriesOf(key)?.get(entry);
  }

  set(key: StoredKey, entry: StoredKey, value: unknown): void {
    const entries = this.#entriesOf(key);
    if (entries) entries.set(entry, value);
    else this.#table.set(key, new Map([[entry, value]]));
  }

  delete(key: StoredKey, entry: StoredKey): void {
    const entries = this.#entriesOf(key);
    if (entries?.delete(entry) && entries.size === 0) this.#table.delete(key);
  }

  entries(key: StoredKey, range?: EntryRange): [StoredKey, unknown][] {
    const isWanted = ([entry]: [StoredKey, unknown]): boolean =>
      !range || ((entry as number) >= range.from && (entry as number) <= range.to);
    return [...(this.#entriesOf(key) ?? [])].filter(isWanted).sort(([a], [b]) => compareStoredKeys(a, b));
  }

  isEmpty(key: StoredKey): boolean {
    return this.#entriesOf(key) === undefined;
  }

  clear(key: StoredKey): void {
    this.#table.delete(key);
  }

  keys(): Iterable<StoredKey> {
    return this.#table.keys();
  }

  cut(): Cut[] {
    return this.#table.cut();
  }

  restore(key: StoredKey, _namespace: StoredKey | undefined, entries: unknown): void {
    this.#table.set(key, entries);
  }

  #entriesOf(key: StoredKey): Entries | undefined {
    return this.#table.get(key) as Entries | undefined;
  }
}
