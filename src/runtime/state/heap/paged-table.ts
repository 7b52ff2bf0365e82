import type { StoredKey } from '../../../graph/keys.js';
import type { TableSnapshot } from '../table-snapshot.js';
import { TablePage } from './table-page.js';

const PAGE_BITS = 10;
const PAGE_ROWS = 1 << PAGE_BITS;
const IN_PAGE = PAGE_ROWS - 1;
/** A prefetch stores its result here, since reads with unused results would be optimised away. */
const touched = new Float64Array(1);

/**
 * A paged table keeps its rows in pages, so that neither growth nor a snapshot copies more than one page at a
 * time.
 */
export class PagedTable {
  readonly #stateName: string;
  readonly #pages: TablePage[] = [];
  readonly #pagesWithRoom: number[] = [];

  constructor(stateName: string) {
    this.#stateName = stateName;
  }

  /** The count includes free rows. */
  get rowCount(): number {
    const last = this.#pages.length - 1;
    return last < 0 ? 0 : last * PAGE_ROWS + (this.#pages[last] as TablePage).rowCount;
  }

  keyAt(row: number): StoredKey | undefined {
    return this.#pageOf(row).keyAt(row & IN_PAGE);
  }

  /** Returns the row's value, which the caller may change. */
  read(row: number): unknown {
    return this.#pageOf(row).read(row & IN_PAGE);
  }

  /** Loads the rows' keys into the processor's cache. The first row stands in for `NOT_FOUND`. */
  touchKeys(rows: Int32Array): void {
    let length = 0;
    for (let at = 0; at < rows.length; at++) {
      const key = this.keyAt(Math.max(0, rows[at] as number));
      if (typeof key === 'string') length += key.length;
    }
    touched[0] = length;
  }

  /** Works like `touchKeys`, for the values. */
  touchValues(rows: Int32Array): void {
    let sum = 0;
    for (let at = 0; at < rows.length; at++) {
      const row = Math.max(0, rows[at] as number);
      const value = this.#pageOf(row).touch(row & IN_PAGE);
      if (typeof value === 'number') sum += value;
    }
    touched[0] = sum;
  }

  write(row: number, value: unknown): void {
    this.#pageOf(row).write(row & IN_PAGE, value);
  }

  insert(key: StoredKey, value: unknown, namespace?: StoredKey): number {
    const withRoom = this.#pagesWithRoom;
    if (withRoom.length === 0) withRoom.push(this.#pages.push(new TablePage(this.#stateName)) - 1);
    const pageNumber = withRoom[withRoom.length - 1] as number;
    const page = this.#pages[pageNumber] as TablePage;
    const row = page.insert(key, value, namespace);
    if (page.size === PAGE_ROWS) withRoom.pop();
    return (pageNumber << PAGE_BITS) | row;
  }

  remove(row: number): void {
    const page = this.#pageOf(row);
    if (page.size === PAGE_ROWS) this.#pagesWithRoom.push(row >> PAGE_BITS);
    page.remove(row & IN_PAGE);
  }

  snapshot(namespace?: number): TableSnapshot[] {
    return this.#pages.filter(({ size }) => size > 0).map((page) => page.snapshot(namespace));
  }

  #pageOf(row: number): TablePage {
    return this.#pages[row >> PAGE_BITS] as TablePage;
  }
}
