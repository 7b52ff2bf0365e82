import { compareStoredKeys, type StoredKey } from '../../../graph/keys.js';
import type { EntryRange } from '../backend.js';
import { ALL_ENTRIES, isAbove, isBelow } from '../entry-range.js';
import { EntryRows } from '../entry-rows.js';
import { KeyMap } from '../key-map.js';
import { CachedTable, type StateRows } from './cached-table.js';
import { CachedRow, NO_ROW } from './cached-row.js';
import type { Bytes, Row } from './database.js';
import type { EvictedKeys } from './evicted-keys.js';
import { Gaps } from './gaps.js';
import { PAST_PARTS } from './row-format.js';
import {
  isTruncated,
  shareSortedPrefix,
  sortedEntryOf,
  sortedPrefixOf,
  toSortedPart,
} from './sorted-part.js';
import type { Cached } from './write-back-cache.js';

const KEY_BYTES = 640;
/** A key with more entries than this is not read in full when only some are needed. */
const LISTED_ROWS_MAX = 64;
const FIRST_ENTRY: EntryRange = { limit: 1 };

/** `CachedKeys` holds the cached keys of one entry table. */
export interface CachedKeys {
  readonly byKey: KeyMap<StoredKey, KeyEntries>;
  /** The table has evicted keys only if it knows that it began empty. */
  evicted: EvictedKeys | undefined;
}

/**
 * `KeyEntries` caches one key's entries, which are evicted together. Once it knows all of them, it does not
 * use RocksDB until the eviction. Before that, a new or deleted entry is written through at once, so that a
 * scan finds the right rows.
 */
export class KeyEntries extends CachedTable implements Cached {
  weight = 0;
  older: Cached | undefined;
  newer: Cached | undefined;
  readonly #keys: CachedKeys;
  #all: EntryRows | undefined;
  #hasMany = false;
  /** Searching for gaps costs seeks, so it starts only with the key's first scan. */
  #gaps: Gaps | undefined;

  constructor(state: StateRows, key: StoredKey, keys: CachedKeys) {
    super(state, key, new KeyMap());
    this.#keys = keys;
    keys.byKey.add(key, this);
    if (keys.evicted?.mayContain(key) === false) this.range.markEmpty();
    this.cache.weigh(this, KEY_BYTES + (typeof key === 'string' ? 2 * key.length : 0));
    if (this.range.isKnownEmpty) this.#all = new EntryRows();
  }

  override get(entry: StoredKey): unknown {
    return this.#lacks(entry) ? undefined : super.get(entry);
  }

  put(entry: StoredKey, value: unknown, writesThrough: boolean): void {
    const isNew = this.#lacks(entry);
    const cached = isNew ? new CachedRow(this, entry, NO_ROW) : this.rowToWrite(entry);
    cached.write(value);
    if (isNew) this.#all?.add(entry, 0);
    if (writesThrough || !this.#all) cached.syncPresence();
    this.#gaps?.onPut(this.rowKeyOf(entry));
  }

  override delete(entry: StoredKey): void {
    if (this.#lacks(entry)) return;
    const cached = this.rowToWrite(entry);
    cached.write(undefined);
    this.cache.evict(cached);
    this.#gaps?.onRemove(this.rowKeyOf(entry));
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
      this.#all.select(ALL_ENTRIES, (entry) => this.rowToWrite(entry).write(undefined));
      this.#all = new EntryRows();
      return this.cache.evict(this);
    }
    for (const row of this.range.rows()) this.range.remove(row.key);
    this.range.markEmpty();
    this.takeCachedRows();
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

  onEvicted(): void {
    for (const cached of this.cachedRows.values()) this.cache.evict(cached);
    const key = this.scope as StoredKey;
    this.#keys.byKey.delete(key);
    if (this.#all?.size !== 0) this.#keys.evicted?.add(key);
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
    for (const row of rows) all.add(this.#cachedRowOf(row).id, 0);
    // Cached rows that record an absent entry are not needed once all entries are known.
    for (const cached of this.cachedRows.values())
      if (all.get(cached.id) === undefined) this.cache.evict(cached);
    return (this.#all = all);
  }

  #scan(range: EntryRange): [StoredKey, unknown][] {
    return this.#rowsIn(range).map(([entry, row]) => {
      const cached = this.cachedRows.get(entry) ?? new CachedRow(this, entry, row.value);
      return [entry, cached.read()];
    });
  }

  #rowsIn(range: EntryRange): [StoredKey, Row][] {
    this.#gaps ??= new Gaps(this.range);
    return scanEntries(this.range.prefix, this.#gaps, range);
  }

  #cachedRowOf(row: Row): CachedRow {
    const entry = this.idOf(row);
    return this.cachedRows.get(entry) ?? new CachedRow(this, entry, row.value);
  }
}

/** Returns the entries of the range, each with its row, from one key's rows, which begin with `prefix`. */
function scanEntries(prefix: Bytes, gaps: Gaps, range: EntryRange): [entry: StoredKey, row: Row][] {
  const { from, to, reverse = false, limit = Infinity } = range;
  const start = prefix + (from === undefined ? '' : sortedPrefixOf(from));
  const end = prefix + (to === undefined ? '' : sortedPrefixOf(to)) + PAST_PARTS;
  const pageRows = limit + ((reverse ? range.excludeTo : range.excludeFrom) ? 1 : 0);
  if (limit <= 0) return [];

  const found: [StoredKey, Row][] = [];
  let previous: Row | undefined;
  let needsSorting = false;
  for (const row of gaps.rows(start, end, pageRows, reverse)) {
    if (previous && shareSortedPrefix(previous, row, prefix.length)) needsSorting = true;
    else if (found.length >= limit) break;
    previous = row;
    const entry = sortedEntryOf(row, prefix.length);
    if (!isBelow(entry, range) && !isAbove(entry, range)) found.push([entry, row]);
    if (found.length >= limit && !isTruncated(row, prefix.length)) break;
  }
  if (!needsSorting) return found;
  return found.sort(([a], [b]) => (reverse ? -1 : 1) * compareStoredKeys(a, b)).slice(0, limit);
}
