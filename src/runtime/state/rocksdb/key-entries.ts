import type { StoredKey } from '../../../graph/keys.js';
import type { EntryRange } from '../backend.js';
import { ALL_ENTRIES } from '../entry-range.js';
import { EntryRows } from '../entry-rows.js';
import { CachedTable, type StateRows } from './cached-table.js';
import { Cell, NO_ROW } from './cell.js';
import type { Bytes, Row } from './database.js';
import { Gaps } from './gaps.js';
import { scanEntries } from './scan-entries.js';
import { sortedEntryOf, toSortedPart } from './sorted-part.js';
import type { Cached } from './write-back-cache.js';

const KEY_BYTES = 640;
/** A key with more entries than this is not read whole for the sake of a part. */
const LISTED_ROWS_MAX = 64;
const FIRST_ENTRY: EntryRange = { limit: 1 };

/**
 * One key's entries. They leave the cache together. Once it knows them all, it needs RocksDB for nothing
 * until then. Before that, a new or deleted entry goes there at once, so that a scan finds the right rows.
 */
export class KeyEntries extends CachedTable implements Cached {
  weight = 0;
  older: Cached | undefined;
  newer: Cached | undefined;
  readonly #byKey: Map<StoredKey, KeyEntries>;
  #all: EntryRows | undefined;
  #hasMany = false;
  /** Looking for gaps costs seeks, so that begins with the key's first scan. */
  #gaps: Gaps | undefined;

  constructor(state: StateRows, key: StoredKey, byKey: Map<StoredKey, KeyEntries>) {
    super(state, key);
    this.#byKey = byKey.set(key, this);
    this.cache.weigh(this, KEY_BYTES + (typeof key === 'string' ? 2 * key.length : 0));
    if (this.range.isKnownEmpty) this.#all = new EntryRows();
  }

  override get(entry: StoredKey): unknown {
    return this.#lacks(entry) ? undefined : super.get(entry);
  }

  put(entry: StoredKey, value: unknown, mustShow: boolean): void {
    const isNew = this.#lacks(entry);
    const cell = isNew ? new Cell(this, entry, NO_ROW) : this.cellToWrite(entry);
    cell.write(value);
    if (isNew) this.#all?.add(entry, 0);
    if (mustShow || !this.#all) cell.reveal();
    this.#gaps?.notePut(this.rowKeyOf(entry));
  }

  override delete(entry: StoredKey): void {
    if (this.#lacks(entry)) return;
    const cell = this.cellToWrite(entry);
    cell.write(undefined);
    this.cache.evict(cell);
    this.#gaps?.noteRemoval(this.rowKeyOf(entry));
    this.#all?.delete(entry);
    if (this.#all?.size === 0) this.cache.evict(this);
  }

  entries(range: EntryRange = ALL_ENTRIES): [StoredKey, unknown][] {
    return this.#listAll()?.select(range, (entry) => [entry, super.get(entry)]) ?? this.#scan(range);
  }

  isEmpty(): boolean {
    return this.#all ? this.#all.size === 0 : this.#rowsIn(FIRST_ENTRY).length === 0;
  }

  clear(): void {
    if (this.#all) {
      this.#all.select(ALL_ENTRIES, (entry) => this.cellToWrite(entry).write(undefined));
      return this.cache.evict(this);
    }
    for (const row of this.range.rows()) this.range.remove(row.key);
    this.range.markEmpty();
    this.takeCells();
    this.#all = new EntryRows();
    this.#gaps = undefined;
  }

  override rowKeyOf(entry: StoredKey): Bytes {
    return this.range.prefix + toSortedPart(entry);
  }

  override idOf(row: Row): StoredKey {
    return sortedEntryOf(row, this.range.prefix.length);
  }

  writeBack(): void {}

  forget(): void {
    for (const cell of this.cells.values()) this.cache.evict(cell);
    this.#byKey.delete(this.scope as StoredKey);
  }

  #lacks(entry: StoredKey): boolean {
    return this.#all !== undefined && this.#all.get(entry) === undefined;
  }

  #listAll(): EntryRows | undefined {
    if (this.#all || this.#hasMany) return this.#all;
    const { rows, isLast } = this.range.page(this.range.prefix, undefined, LISTED_ROWS_MAX);
    this.#hasMany = !isLast;
    if (this.#hasMany) return undefined;

    const all = new EntryRows();
    for (const row of rows) all.add(this.#cellOf(row).id, 0);
    // Those that stand for an absent entry are not needed any more.
    for (const cell of this.cells.values()) if (all.get(cell.id) === undefined) this.cache.evict(cell);
    return (this.#all = all);
  }

  #scan(range: EntryRange): [StoredKey, unknown][] {
    return this.#rowsIn(range).map(([entry, row]) => {
      const cell = this.cells.get(entry) ?? new Cell(this, entry, row.value);
      return [entry, cell.read()];
    });
  }

  #rowsIn(range: EntryRange): [StoredKey, Row][] {
    this.#gaps ??= new Gaps(this.range);
    return scanEntries(this.range.prefix, this.#gaps, range);
  }

  #cellOf(row: Row): Cell {
    const entry = this.idOf(row);
    return this.cells.get(entry) ?? new Cell(this, entry, row.value);
  }
}
