import type { StoredKey } from '../../../graph/keys.js';
import type { TimerStore } from '../backend.js';
import type { Peek } from '../peek.js';
import { Timeline } from '../timeline.js';
import type { StateRows } from './cached-table.js';
import type { Bytes } from './database.js';
import { justAfter, partsOf, toPart, toRowValue } from './row-format.js';
import type { Cached } from './write-back-cache.js';

const TIMER_BYTES = 200;

/** `KeysAtTime` maps each key that has a timer at one time to whether RocksDB has that timer too. */
type KeysAtTime = Map<StoredKey, boolean>;

/**
 * All timers before a frontier are in memory, and the others are only in RocksDB. Reading continues from the
 * frontier, so it never scans the deleted rows of timers that have fired.
 */
export class RocksTimers implements TimerStore, Cached {
  weight = 0;
  older: Cached | undefined;
  newer: Cached | undefined;
  readonly #state: StateRows;
  #inMemory = new Timeline<KeysAtTime>();
  /** The frontier is undefined if all timers are in memory. */
  #frontier: { readonly time: number; readonly rowKey: Bytes } | undefined;

  constructor(state: StateRows) {
    this.#state = state;
    this.#frontier = { time: -Infinity, rowKey: state.range.prefix };
  }

  add(key: StoredKey, time: number): void {
    if (!this.#isBeforeFrontier(key, time)) this.#store(key, time);
    else if (!this.#inMemory.get(time)?.has(key)) this.#keep(key, time, false);
  }

  remove(key: StoredKey, time: number): void {
    const { range, cache } = this.#state;
    if (!this.#isBeforeFrontier(key, time)) return range.remove(this.#rowKeyOf(key, time));
    const keys = this.#inMemory.get(time);
    const isStored = keys?.get(key);
    if (!keys || isStored === undefined) return;

    if (isStored) range.remove(this.#rowKeyOf(key, time));
    keys.delete(key);
    if (keys.size === 0) this.#inMemory.remove(time);
    if (this.weight > weightOf(key)) cache.weigh(this, this.weight - weightOf(key));
    else cache.drop(this);
  }

  earliest(): number | undefined {
    if (this.weight === 0 && this.#frontier) this.#loadPage(this.#frontier.rowKey);
    return this.#inMemory.earliest();
  }

  *takeDue(limit: number): Generator<{ key: StoredKey; time: number }> {
    for (let time = this.earliest(); time !== undefined && time <= limit; time = this.earliest()) {
      for (const key of this.#inMemory.get(time)?.keys() ?? []) {
        this.remove(key, time);
        yield { key, time };
        if (this.earliest() !== time) break;
      }
    }
  }

  *peek(key: StoredKey): Peek {
    const { range } = this.#state;
    const frontier = this.#frontier;
    // This loop never yields undefined, which would let the step run and move the frontier.
    for (const [time, keys] of this.#inMemory.entries()) if (keys.has(key)) yield { namespace: time };
    if (!frontier) return;
    for (const row of range.rows(frontier.rowKey)) {
      const [time, owner] = partsOf(row, range.prefix.length);
      yield owner === key ? { namespace: time } : undefined;
    }
  }

  writeBack(): void {
    for (const [time, keys] of this.#inMemory.entries()) {
      for (const [key, isStored] of keys) {
        if (isStored) continue;
        this.#store(key, time);
        keys.set(key, true);
      }
    }
  }

  /** Moves the frontier back to the first timer. */
  onEvicted(): void {
    const time = this.#inMemory.earliest() as number;
    const rowKeys = Array.from(this.#inMemory.get(time)?.keys() ?? [], (key) => this.#rowKeyOf(key, time));
    this.#frontier = { time, rowKey: rowKeys.reduce((a, b) => (a < b ? a : b)) };
    // Clearing the maps also ends the loop of a `takeDue` that is in progress.
    for (const [, keys] of this.#inMemory.entries()) keys.clear();
    this.#inMemory = new Timeline();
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
    (this.#inMemory.get(time) ?? this.#inMemory.add(time, new Map())).set(key, isStored);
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
