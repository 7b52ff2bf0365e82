import type { Key, ValueState } from '../../api/process.js';
import type { Cut, KeyedState } from './cut.js';
import { KeyedTable } from './keyed-table.js';

export interface KeyHolder {
  /** Throws outside of a handler. */
  readonly key: Key;
}

export class HeapValueState<T> implements ValueState<T>, KeyedState {
  readonly name: string;
  readonly #table: KeyedTable;
  readonly #current: KeyHolder;
  // A set() mostly follows a get() of the same key, and need not look it up again.
  #lastKey: Key | undefined;
  #lastRow: number | undefined;

  constructor(name: string, current: KeyHolder) {
    this.name = name;
    this.#table = new KeyedTable(name);
    this.#current = current;
  }

  get(): T | undefined {
    const row = this.#currentRow();
    return row === undefined ? undefined : (this.#table.read(row) as T);
  }

  set(value: T): void {
    if (value === undefined) return this.clear();
    const row = this.#currentRow();
    if (row === undefined) this.#lastRow = this.#table.insert(this.#current.key, value);
    else this.#table.write(row, value);
  }

  clear(): void {
    const row = this.#currentRow();
    if (row !== undefined) this.#table.remove(row);
    this.#lastRow = undefined;
  }

  cut(): Cut[] {
    return [this.#table.cut()];
  }

  restore(key: Key, _namespace: number | undefined, value: unknown): void {
    this.#table.insert(key, value);
  }

  #currentRow(): number | undefined {
    const key = this.#current.key;
    if (key !== this.#lastKey) {
      this.#lastKey = key;
      this.#lastRow = this.#table.rowOf(key);
    }
    return this.#lastRow;
  }
}
