import type { StoredKey } from '../../graph/keys.js';
import { RowIndex } from './row-index.js';

/** A Map cannot grow past 2^24 entries, and counts deleted ones until it rebuilds itself. */
const ORDERED_KEYS_MAX = 2 ** 23;

/**
 * A map that can hold more keys than a Map. A value is never undefined.
 *
 * The first `orderedKeysMax` keys go into a Map, which keeps them in insertion order and is cheap to create.
 * Further keys go into indexed rows, which are faster when there are many. A map that is expected to be large
 * and needs no order passes 0.
 */
export class KeyMap<Key extends StoredKey, Value> {
  readonly #orderedKeysMax: number;
  readonly #ordered: Map<Key, Value> | undefined;
  #rows: IndexedRows<Key, Value> | undefined;

  constructor(orderedKeysMax = ORDERED_KEYS_MAX) {
    this.#orderedKeysMax = orderedKeysMax;
    this.#ordered = orderedKeysMax > 0 ? new Map() : undefined;
  }

  get size(): number {
    const rows = this.#rows;
    return (this.#ordered?.size ?? 0) + (rows ? rows.keys.length - rows.free.length : 0);
  }

  get(key: Key): Value | undefined {
    const value = this.#ordered?.get(key);
    const rows = this.#rows;
    if (value !== undefined || !rows) return value;
    const row = rows.index.get(key);
    return row === undefined ? undefined : rows.values[row];
  }

  /** Adds a key, which must be new. */
  add(key: Key, value: Value): void {
    const ordered = this.#ordered;
    if (ordered && ordered.size < this.#orderedKeysMax) return void ordered.set(key, value);
    const { keys, values, free, index } = (this.#rows ??= createRows());
    const row = free.length > 0 ? (free.pop() as number) : keys.length;
    keys[row] = key;
    values[row] = value;
    index.add(key, row);
  }

  delete(key: Key): void {
    if (this.#ordered?.delete(key) || !this.#rows) return;
    const { keys, values, free, index } = this.#rows;
    const row = index.get(key);
    if (row === undefined) return;
    index.remove(key);
    keys[row] = undefined;
    values[row] = undefined;
    free.push(row);
  }

  /** The iterable may be kept across writes. A key that exists throughout comes exactly once. */
  keys(): Iterable<Key> {
    return this.#ordered && !this.#rows ? this.#ordered.keys() : this.#allKeys();
  }

  entries(): Iterable<[Key, Value]> {
    return this.#ordered && !this.#rows ? this.#ordered.entries() : this.#allEntries();
  }

  *#allKeys(): Generator<Key> {
    if (this.#ordered) yield* this.#ordered.keys();
    for (const key of this.#rows?.keys ?? []) if (key !== undefined) yield key;
  }

  *#allEntries(): Generator<[Key, Value]> {
    for (const key of this.#allKeys()) yield [key, this.get(key) as Value];
  }
}

/** Keys and values are in parallel lists. A free row holds undefined in both. */
interface IndexedRows<Key, Value> {
  readonly keys: (Key | undefined)[];
  readonly values: (Value | undefined)[];
  readonly free: number[];
  readonly index: RowIndex;
}

function createRows<Key extends StoredKey, Value>(): IndexedRows<Key, Value> {
  const keys: (Key | undefined)[] = [];
  return { keys, values: [], free: [], index: new RowIndex({ keyAt: (row) => keys[row] }) };
}
