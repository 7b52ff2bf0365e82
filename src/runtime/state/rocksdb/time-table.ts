import type { StoredKey } from '../../../graph/keys.js';
import type { TimeTable } from '../backend.js';
import type { KeyMap } from '../key-map.js';
import type { Peek } from '../peek.js';
import { Timeline } from '../timeline.js';
import { CachedTable, type StateRows } from './cached-table.js';
import type { CachedRow } from './cached-row.js';
import { fromRowValue, partsOf, PAST_PARTS } from './row-format.js';

type Entry = [key: StoredKey, value: unknown];

/** This time table keeps all its times in memory, and their tables in RocksDB. */
export class RocksTimeTable implements TimeTable {
  readonly #state: StateRows;
  readonly #tables = new Timeline<CachedTable>();
  /** `#drains` holds, by time, the rest of each table that is being drained. */
  readonly #drains = new Map<number, { rest: IterableIterator<Entry> }>();
  #lastTime = Number.NaN;

  constructor(state: StateRows) {
    this.#state = state;
  }

  /** Finds the times of the restored rows, with one seek for each. */
  findTimes(): void {
    const { range } = this.#state;
    for (let row = range.page(range.prefix, undefined, 1).rows[0]; row;) {
      const time = partsOf(row, range.prefix.length)[0] as number;
      const table = this.#tables.add(time, new CachedTable(this.#state, time));
      row = range.page(table.range.prefix + PAST_PARTS, undefined, 1).rows[0];
    }
  }

  /** Prefetches in the table that was used last. */
  prefetch(keys: readonly StoredKey[]): void {
    this.#tables.get(this.#lastTime)?.prefetch(keys);
  }

  at(time: number): CachedTable {
    this.#lastTime = time;
    return this.#tables.get(time) ?? this.#add(time);
  }

  has(time: number): boolean {
    return this.#tables.get(time) !== undefined;
  }

  times(): number[] {
    return Array.from(this.#tables.entries(), ([time]) => time);
  }

  earliest(): number | undefined {
    return this.#tables.earliest();
  }

  drain(time: number): Iterable<Entry> {
    const table = this.#tables.get(time);
    if (!table) return [];
    this.#tables.remove(time);
    const drain = { rest: drainTable(table, table.takeCachedRows()) };
    this.#drains.set(time, drain);
    return this.#follow(time, drain);
  }

  *peek(key: StoredKey): Peek {
    for (const [, table] of this.#tables.entries()) yield* table.peek(key);
  }

  *#follow(time: number, drain: { rest: IterableIterator<Entry> }): Generator<Entry> {
    for (let next = drain.rest.next(); !next.done; next = drain.rest.next()) yield next.value;
    if (this.#drains.get(time) === drain) this.#drains.delete(time);
  }

  #add(time: number): CachedTable {
    // The new table has the same row keys as the old one, so the old one's remaining rows must leave RocksDB
    // first.
    const drain = this.#drains.get(time);
    if (drain) drain.rest = [...drain.rest].values();
    const table = new CachedTable(this.#state, time);
    table.beginEmpty();
    return this.#tables.add(time, table);
  }
}

/** Yields a table's entries and deletes its rows. A value that never left the cache never touches RocksDB. */
function* drainTable(table: CachedTable, cached: KeyMap<StoredKey, CachedRow>): Generator<Entry> {
  for (const { id, value } of cached.values()) if (value !== undefined) yield [id, value];
  for (const row of table.range.rows()) {
    table.range.remove(row.key);
    const key = table.idOf(row);
    if (!cached.get(key)) yield [key, fromRowValue(row.value)];
  }
}
