import type { StoredKey } from '../../../graph/keys.js';
import { NOT_FOUND } from '../buckets.js';
import type { Peek } from '../peek.js';
import type { TableSnapshot } from '../table-snapshot.js';

const PAGE_BITS = 10;
const PAGE_ROWS = 1 << PAGE_BITS;
const IN_PAGE = PAGE_ROWS - 1;

/** Besides its key and time, a row has these four integer fields. */
export const NEXT = 0;
export const PREVIOUS = 1;
/** The place of a time's first timer is its position in its heap, and that of any other is its tag. */
export const PLACE = 2;
/** This field is 1 if RocksDB has the timer too. */
export const IS_STORED = 3;
const FIELDS = 4;
type Field = typeof NEXT | typeof PREVIOUS | typeof PLACE | typeof IS_STORED;

const UNDEFINED_ROWS: readonly undefined[] = Array.from({ length: PAGE_ROWS });

class Page {
  keys: (StoredKey | undefined)[] = UNDEFINED_ROWS.slice();
  times = new Float64Array(PAGE_ROWS);
  readonly fields = new Int32Array(FIELDS * PAGE_ROWS);
  size = 0;
  /** Whether a snapshot has taken the keys and times, so that they must be copied before a change. */
  isShared = false;

  unshare(): void {
    this.keys = this.keys.slice();
    this.times = this.times.slice();
    this.isShared = false;
  }
}

/** `TimerRows` keeps timers in pages of columns, so that a timer is not an object for the garbage collector. */
export class TimerRows {
  /** The count includes free rows. */
  rowCount = 0;
  readonly #pages: Page[] = [];
  /** The free rows are linked through their `NEXT` fields. */
  #firstFree = NOT_FOUND;

  /** Returns the row's key, or undefined if the row is free. */
  keyAt(row: number): StoredKey | undefined {
    return this.#pageOf(row).keys[row & IN_PAGE];
  }

  timeAt(row: number): number {
    return this.#pageOf(row).times[row & IN_PAGE] as number;
  }

  get(row: number, field: Field): number {
    return this.#pageOf(row).fields[FIELDS * (row & IN_PAGE) + field] as number;
  }

  set(row: number, field: Field, value: number): void {
    this.#pageOf(row).fields[FIELDS * (row & IN_PAGE) + field] = value;
  }

  /** Reads each column only to load it into the processor's cache. */
  touch(row: number): number {
    return this.timeAt(row) + this.get(row, NEXT) + (this.keyAt(row) === undefined ? 0 : 1);
  }

  insert(key: StoredKey, time: number): number {
    const row = this.#takeFreeRow();
    const page = this.#pageOf(row);
    if (page.isShared) page.unshare();
    page.keys[row & IN_PAGE] = key;
    page.times[row & IN_PAGE] = time;
    page.size++;
    return row;
  }

  remove(row: number): void {
    const page = this.#pageOf(row);
    if (page.isShared) page.unshare();
    page.keys[row & IN_PAGE] = undefined;
    page.size--;
    this.set(row, NEXT, this.#firstFree);
    this.#firstFree = row;
  }

  /** Yields the times of the key's timers, and undefined after each page that it has searched. */
  *peek(key: StoredKey): Peek {
    for (const { keys, times } of this.#pages) {
      for (let at = keys.indexOf(key); at >= 0; at = keys.indexOf(key, at + 1))
        yield { namespace: times[at] };
      yield undefined;
    }
  }

  snapshot(): TableSnapshot[] {
    const used = this.#pages.filter(({ size }) => size > 0);
    for (const page of used) page.isShared = true;
    return used.map(({ keys, times }) => ({ keys, values: UNDEFINED_ROWS, namespaces: times }));
  }

  #takeFreeRow(): number {
    const row = this.#firstFree;
    if (row !== NOT_FOUND) {
      this.#firstFree = this.get(row, NEXT);
      return row;
    }
    if ((this.rowCount & IN_PAGE) === 0) this.#pages.push(new Page());
    return this.rowCount++;
  }

  #pageOf(row: number): Page {
    return this.#pages[row >> PAGE_BITS] as Page;
  }
}
