import type { StoredKey } from '../../../graph/keys.js';
import type { EntryRange, EntryTable } from '../backend.js';
import type { Peek } from '../peek.js';
import { CachedTable, type StateRows } from './cached-table.js';
import { KeyEntries } from './key-entries.js';
import { fromRowValue, PAST_PARTS, toPart } from './row-format.js';
import { placeOf } from './row-layout.js';
import { sortedEntryOf } from './sorted-part.js';

/** Few, since the rest of a key's rows are skipped. */
const ROWS_PER_SEEK = 64;

export class RocksEntryTable implements EntryTable {
  readonly #state: StateRows;
  readonly #byKey = new Map<StoredKey, KeyEntries>();
  /** While the keys are being listed, each entry must be in RocksDB. */
  #listings = 0;

  constructor(state: StateRows) {
    this.#state = state;
  }

  get(key: StoredKey, entry: StoredKey): unknown {
    return this.#toRead(key)?.get(entry);
  }

  set(key: StoredKey, entry: StoredKey, value: unknown): void {
    const entries = this.#byKey.get(key) ?? new KeyEntries(this.#state, key, this.#byKey);
    entries.put(entry, value, this.#listings > 0);
  }

  delete(key: StoredKey, entry: StoredKey): void {
    this.#toRead(key)?.delete(entry);
  }

  entries(key: StoredKey, range?: EntryRange): [StoredKey, unknown][] {
    return this.#toRead(key)?.entries(range) ?? [];
  }

  isEmpty(key: StoredKey): boolean {
    return this.#toRead(key)?.isEmpty() ?? true;
  }

  clear(key: StoredKey): void {
    this.#toRead(key)?.clear();
  }

  *keys(): Generator<StoredKey> {
    this.#listings++;
    try {
      for (const entries of this.#byKey.values()) entries.revealCells();
      yield* this.#storedKeys();
    } finally {
      this.#listings--;
    }
  }

  /** The rows as the cache has changed them, and then what only the cache has. */
  *peek(key: StoredKey): Peek {
    const table = this.#byKey.get(key) ?? new CachedTable(this.#state, key);
    const stored = new Set<StoredKey>();
    for (const row of table.range.rows()) {
      const namespace = sortedEntryOf(row, table.range.prefix.length);
      const cell = table.cells.get(namespace);
      const value = cell ? cell.value : fromRowValue(row.value);
      stored.add(namespace);
      if (value !== undefined) yield { namespace, value };
    }
    for (const { id, value } of table.cells.values()) {
      if (value !== undefined && !stored.has(id)) yield { namespace: id, value };
    }
  }

  *#storedKeys(): Generator<StoredKey> {
    const { range } = this.#state;
    for (let start = range.prefix, isDone = false; !isDone;) {
      const { rows, isLast } = range.page(start, undefined, ROWS_PER_SEEK);
      isDone = isLast;
      for (const row of rows) {
        if (row.key < start) continue;
        const [key] = placeOf(row, range.prefix.length, 'key-sorted-entry');
        start = range.prefix + toPart(key) + PAST_PARTS;
        yield key;
      }
    }
  }

  /** Undefined if the key has nothing for sure. */
  #toRead(key: StoredKey): KeyEntries | undefined {
    const cached = this.#byKey.get(key);
    return cached || this.#state.range.isKnownEmpty ? cached : new KeyEntries(this.#state, key, this.#byKey);
  }
}
