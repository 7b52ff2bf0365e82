import type { StoredKey } from '../../../graph/keys.js';
import type { EntryRange, EntryTable } from '../backend.js';
import { KeyMap } from '../key-map.js';
import type { Peek } from '../peek.js';
import { CachedTable, type StateRows } from './cached-table.js';
import { EvictedKeys } from './evicted-keys.js';
import { KeyEntries, type CachedKeys } from './key-entries.js';
import { fromRowValue, PAST_PARTS, toPart } from './row-format.js';
import { addressOf } from './row-layout.js';
import { sortedEntryOf } from './sorted-part.js';

/** A seek reads few rows, since the rest of each key's rows are skipped. */
const ROWS_PER_SEEK = 64;

export class RocksEntryTable implements EntryTable {
  readonly #state: StateRows;
  readonly #keys: CachedKeys = { byKey: new KeyMap(0), evicted: undefined };
  /** `#listings` counts the key listings in progress. During one, every entry must be in RocksDB. */
  #listings = 0;

  constructor(state: StateRows) {
    this.#state = state;
  }

  /** Tells the table that RocksDB has none of its rows, so that it need only ever read keys that it evicted. */
  beginEmpty(): void {
    this.#keys.evicted = new EvictedKeys(this.#state.cache.evicted, this.#state.name);
  }

  get(key: StoredKey, entry: StoredKey): unknown {
    return this.#toRead(key)?.get(entry);
  }

  set(key: StoredKey, entry: StoredKey, value: unknown): void {
    const entries = this.#keys.byKey.get(key) ?? new KeyEntries(this.#state, key, this.#keys);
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
      for (const entries of this.#keys.byKey.values()) entries.syncPresence();
      yield* this.#storedKeys();
    } finally {
      this.#listings--;
    }
  }

  /** Yields the stored rows as the cache has changed them, and then the entries that only the cache has. */
  *peek(key: StoredKey): Peek {
    const table = this.#keys.byKey.get(key) ?? new CachedTable(this.#state, key);
    const stored = new Set<StoredKey>();
    for (const row of table.range.rows()) {
      const namespace = sortedEntryOf(row, table.range.prefix.length);
      const cached = table.cachedRows.get(namespace);
      const value = cached ? cached.value : fromRowValue(row.value);
      stored.add(namespace);
      if (value !== undefined) yield { namespace, value };
    }
    for (const { id, value } of table.cachedRows.values()) {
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
        const [key] = addressOf(row, range.prefix.length, 'key-sorted-entry');
        start = range.prefix + toPart(key) + PAST_PARTS;
        yield key;
      }
    }
  }

  /** Returns the key's entries, or undefined if the key is known to have none. */
  #toRead(key: StoredKey): KeyEntries | undefined {
    const cached = this.#keys.byKey.get(key);
    if (cached) return cached;
    const mayBeStored = (this.#keys.evicted?.mayContain(key) ?? true) && !this.#state.range.isKnownEmpty;
    return mayBeStored ? new KeyEntries(this.#state, key, this.#keys) : undefined;
  }
}
