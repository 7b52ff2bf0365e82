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
  /** Only after a read in this turn can the user hold an object that is the state itself. */
  #readIn = -1;
  /** Writes cost more with the log, so it begins when a list first needs it. */
  #undoLog: UndoLog | undefined;

  get(entry: StoredKey): unknown {
    const { key, turn } = this.scope;
    this.#readIn = turn;
    const cell = this.table.get(key, entry);
    const left = this.afterRead(cell);
    if (left !== cell) this.put(key, entry, left);
    return this.shown(cell, left);
  }

  isStored(entry: StoredKey): boolean {
    return this.table.get(this.scope.key, entry) !== undefined;
  }

  set(entry: StoredKey, value: unknown): void {
    const { key, turn } = this.scope;
    if (value === undefined) return this.put(key, entry, undefined);
    const isStateItself =
      typeof value === 'object' &&
      turn === this.#readIn &&
      value === this.valueIn(this.table.get(key, entry));
    this.put(key, entry, this.cellOf(isStateItself ? value : this.intake.copy(value)));
  }

  range(range: EntryRange): Entry[] {
    this.#readIn = this.scope.turn;
    return this.read(range);
  }

  /** The entries as they are now. Those past the first few are read only when the caller comes to them. */
  list<T>(itemOf: (entry: Entry) => T): T[] {
    const { expiry } = this.spec;
    // With these settings, a read changes every entry that it gives.
    if (expiry?.refreshesOnRead || expiry?.showsExpired) return this.range(ALL_ENTRIES).map(itemOf);
    const firstPage = this.range({ limit: FIRST_PAGE_ENTRIES });
    const last = firstPage[FIRST_PAGE_ENTRIES - 1];
    if (!last) return firstPage.map(itemOf);

    this.#undoLog ??= new UndoLog(this.table);
    const pages = this.#undoLog.pagesAsOfNow(this.scope.key, last[0]);
    return lazyArray(firstPage.map(itemOf), this.#itemsIn(pages, this.clock.now(), itemOf));
  }

  isEmpty(): boolean {
    const { key } = this.scope;
    return this.spec.expiry ? !this.holdsSomething(key) : this.table.isEmpty(key);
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
