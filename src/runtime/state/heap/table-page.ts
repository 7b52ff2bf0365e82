import type { StoredKey } from '../../../graph/keys.js';
import { detach } from '../../values/copier.js';
import { Inspector } from '../../values/inspector.js';
import type { TableSnapshot } from '../table-snapshot.js';
import { invalidStateValue } from '../invalid-value.js';

const inspector = new Inspector();
const CHECKED_ROWS = 16;

/**
 * A page holds keys and values in rows of parallel lists, with copy-on-write. A snapshot takes the lists
 * themselves, and the next write copies them. An object that a snapshot still needs is copied before it is
 * read again.
 */
export class TablePage {
  readonly #stateName: string;
  #keys: (StoredKey | undefined)[] = [];
  #values: unknown[] = [];
  #namespaces: (StoredKey | undefined)[] | undefined;
  readonly #freeRows: number[] = [];
  readonly #snapshotValues: (readonly unknown[])[] = [];
  #isInSnapshot = false;
  #sharesValues = false;
  /** Whether a snapshot shares the lists of keys and namespaces. */
  #sharesKeys = false;

  constructor(stateName: string) {
    this.#stateName = stateName;
  }

  /** The count includes free rows. */
  get rowCount(): number {
    return this.#keys.length;
  }

  get size(): number {
    return this.#keys.length - this.#freeRows.length;
  }

  keyAt(row: number): StoredKey | undefined {
    return this.#keys[row];
  }

  /** Returns the row's value, which the caller may change. */
  read(row: number): unknown {
    if (this.#isInSnapshot) this.#unshareObject(row);
    return this.#values[row];
  }

  /** Reads the value only to load it into the processor's cache. */
  touch(row: number): unknown {
    return this.#values[row];
  }

  write(row: number, value: unknown): void {
    if (this.#sharesValues) this.#unshareValues();
    this.#values[row] = value;
  }

  /**
   * Adds a row and returns its index. The first values of a page are checked here, so that an invalid value
   * fails early, and each snapshot checks them all. Either all rows have a namespace, or none does.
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
    // A number keeps no memory alive, and leaving it lets V8 keep a list of numbers unboxed.
    if (typeof this.#values[row] !== 'number') this.#values[row] = undefined;
    if (typeof this.#namespaces?.[row] === 'string') this.#namespaces[row] = undefined;
    this.#freeRows.push(row);
  }

  snapshot(namespace?: number): TableSnapshot {
    const values = this.#values;
    this.#snapshotValues.push(values);
    this.#isInSnapshot = this.#sharesValues = this.#sharesKeys = true;
    const release = (): void => {
      this.#snapshotValues.splice(this.#snapshotValues.indexOf(values), 1);
      if (this.#snapshotValues.length === 0)
        this.#isInSnapshot = this.#sharesValues = this.#sharesKeys = false;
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

  #unshareObject(row: number): void {
    const value = this.#values[row];
    if (typeof value !== 'object') return;
    for (const snapshotValues of this.#snapshotValues) {
      if (snapshotValues[row] === value) return this.write(row, detach(value));
    }
  }
}
