import type { StoredKey } from '../../../../graph/keys.js';
import type { EntryRange } from '../../../state/backend.js';
import { ALL_ENTRIES } from '../../../state/entry-range.js';
import { KeyedCollection, type Entry } from './collections.js';
import type { Cell } from './keyed-state.js';
import { lazyArray } from './lazy-array.js';
import type { StoredMap } from './map-view.js';
import { UndoLog } from './undo-log.js';

/** A map with fewer entries is listed at once, as a plain array. */
const FIRST_PAGE_ENTRIES = 32;

export class KeyedMap extends KeyedCollection implements StoredMap {
  protected readonly cells = ALL_ENTRIES;
  /**
   * `#readIn` is the invocation of the last read. Only in that invocation can the user hold a stored object.
   */
  #readIn = -1;
  /** The log makes writes more expensive, so it is created when a listing first needs it. */
  #undoLog: UndoLog | undefined;

  get(entry: StoredKey): unknown {
    const { key, invocation } = this.scope;
    this.#readIn = invocation;
    const cell = this.table.get(key, entry);
    const remaining = this.afterRead(cell);
    if (remaining !== cell) this.put(key, entry, remaining);
    return this.readResult(cell, remaining);
  }

  isStored(entry: StoredKey): boolean {
    return this.table.get(this.scope.key, entry) !== undefined;
  }

  set(entry: StoredKey, value: unknown): void {
    const { key, invocation } = this.scope;
    if (value === undefined) return this.put(key, entry, undefined);
    const isStoredObject =
      typeof value === 'object' &&
      invocation === this.#readIn &&
      value === this.valueIn(this.table.get(key, entry));
    this.put(key, entry, this.cellOf(isStoredObject ? value : this.copier.copy(value)));
  }

  range(range: EntryRange): Entry[] {
    this.#readIn = this.scope.invocation;
    return this.read(range);
  }

  /**
   * Returns the entries as they are now. Entries after the first page are read only when the caller reaches
   * them.
   */
  list<T>(itemOf: (entry: Entry) => T): T[] {
    const { expiry } = this.spec;
    // These settings make a read change every entry that it returns, so the listing cannot be lazy.
    if (expiry?.refreshesOnRead || expiry?.returnsExpired) return this.range(ALL_ENTRIES).map(itemOf);
    const firstPage = this.range({ limit: FIRST_PAGE_ENTRIES });
    const last = firstPage[FIRST_PAGE_ENTRIES - 1];
    if (!last) return firstPage.map(itemOf);

    this.#undoLog ??= new UndoLog(this.table);
    const pages = this.#undoLog.pagesAsOfNow(this.scope.key, last[0]);
    return lazyArray(firstPage.map(itemOf), this.#itemsIn(pages, this.clock.now(), itemOf));
  }

  isEmpty(): boolean {
    const { key } = this.scope;
    return this.spec.expiry ? !this.hasVisibleValue(key) : this.table.isEmpty(key);
  }

  close(): void {
    this.#undoLog?.close();
  }

  override clear(): void {
    this.#undoLog?.beforeClear(this.scope.key);
    super.clear();
  }

  protected override put(key: StoredKey, entry: StoredKey, cell: Cell): void {
    this.#undoLog?.beforeWrite(key, entry);
    super.put(key, entry, cell);
  }

  *#itemsIn<T>(pages: Iterable<Entry[]>, now: number, itemOf: (entry: Entry) => T): Generator<T[]> {
    for (const page of pages) {
      const visible = page.filter(([, cell]) => !this.hasExpired(cell, now));
      yield visible.map(([entry, cell]) => itemOf([entry, this.valueIn(cell)]));
    }
  }
}
