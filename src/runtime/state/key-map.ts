import type { StoredKey } from '../../graph/keys.js';
import { RowIndex } from './row-index.js';

/** A map by keys that is quicker than a Map when it is large, and has no limit on its size. */
export class KeyMap<Value> {
  readonly #keys: (StoredKey | undefined)[] = [];
  readonly #values: (Value | undefined)[] = [];
  readonly #freeRows: number[] = [];
  readonly #index = new RowIndex(this);

  get size(): number {
    return this.#keys.length - this.#freeRows.length;
  }

  keyAt(row: number): StoredKey | undefined {
    return this.#keys[row];
  }

  get(key: StoredKey): Value | undefined {
    const row = this.#index.get(key);
    return row === undefined ? undefined : this.#values[row];
  }

  /** The key must be new. */
  add(key: StoredKey, value: Value): void {
    const row = this.#freeRows.length > 0 ? (this.#freeRows.pop() as number) : this.#keys.length;
    this.#keys[row] = key;
    this.#values[row] = value;
    this.#index.add(key, row);
  }

  delete(key: StoredKey): void {
    const row = this.#index.get(key);
    if (row === undefined) return;
    this.#index.remove(key);
    this.#keys[row] = undefined;
    this.#values[row] = undefined;
    this.#freeRows.push(row);
  }

  /** It may be kept across writes. A key that is there throughout comes exactly once. */
  *keys(): Generator<StoredKey> {
    for (const key of this.#keys) if (key !== undefined) yield key;
  }
}
