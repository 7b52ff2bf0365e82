import { Heap } from 'heap-js';
import { KeyMap } from './key-map.js';

/** The heap may hold this many more removed times than live ones before it is rebuilt. */
const STALE_TIMES_ALLOWED = 1_024;

/** A timeline maps points in time to items, and knows its earliest time. */
export class Timeline<T> {
  readonly #items = new KeyMap<number, T>();
  readonly #times = new Heap<number>((a, b) => a - b);
  // The last look-up is cached. Times come in runs, and are too large for V8's small integers, which makes
  // them slow to look up.
  #lastTime = Number.NaN;
  #lastItem: T | undefined;
  /** The earliest time is NaN while it is unknown. */
  #earliest = Number.NaN;

  get(time: number): T | undefined {
    if (time !== this.#lastTime) {
      this.#lastTime = time;
      this.#lastItem = this.#items.get(time);
    }
    return this.#lastItem;
  }

  /** Adds an item at a time that has none. */
  add(time: number, item: T): T {
    this.#items.add(time, item);
    this.#times.push(time);
    if (time < this.#earliest) this.#earliest = time;
    this.#lastTime = time;
    return (this.#lastItem = item);
  }

  /**
   * Removes a time's item. The time stays in the heap for now, since removing from the middle of a heap is
   * slow.
   */
  remove(time: number): void {
    this.#items.delete(time);
    if (time === this.#lastTime) this.#lastItem = undefined;
    if (time === this.#earliest) this.#earliest = Number.NaN;
    if (this.#times.length > 2 * this.#items.size + STALE_TIMES_ALLOWED) {
      this.#times.init([...this.#items.keys()]);
    }
  }

  earliest(): number | undefined {
    if (!Number.isNaN(this.#earliest)) return this.#earliest;
    let time = this.#times.peek();
    while (time !== undefined && this.#items.get(time) === undefined) {
      this.#times.pop();
      time = this.#times.peek();
    }
    this.#earliest = time ?? Number.NaN;
    return time;
  }

  entries(): Iterable<[number, T]> {
    return this.#items.entries();
  }
}
