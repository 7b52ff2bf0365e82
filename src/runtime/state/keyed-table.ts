import type { StoredKey } from '../../graph/keys.js';
import { detach } from '../exchange/copier.js';
import { Inspector } from '../exchange/inspector.js';
import type { Cut } from './cut.js';
import { unfitForState } from './unfit-value.js';

/**
 * Keys and values in rows of two arrays, because copying arrays is the quickest cut there is.
 * An object that a cut still needs is copied before anyone gets hold of it again.
 */
export class KeyedTable {
  readonly #stateName: string;
  readonly #keys: (StoredKey | undefined)[] = [];
  readonly #values: unknown[] = [];
  readonly #freeRows: number[] = [];
  readonly #cutValues = new Set<readonly unknown[]>();

  constructor(stateName: string) {
    this.#stateName = stateName;
  }

  /** Free rows included. */
  get rowCount(): number {
    return this.#keys.length;
  }

  keyAt(row: number): StoredKey | undefined {
    return this.#keys[row];
  }

  /** The caller may change the value. */
  read(row: number): unknown {
    const value = this.#values[row];
    return typeof value === 'object' && this.#cutValues.size > 0 ? this.#readUnshared(row) : value;
  }

  write(row: number, value: unknown): void {
    this.#values[row] = value;
  }

  /** Checks the value, so that a mistake shows at once. What it turns into is checked by each snapshot. */
  insert(key: StoredKey, value: unknown): number {
    if (typeof value !== 'number' && !new Inspector().accepts(value)) {
      throw unfitForState(value, this.#stateName);
    }
    const row = this.#freeRows.pop() ?? this.#keys.length;
    this.#keys[row] = key;
    this.#values[row] = value;
    return row;
  }

  remove(row: number): void {
    this.#keys[row] = undefined;
    this.#values[row] = undefined;
    this.#freeRows.push(row);
  }

  cut(namespaces?: Cut['namespaces']): Cut {
    const values = this.#values.slice();
    this.#cutValues.add(values);
    return {
      keys: this.#keys.slice(),
      values,
      namespaces,
      release: () => this.#cutValues.delete(values),
    };
  }

  #readUnshared(row: number): unknown {
    const value = this.#values[row];
    for (const cutValues of this.#cutValues) {
      if (cutValues[row] === value) return (this.#values[row] = detach(value));
    }
    return value;
  }
}
