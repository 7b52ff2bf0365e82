import type { StoredKey } from '../../../graph/keys.js';
import type { Table } from '../backend.js';
import { KeyMap } from '../key-map.js';
import { peeked, type Peek } from '../peek.js';
import { CachedRow, NO_ROW, type RowOwner } from './cached-row.js';
import type { Bytes, Row } from './database.js';
import { EvictedKeys } from './evicted-keys.js';
import { fromRowValue, partsOf, toPart } from './row-format.js';
import type { RowRange } from './row-range.js';
import type { WriteBackCache } from './write-back-cache.js';

const PREFETCH_ROWS_MIN = 8;
const PREFETCH_BYTES_MAX = 2 * 1024 * 1024;
/** A prefetch stores its result here, since reads with unused results would be optimised away. */
const touched = new Float64Array(1);

/** `StateRows` locates one declared state in the database. */
export interface StateRows {
  readonly name: string;
  readonly range: RowRange;
  readonly cache: WriteBackCache;
}

/**
 * A cached table reads and writes through the write-back cache. It covers a state's rows, or those under one
 * of its times or keys.
 */
export class CachedTable implements Table, RowOwner {
  readonly stateName: string;
  readonly scope: StoredKey | undefined;
  readonly range: RowRange;
  readonly cache: WriteBackCache;
  cachedRows: KeyMap<StoredKey, CachedRow>;
  evictedKeys: EvictedKeys | undefined;
  /** `reads` counts the reads since the last `prefetch`. */
  reads = 0;
  readonly #partsStart: number;
  /** `#largestRow` is the size of the largest row that has been read, and starts as a guess. */
  #largestRow = 1_024;

  /** A table that is usually small passes an ordered map, which is cheaper to create. */
  constructor(
    { name, range, cache }: StateRows,
    scope?: StoredKey,
    cachedRows = new KeyMap<StoredKey, CachedRow>(0),
  ) {
    this.cachedRows = cachedRows;
    this.stateName = name;
    this.scope = scope;
    this.range = scope === undefined ? range : range.within(toPart(scope));
    this.cache = cache;
    this.#partsStart = range.prefix.length;
  }

  /** Tells the table that RocksDB has none of its rows, so that it need only ever read rows that it evicted. */
  beginEmpty(): void {
    this.range.markEmpty();
    this.evictedKeys = new EvictedKeys(this.cache.evicted, this.stateName, this.scope);
  }

  get(id: StoredKey): unknown {
    this.reads++;
    const cached = this.cachedRows.get(id);
    if (cached) return cached.read();
    return this.#mayBeStored(id) ? this.#load(id).read() : undefined;
  }

  set(id: StoredKey, value: unknown): void {
    this.rowToWrite(id).write(value);
  }

  delete(id: StoredKey): void {
    const mayBeRead = this.#mayBeStored(id);
    const cached = mayBeRead ? this.rowToWrite(id) : this.cachedRows.get(id);
    if (!cached) return;
    cached.write(undefined);
    // A deleted row is worth its room in the cache only while it saves a read.
    if (cached.isAbsent || !mayBeRead) this.cache.evict(cached);
  }

  *keys(): Generator<StoredKey> {
    this.syncPresence();
    for (const row of this.range.rows()) yield this.idOf(row);
  }

  /** Reads a value without changing the cache. */
  peek(id: StoredKey): Peek {
    const cached = this.cachedRows.get(id);
    if (cached) return [peeked(cached.value, this.scope)];
    const stored = this.range.get(this.rowKeyOf(id));
    return [stored === undefined ? undefined : peeked(fromRowValue(stored), this.scope)];
  }

  /** Loads the rows into both caches, the processor's and its own, if the table is one that most records read. */
  prefetch(ids: readonly StoredKey[]): void {
    const isBusy = this.reads >= ids.length / 2;
    this.reads = 0;
    if (!isBusy) return;
    let weight = 0;
    for (const cached of this.cachedRows.prefetch(ids)) weight += cached?.weight ?? 0;
    touched[0] = weight;
    if (!this.range.isKnownEmpty) this.#readAhead(ids);
  }

  syncPresence(): void {
    for (const cached of this.cachedRows.values()) cached.syncPresence();
  }

  /** Returns a row to write to, without reading from RocksDB a value that is about to be replaced. */
  rowToWrite(id: StoredKey): CachedRow {
    const cached = this.cachedRows.get(id);
    if (cached) return cached;
    const mayBeStored = this.#mayBeStored(id) && this.range.mayHold(this.rowKeyOf(id));
    return new CachedRow(this, id, mayBeStored ? undefined : NO_ROW);
  }

  rowKeyOf(id: StoredKey): Bytes {
    return this.range.prefix + toPart(id);
  }

  idOf(row: Row): StoredKey {
    return partsOf(row, this.#partsStart).at(-1) as StoredKey;
  }

  /** Removes the table's rows from the cache without writing them back, and returns them. */
  takeCachedRows(): KeyMap<StoredKey, CachedRow> {
    const { cachedRows } = this;
    for (const cached of cachedRows.values()) this.cache.drop(cached);
    this.cachedRows = new KeyMap();
    return cachedRows;
  }

  /** Returns whether RocksDB may have the row, given that the cache does not. */
  #mayBeStored(id: StoredKey): boolean {
    return (this.evictedKeys?.mayContain(id) ?? true) && !this.range.isKnownEmpty;
  }

  /** Reads many rows in one call, which is about twice as fast. */
  #readAhead(ids: readonly StoredKey[]): void {
    const rowsMax = Math.floor(PREFETCH_BYTES_MAX / this.#largestRow);
    const missing = new Map<StoredKey, Bytes>();
    for (const id of ids) {
      if (missing.size >= rowsMax) break;
      if (!this.#mayBeStored(id) || this.cachedRows.get(id)) continue;
      const rowKey = this.rowKeyOf(id);
      if (this.range.mayHold(rowKey)) missing.set(id, rowKey);
    }
    if (missing.size < PREFETCH_ROWS_MIN) return;
    const rows = this.range.getMany([...missing.values()]);
    [...missing.keys()].forEach((id, index) => this.#loaded(id, rows[index]));
  }

  #load(id: StoredKey): CachedRow {
    return this.#loaded(id, this.range.get(this.rowKeyOf(id)));
  }

  #loaded(id: StoredKey, stored: Bytes = NO_ROW): CachedRow {
    this.#largestRow = Math.max(this.#largestRow, stored.length);
    return new CachedRow(this, id, stored);
  }
}
