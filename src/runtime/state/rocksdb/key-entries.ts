import { compareStoredKeys, type StoredKey } from '../../../graph/keys.js';
import type { EntryRange } from '../backend.js';
import { EntryRows } from '../entry-rows.js';
import { CachedTable, type StateRows } from './cached-table.js';
import { Cell, NO_ROW } from './cell.js';
import type { Row } from './database.js';
import { justAfter, toPart } from './row-format.js';
import type { Cached } from './write-back-cache.js';

const KEY_BYTES = 640;
/** A key with more entries than this is not read whole for the sake of a part. */
const LISTED_ROWS_MAX = 64;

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
  }

  override delete(entry: StoredKey): void {
    if (this.#lacks(entry)) return;
    const cell = this.cellToWrite(entry);
    cell.write(undefined);
    this.cache.evict(cell);
    this.#all?.delete(entry);
    if (this.#all?.size === 0) this.cache.evict(this);
  }

  entries(range?: EntryRange): [StoredKey, unknown][] {
    const all = this.#listAll();
    if (!all) return this.#scan(range);
    const found: [StoredKey, unknown][] = [];
    const limit = range?.limit ?? Infinity;
    if (range && (range.from > range.to || limit <= 0)) return found;
    all.forEach((entry) => found.push([entry, super.get(entry)]) < limit, range);
    return found;
  }

  isEmpty(): boolean {
    return this.#all ? this.#all.size === 0 : this.range.isEmpty();
  }

  clear(): void {
    if (this.#all) {
      this.#all.forEach((entry) => {
        this.cellToWrite(entry).write(undefined);
        return true;
      });
      return this.cache.evict(this);
    }
    for (const row of this.range.rows()) this.range.remove(row.key);
    this.range.markEmpty();
    this.takeCells();
    this.#all = new EntryRows();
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

  #scan(range: EntryRange | undefined): [StoredKey, unknown][] {
    const { prefix } = this.range;
    const rows = range
      ? this.range.rows(prefix + toPart(range.from), justAfter(prefix + toPart(range.to)), range.limit)
      : this.range.rows();
    const found = Array.from(rows, (row): [StoredKey, unknown] => {
      const cell = this.#cellOf(row);
      return [cell.id, cell.read()];
    });
    // RocksDB has only the numbers in the promised order.
    return range ? found : found.sort((a, b) => compareStoredKeys(a[0], b[0]));
  }

  #cellOf(row: Row): Cell {
    const entry = this.idOf(row);
    return this.cells.get(entry) ?? new Cell(this, entry, row.value);
  }
}
