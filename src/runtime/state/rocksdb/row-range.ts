import type { Bytes, Database, Page, Row } from './database.js';
import { justAfter, PAST_PARTS } from './row-format.js';

const PAGE_ROWS = 512;
const NO_ROWS: Page = { rows: [], isLast: true };

/** The database is opened after the states are declared, since a restore may download it. */
export type DatabaseSource = () => Database;

/**
 * A range covers the rows whose keys begin with a prefix. A deleted row slows down scans until it is
 * compacted away, which would make emptying a queue quadratic. A range therefore tracks the bounds within
 * which live rows can be.
 */
export class RowRange {
  readonly prefix: Bytes;
  readonly #database: DatabaseSource;
  readonly #parent: RowRange | undefined;
  #low: Bytes;
  /** The upper bound is exclusive. */
  #high: Bytes;

  constructor(database: DatabaseSource, prefix: Bytes, parent?: RowRange) {
    this.prefix = prefix;
    this.#database = database;
    this.#parent = parent;
    this.#low = parent ? later(prefix, parent.#low) : prefix;
    this.#high = parent ? earlier(prefix + PAST_PARTS, parent.#high) : prefix + PAST_PARTS;
  }

  /** Returns a subrange. From then on, its rows must be written only through the subrange. */
  within(part: Bytes): RowRange {
    return new RowRange(this.#database, this.prefix + part, this);
  }

  get(key: Bytes): Bytes | undefined {
    return this.mayHold(key) ? this.#database().get(key) : undefined;
  }

  /** Returns each key's value, or undefined where there is no such row. */
  getMany(keys: readonly Bytes[]): (Bytes | undefined)[] {
    return this.#database().getMany(keys);
  }

  /** Whether the range is known to be empty without reading from RocksDB. */
  get isKnownEmpty(): boolean {
    return this.#low >= this.#high;
  }

  mayHold(key: Bytes): boolean {
    return key >= this.#low && key < this.#high;
  }

  put(key: Bytes, value: Buffer): void {
    this.#database().put(key, value);
    this.#widenTo(key);
  }

  remove(key: Bytes): void {
    if (this.mayHold(key)) this.#database().remove(key);
  }

  isEmpty(): boolean {
    return this.page(this.prefix, undefined, 1).rows.length === 0;
  }

  /** Marks the range as empty, which saves a scan. The caller must know that it is. */
  markEmpty(): void {
    this.#high = this.#low;
  }

  /** Reads one page of rows. `to` is exclusive. */
  page(from: Bytes, to: Bytes = this.#high, rowsMax: number = PAGE_ROWS): Page {
    const start = later(from, this.#low);
    const end = earlier(to, this.#high);
    if (start >= end) return NO_ROWS;

    const page = this.#database().scan(start, end, rowsMax);
    const last = page.rows.at(-1);
    if (start === this.#low) this.#low = page.rows[0]?.key ?? end;
    if (page.isLast && end === this.#high) this.#high = last ? justAfter(last.key) : start;
    return page;
  }

  /**
   * Iterates over the rows. The iterator may be kept across writes, and sees them from the next page on. A
   * caller that needs few rows should request small pages.
   */
  *rows(from: Bytes = this.prefix, to?: Bytes, pageRows = PAGE_ROWS): Generator<Row> {
    for (let start = from; ;) {
      const { rows, isLast } = this.page(start, to, Math.min(pageRows, PAGE_ROWS));
      yield* rows;
      if (isLast) return;
      start = justAfter((rows.at(-1) as Row).key);
    }
  }

  /** Works like `rows`, from the highest row down. */
  *rowsInReverse(from: Bytes, to: Bytes, pageRows: number): Generator<Row> {
    for (let end = to; ;) {
      const { rows, isLast } = this.#pageInReverse(from, end, Math.min(pageRows, PAGE_ROWS));
      yield* rows;
      if (isLast) return;
      end = (rows.at(-1) as Row).key;
    }
  }

  #pageInReverse(from: Bytes, to: Bytes, rowsMax: number): Page {
    const start = later(from, this.#low);
    const end = earlier(to, this.#high);
    if (start >= end) return NO_ROWS;

    const page = this.#database().scan(start, end, rowsMax, true);
    const [highest] = page.rows;
    if (end === this.#high) this.#high = highest ? justAfter(highest.key) : start;
    if (page.isLast && start === this.#low) this.#low = page.rows.at(-1)?.key ?? end;
    return page;
  }

  #widenTo(key: Bytes): void {
    const wasEmpty = this.isKnownEmpty;
    if (wasEmpty || key < this.#low) this.#low = key;
    if (wasEmpty || key >= this.#high) this.#high = justAfter(key);
    if (this.#parent) this.#parent.#widenTo(key);
  }
}

function earlier(a: Bytes, b: Bytes): Bytes {
  return a < b ? a : b;
}

function later(a: Bytes, b: Bytes): Bytes {
  return a > b ? a : b;
}
