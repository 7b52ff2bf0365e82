import type { StoredKey } from '../../../graph/keys.js';
import type { TableSnapshot } from '../table-snapshot.js';
import { TablePage } from './table-page.js';

const PAGE_BITS = 10;
const PAGE_ROWS = 1 << PAGE_BITS;
const IN_PAGE = PAGE_ROWS - 1;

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

  touch(row: number): unknown {
    return this.#pageOf(row).touch(row & IN_PAGE);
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
