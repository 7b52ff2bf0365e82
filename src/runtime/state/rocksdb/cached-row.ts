import type { StoredKey } from '../../../graph/keys.js';
import { Inspector } from '../../values/inspector.js';
import { UnportableError } from '../../values/values.js';
import { invalidStateValue } from '../invalid-value.js';
import type { KeyMap } from '../key-map.js';
import type { Bytes } from './database.js';
import type { EvictedKeys } from './evicted-keys.js';
import { fromRowValue, toRowValue } from './row-format.js';
import type { RowRange } from './row-range.js';
import type { Cached, WriteBackCache } from './write-back-cache.js';

/** The overhead covers the object itself and its entry in the table's index. */
const OVERHEAD_BYTES = 192;
/** On the heap, a value takes about this many times its plain size. */
const HEAP_FACTOR = 2;
/** The empty string stands for a missing row, since no row's value is empty. */
export const NO_ROW: Bytes = '';

/** The owner holds what the cached rows of one table have in common. */
export interface RowOwner {
  readonly stateName: string;
  /** The scope is the time or key that all of the table's rows are under. */
  readonly scope: StoredKey | undefined;
  readonly range: RowRange;
  readonly cache: WriteBackCache;
  readonly cachedRows: KeyMap<StoredKey, CachedRow>;
  /** The owner has evicted keys only if it knows that it began empty. */
  readonly evictedKeys: EvictedKeys | undefined;
  rowKeyOf(id: StoredKey): Bytes;
}

/** A cached row holds one row's value as an object, or records that the row is absent. */
export class CachedRow implements Cached {
  weight = 0;
  older: Cached | undefined;
  newer: Cached | undefined;
  readonly id: StoredKey;
  readonly #owner: RowOwner;
  /** `#stored` is what RocksDB holds, or undefined if that has not been read. */
  #stored: Bytes | undefined;
  #value: unknown;
  #isDirty = false;
  #uses = 0;

  constructor(owner: RowOwner, id: StoredKey, stored: Bytes | undefined) {
    this.#owner = owner;
    this.id = id;
    this.#stored = stored;
    this.#value = stored ? fromRowValue(stored) : undefined;
    owner.cachedRows.add(id, this);
    this.#weigh(stored?.length ?? 0);
  }

  /** Whether neither RocksDB nor the cache has a value. */
  get isAbsent(): boolean {
    return this.#value === undefined && this.#stored === NO_ROW;
  }

  /** Returns the value without marking it dirty, for a peek or for a row that has left the cache. */
  get value(): unknown {
    return this.#value;
  }

  /** Returns the value. The caller may change an object, so reading one marks the row dirty. */
  read(): unknown {
    const value = this.#value;
    if (typeof value === 'object') {
      this.#isDirty = true;
      if (this.#isDueForWeighing() && this.#uses > 1) this.#inspect(value);
    }
    return value;
  }

  /** Replaces the value. Undefined deletes the row. */
  write(value: unknown): void {
    const needsNoCheck = typeof value === 'number' || value === undefined;
    if (!needsNoCheck && (this.#isDueForWeighing() || this.#value === undefined)) this.#inspect(value);
    this.#value = value;
    this.#isDirty = true;
  }

  /**
   * Ensures that RocksDB has the row if and only if there is a value, so that a scan finds the right rows.
   */
  syncPresence(): void {
    const isInSync = this.#value === undefined ? this.#stored === NO_ROW : Boolean(this.#stored);
    if (!isInSync) this.#store();
  }

  writeBack(): void {
    if (this.#isDirty) this.#store();
    this.#isDirty = false;
  }

  onEvicted(): void {
    this.#owner.cachedRows.delete(this.id);
    if (this.#stored !== NO_ROW) this.#owner.evictedKeys?.add(this.id);
  }

  #store(): void {
    const { range } = this.#owner;
    if (this.#value === undefined) {
      if (this.#stored !== NO_ROW) range.remove(this.#owner.rowKeyOf(this.id));
      this.#stored = NO_ROW;
      return;
    }
    const encoded = this.#encode();
    const bytes = encoded.toString('latin1');
    // An object that was only read must not make the next checkpoint larger.
    if (bytes !== this.#stored) range.put(this.#owner.rowKeyOf(this.id), encoded);
    this.#stored = bytes;
    this.#weigh(bytes.length);
  }

  #encode(): Buffer {
    try {
      return toRowValue(this.#owner.scope, this.id, this.#value);
    } catch (error) {
      throw error instanceof UnportableError ? invalidStateValue(this.#value, this.#owner.stateName) : error;
    }
  }

  /**
   * Values grow in place. Weighing a value each time that its uses have doubled tracks that at little cost.
   */
  #isDueForWeighing(): boolean {
    const uses = ++this.#uses;
    return (uses & (uses - 1)) === 0;
  }

  #inspect(value: unknown): void {
    const inspector = new Inspector();
    if (inspector.accepts(value)) return this.#weigh(inspector.bytes);
    // A row that was cached only for this write does not know its stored value, and the step may catch the
    // error and continue.
    if (!this.#isDirty) this.#owner.cache.evict(this);
    throw invalidStateValue(value, this.#owner.stateName);
  }

  #weigh(valueBytes: number): void {
    const idBytes = typeof this.id === 'string' ? this.id.length : 0;
    const bytes = HEAP_FACTOR * (idBytes + valueBytes) + (this.#stored?.length ?? 0);
    this.#owner.cache.weigh(this, OVERHEAD_BYTES + bytes);
  }
}
