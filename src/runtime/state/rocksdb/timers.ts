import type { StoredKey } from '../../../graph/keys.js';
import type { TimerStore } from '../backend.js';
import { NOT_FOUND } from '../buckets.js';
import type { Peek } from '../peek.js';
import { TimerBuckets } from '../timers/timer-buckets.js';
import { IS_STORED } from '../timers/timer-rows.js';
import type { StateRows } from './cached-table.js';
import type { Bytes } from './database.js';
import { justAfter, partsOf, toPart, toRowValue } from './row-format.js';
import type { Cached } from './write-back-cache.js';

const TIMER_BYTES = 100;

/**
 * All timers before a frontier are in memory, and the others are only in RocksDB. Reading continues from the
 * frontier, so it never scans the deleted rows of timers that have fired.
 */
export class RocksTimers implements TimerStore, Cached {
  weight = 0;
  older: Cached | undefined;
  newer: Cached | undefined;
  readonly #state: StateRows;
  #inMemory = new TimerBuckets();
  /** The frontier is undefined if all timers are in memory. */
  #frontier: { readonly time: number; readonly rowKey: Bytes } | undefined;

  constructor(state: StateRows) {
    this.#state = state;
    this.#frontier = { time: -Infinity, rowKey: state.range.prefix };
  }

  add(key: StoredKey, time: number): void {
    if (this.#isBeforeFrontier(key, time)) this.#keep(key, time, false);
    else this.#store(key, time);
  }

  remove(key: StoredKey, time: number): void {
    if (!this.#isBeforeFrontier(key, time)) return this.#state.range.remove(this.#rowKeyOf(key, time));
    const row = this.#inMemory.find(key, time);
    if (row !== NOT_FOUND) this.#removeRow(row, key, time);
  }

  earliest(): number | undefined {
    return this.#loaded().earliest();
  }

  *takeDue(limit: number): Generator<{ key: StoredKey; time: number }> {
    for (let row = this.#loaded().nextDue(limit); row !== NOT_FOUND; row = this.#loaded().nextDue(limit)) {
      const key = this.#inMemory.rows.keyAt(row) as StoredKey;
      const time = this.#inMemory.rows.timeAt(row);
      this.#removeRow(row, key, time);
      yield { key, time };
    }
  }

  *peek(key: StoredKey): Peek {
    const { range } = this.#state;
    const frontier = this.#frontier;
    // This loop never yields undefined, which would let the step run and move the frontier.
    for (const found of this.#inMemory.rows.peek(key)) if (found) yield found;
    if (!frontier) return;
    for (const row of range.rows(frontier.rowKey)) {
      const [time, owner] = partsOf(row, range.prefix.length);
      yield owner === key ? { namespace: time } : undefined;
    }
  }

  writeBack(): void {
    const { rows } = this.#inMemory;
    for (let row = 0; row < rows.rowCount; row++) {
      const key = rows.keyAt(row);
      if (key === undefined || rows.get(row, IS_STORED) === 1) continue;
      this.#store(key, rows.timeAt(row));
      rows.set(row, IS_STORED, 1);
    }
  }

  /** Moves the frontier back to the first timer. */
  onEvicted(): void {
    const time = this.#inMemory.earliest() as number;
    const rowKeys = this.#inMemory.earliestKeys().map((key) => this.#rowKeyOf(key, time));
    this.#frontier = { time, rowKey: rowKeys.reduce((a, b) => (a < b ? a : b)) };
    this.#inMemory = new TimerBuckets();
  }

  /** Returns the timers in memory, which include the earliest one if there is any. */
  #loaded(): TimerBuckets {
    if (this.weight === 0 && this.#frontier) this.#loadPage(this.#frontier.rowKey);
    return this.#inMemory;
  }

  #removeRow(row: number, key: StoredKey, time: number): void {
    const { range, cache } = this.#state;
    if (this.#inMemory.rows.get(row, IS_STORED) === 1) range.remove(this.#rowKeyOf(key, time));
    this.#inMemory.remove(row);
    if (this.weight > weightOf(key)) cache.weigh(this, this.weight - weightOf(key));
    else cache.drop(this);
  }

  #loadPage(start: Bytes): void {
    const { range } = this.#state;
    const { rows, isLast } = range.page(start);
    for (const row of rows) {
      const [time, key] = partsOf(row, range.prefix.length) as [number, StoredKey];
      this.#keep(key, time, true);
      this.#frontier = { time, rowKey: justAfter(row.key) };
    }
    if (isLast) this.#frontier = undefined;
  }

  #isBeforeFrontier(key: StoredKey, time: number): boolean {
    const frontier = this.#frontier;
    if (!frontier || time < frontier.time) return true;
    return time === frontier.time && this.#rowKeyOf(key, time) < frontier.rowKey;
  }

  #keep(key: StoredKey, time: number, isStored: boolean): void {
    const row = this.#inMemory.add(key, time);
    if (row === NOT_FOUND) return;
    this.#inMemory.rows.set(row, IS_STORED, isStored ? 1 : 0);
    this.#state.cache.weigh(this, this.weight + weightOf(key));
  }

  #store(key: StoredKey, time: number): void {
    this.#state.range.put(this.#rowKeyOf(key, time), toRowValue(time, key, undefined));
  }

  #rowKeyOf(key: StoredKey, time: number): Bytes {
    return this.#state.range.prefix + toPart(time) + toPart(key);
  }
}

function weightOf(key: StoredKey): number {
  return TIMER_BYTES + (typeof key === 'string' ? 2 * key.length : 0);
}
