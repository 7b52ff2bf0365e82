// A collection is a list or map state. It holds many values for each key, each in an entry of its own.
import type { StoredKey } from '../../../../graph/keys.js';
import type { EntryRange, EntryTable } from '../../../state/backend.js';
import { pagesOf, rangeAfter } from '../../../state/entry-range.js';
import { KeyedState, type Cell, type CellChange, type StateClock } from './keyed-state.js';
import type { StateSpec } from './options.js';
import type { Scope } from './scope.js';

export type Entry = [entry: StoredKey, value: unknown];

export abstract class KeyedCollection extends KeyedState {
  protected readonly table: EntryTable;
  /** `cells` is the range of entries that hold the user's values. */
  protected abstract readonly cells: EntryRange;

  constructor(spec: StateSpec, scope: Scope, clock: StateClock, table: EntryTable) {
    super(spec, scope, clock);
    this.table = table;
  }

  storedKeys(): Iterable<StoredKey> {
    return this.table.keys();
  }

  clear(): void {
    this.table.clear(this.scope.key);
  }

  /** Removes the expired cells that it finds, so that the next call need not scan them again. */
  hasVisibleValue(key: StoredKey): boolean {
    for (let rest = this.cells; ;) {
      const [first] = this.table.entries(key, { ...rest, limit: 1 });
      if (!first) return false;
      if (this.isVisible(first[1])) return true;
      this.put(key, first[0], undefined);
      rest = rangeAfter(rest, first[0]);
    }
  }

  /** Reads entries of the current key. Expired entries do not count towards the range's limit. */
  protected read(range: EntryRange): Entry[] {
    const { key } = this.scope;
    if (!this.spec.expiry) return this.table.entries(key, range);

    const visible: Entry[] = [];
    for (let rest = range; ;) {
      const limit = (range.limit ?? Infinity) - visible.length;
      const page = this.table.entries(key, { ...rest, limit });
      for (const [entry, cell] of page) {
        const remaining = this.afterRead(cell);
        if (remaining !== cell) this.put(key, entry, remaining);
        const value = this.readResult(cell, remaining);
        if (value !== undefined) visible.push([entry, value]);
      }
      const last = page.at(-1);
      if (!last || page.length < limit) return visible;
      rest = rangeAfter(range, last[0]);
    }
  }

  protected *rewrite(key: StoredKey, change: CellChange): Generator<number> {
    for (const page of pagesOf(this.table, key, this.cells)) {
      for (const [entry, cell] of page) {
        const changed = change(cell, entry);
        if (changed !== cell) this.put(key, entry, changed);
      }
      yield page.length;
    }
  }

  protected put(key: StoredKey, entry: StoredKey, cell: Cell): void {
    if (cell === undefined) this.table.delete(key, entry);
    else this.table.set(key, entry, cell);
  }
}
