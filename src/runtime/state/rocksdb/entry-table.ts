import { compareStoredKeys, type StoredKey } from '../../../graph/keys.js';
import type { EntryRange, EntryTable } from '../backend.js';
import { CachedTable, type StateRows } from './cached-table.js';
import { Cell } from './cell.js';
import { justAfter, partsOf, PAST_PARTS, toPart } from './row-format.js';
import type { Cached } from './write-back-cache.js';

const KEY_BYTES = 640;
/** Few, since the rest of a key's rows are skipped. */
const ROWS_PER_SEEK = 64;

/** One key's entries. They leave the cache together. */
class KeyEntries extends CachedTable implements Cached {
  weight = 0;
  readonly #byKey: Map<StoredKey, KeyEntries>;

  constructor(state: StateRows, key: StoredKey, byKey: Map<StoredKey, KeyEntries>) {
    super(state, key);
    this.#byKey = byKey.set(key, this);
    this.cache.weigh(this, KEY_BYTES + (typeof key === 'string' ? 2 * key.length : 0));
  }

  writeBack(): void {}

  forget(): void {
    for (const cell of this.cells.values()) this.cache.evict(cell);
    this.#byKey.delete(this.scope as StoredKey);
  }
}

/** A new or deleted entry reaches RocksDB at once, so a scan needs the cache only for the values. */
export class RocksEntryTable implements EntryTable {
  readonly #state: StateRows;
  readonly #byKey = new Map<StoredKey, KeyEntries>();

  constructor(state: StateRows) {
    this.#state = state;
  }

  get(key: StoredKey, entry: StoredKey): unknown {
    return this.#entriesOf(key).get(entry);
  }

  set(key: StoredKey, entry: StoredKey, value: unknown): void {
    const cell = this.#entriesOf(key).cellToWrite(entry);
    cell.write(value);
    cell.reveal();
  }

  delete(key: StoredKey, entry: StoredKey): void {
    const cell = this.#entriesOf(key).cellToWrite(entry);
    cell.write(undefined);
    this.#state.cache.evict(cell);
  }

  entries(key: StoredKey, range?: EntryRange): [StoredKey, unknown][] {
    const table = this.#entriesOf(key);
    const { prefix } = table.range;
    const rows = range
      ? table.range.rows(prefix + toPart(range.from), justAfter(prefix + toPart(range.to)), range.limit)
      : table.range.rows();

    const found: [StoredKey, unknown][] = [];
    for (const row of rows) {
      const entry = table.idOf(row);
      const cell = table.cells.get(entry) ?? new Cell(table, entry, row.key, row.value);
      found.push([entry, cell.read()]);
    }
    // RocksDB has only the numbers in the promised order.
    return range ? found : found.sort((a, b) => compareStoredKeys(a[0], b[0]));
  }

  isEmpty(key: StoredKey): boolean {
    return this.#entriesOf(key).range.isEmpty();
  }

  clear(key: StoredKey): void {
    const table = this.#entriesOf(key);
    for (const row of table.range.rows()) table.range.remove(row.key);
    table.range.markEmpty();
    table.dropCells();
  }

  *keys(): Generator<StoredKey> {
    const { range } = this.#state;
    for (let start = range.prefix, isDone = false; !isDone;) {
      const { rows, isLast } = range.page(start, undefined, ROWS_PER_SEEK);
      isDone = isLast;
      for (const row of rows) {
        if (row.key < start) continue;
        const key = partsOf(row, range.prefix.length)[0] as StoredKey;
        start = range.prefix + toPart(key) + PAST_PARTS;
        yield key;
      }
    }
  }

  #entriesOf(key: StoredKey): KeyEntries {
    return this.#byKey.get(key) ?? new KeyEntries(this.#state, key, this.#byKey);
  }
}
