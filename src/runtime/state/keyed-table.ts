import type { StoredKey } from '../../graph/keys.js';
import { detach } from '../values/copier.js';
import { Inspector } from '../values/inspector.js';
import type { TableSnapshot } from './table-snapshot.js';
import { invalidStateValue } from './invalid-value.js';

const inspector = new Inspector();
const CHECKED_ROWS = 16;

/**
 * Keys and values in rows of parallel lists. A cut takes the lists themselves, and they are copied at the
 * next write. An object that a cut still needs is copied before anyone gets hold of it again.
 */
export class KeyedTable {
  readonly #stateName: string;
  #keys: (StoredKey | undefined)[] = [];
  #values: unknown[] = [];
  #namespaces: (StoredKey | undefined)[] | undefined;
  readonly #freeRows: number[] = [];
  readonly #cutValues: (readonly unknown[])[] = [];
  #sharesValues = false;
  /** And the namespaces. */
  #sharesKeys = false;

  constructor(stateName: string) {
    this.#stateName = stateName;
  }

  /** Free rows included. */
  get rowCount(): number {
    return this.#keys.length;
  }

  get size(): number {
    return this.#keys.length - this.#freeRows.length;
  }

  keyAt(row: number): StoredKey | undefined {
    return this.#keys[row];
  }

  /** The caller may change the value. */
  read(row: number): unknown {
    const value = this.#values[row];
    return this.#cutValues.length > 0 && typeof value === 'object' ? this.#readUnshared(row) : value;
  }

  /** Only to bring the value into the processor's cache. */
  touch(row: number): unknown {
    return this.#values[row];
  }

  write(row: number, value: unknown): void {
    if (this.#sharesValues) this.#unshareValues();
    this.#values[row] = value;
  }

  /**
   * Checks the first values, so that a mistake shows at once. Each snapshot checks them all.
   * Either all rows have a namespace, or none.
   */
  insert(key: StoredKey, value: unknown, namespace?: StoredKey): number {
    if (this.#keys.length < CHECKED_ROWS && !inspector.accepts(value))
      throw invalidStateValue(value, this.#stateName);
    if (this.#sharesKeys) this.#unshare();
    const row = this.#freeRows.length > 0 ? (this.#freeRows.pop() as number) : this.#keys.length;
    this.#keys[row] = key;
    this.#values[row] = value;
    if (namespace !== undefined) (this.#namespaces ??= [])[row] = namespace;
    return row;
  }

  remove(row: number): void {
    if (this.#sharesKeys) this.#unshare();
    this.#keys[row] = undefined;
    this.#values[row] = undefined;
    if (typeof this.#namespaces?.[row] === 'string') this.#namespaces[row] = undefined;
    this.#freeRows.push(row);
  }

  cut(namespace?: number): TableSnapshot {
    const values = this.#values;
    this.#cutValues.push(values);
    this.#sharesValues = this.#sharesKeys = true;
    const release = (): void => {
      this.#cutValues.splice(this.#cutValues.indexOf(values), 1);
      if (this.#cutValues.length === 0) this.#sharesValues = this.#sharesKeys = false;
    };
    return { keys: this.#keys, values, namespaces: namespace ?? this.#namespaces, release };
  }

  #unshare(): void {
    if (this.#sharesValues) this.#unshareValues();
    this.#keys = this.#keys.slice();
    this.#namespaces = this.#namespaces?.slice();
    this.#sharesKeys = false;
  }

  #unshareValues(): void {
    this.#values = this.#values.slice();
    this.#sharesValues = false;
  }

  #readUnshared(row: number): unknown {
    const value = this.#values[row];
    for (const cutValues of this.#cutValues) {
      if (cutValues[row] !== value) continue;
      const copy = detach(value);
      this.write(row, copy);
      return copy;
    }
    return value;
  }
}
