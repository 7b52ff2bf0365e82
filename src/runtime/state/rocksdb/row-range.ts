import type { Bytes, Database, Page, Row } from './database.js';
import { justAfter, PAST_PARTS } from './row-format.js';

const PAGE_ROWS = 512;
const NO_ROWS: Page = { rows: [], isLast: true };

/** The database comes later than the states, since a restore may download it. */
export type DatabaseSource = () => Database;

/**
 * The rows whose keys begin with a prefix. A deleted row stays in the way of scans until it is compacted
 * away, which would make emptying a queue quadratic. So a range remembers between which keys rows can be.
 */
export class RowRange {
  readonly prefix: Bytes;
  readonly #database: DatabaseSource;
  readonly #parent: RowRange | undefined;
  #low: Bytes;
  /** Exclusive. */
  #high: Bytes;

  constructor(database: DatabaseSource, prefix: Bytes, parent?: RowRange) {
    this.prefix = prefix;
    this.#database = database;
    this.#parent = parent;
    this.#low = parent ? later(prefix, parent.#low) : prefix;
    this.#high = parent ? earlier(prefix + PAST_PARTS, parent.#high) : prefix + PAST_PARTS;
  }

  /** Its rows must from then on be written through the new range alone. */
  within(part: Bytes): RowRange {
    return new RowRange(this.#database, this.prefix + part, this);
  }

  get(key: Bytes): Bytes | undefined {
    return this.mayHold(key) ? this.#database().get(key) : undefined;
  }

  /** Each is undefined if there is no such row. */
  getMany(keys: readonly Bytes[]): (Bytes | undefined)[] {
    return this.#database().getMany(keys);
  }

  /** Without asking RocksDB. */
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

  /** For a caller who knows, and so spares a scan. */
  markEmpty(): void {
    this.#high = this.#low;
  }

  /** `to` is exclusive. */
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

  /** It may be kept across writes, and sees them a page late. A reader that needs few rows asks for small pages. */
  *rows(from: Bytes = this.prefix, to?: Bytes, pageRows = PAGE_ROWS): Generator<Row> {
    for (let start = from; ;) {
      const { rows, isLast } = this.page(start, to, Math.min(pageRows, PAGE_ROWS));
      yield* rows;
      if (isLast) return;
      start = justAfter((rows.at(-1) as Row).key);
    }
  }

  /** As `rows`, from the highest down. */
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
