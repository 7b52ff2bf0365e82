import { Heap } from 'heap-js';
import { LargeMap } from './large-map.js';

/** How many removed times may linger in the heap beyond the number of live ones. */
const STALE_TIMES_ALLOWED = 1_024;

/** A map from points in time to something, which also knows its earliest time. */
export class Timeline<T> {
  readonly #items = new LargeMap<number, T>();
  readonly #times = new Heap<number>((a, b) => a - b);
  // Times are too large for V8's small integers, which makes them slow to look up, and they come in runs.
  #lastTime = Number.NaN;
  #lastItem: T | undefined;
  /** NaN if it has to be found anew. */
  #earliest = Number.NaN;

  get(time: number): T | undefined {
    if (time !== this.#lastTime) {
      this.#lastTime = time;
      this.#lastItem = this.#items.get(time);
    }
    return this.#lastItem;
  }

  /** The time must be free. */
  add(time: number, item: T): T {
    this.#items.add(time, item);
    this.#times.push(time);
    if (time < this.#earliest) this.#earliest = time;
    this.#lastTime = time;
    return (this.#lastItem = item);
  }

  /** The heap forgets the time later, as removing from its middle is slow. */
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
