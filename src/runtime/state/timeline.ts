import { Heap } from 'heap-js';

/** How many removed times may linger in the heap beyond the number of live ones. */
const STALE_TIMES_ALLOWED = 1_024;

/** A map from points in time to something, which also knows its earliest time. */
export class Timeline<T> {
  readonly #items = new Map<number, T>();
  readonly #times = new Heap<number>((a, b) => a - b);

  get(time: number): T | undefined {
    return this.#items.get(time);
  }

  /** The time must be free. */
  add(time: number, item: T): T {
    this.#items.set(time, item);
    this.#times.push(time);
    return item;
  }

  /** The heap forgets the time later, as removing from its middle is slow. */
  remove(time: number): void {
    this.#items.delete(time);
    if (this.#times.length > 2 * this.#items.size + STALE_TIMES_ALLOWED) {
      this.#times.init([...this.#items.keys()]);
    }
  }

  earliest(): number | undefined {
    let time = this.#times.peek();
    while (time !== undefined && !this.#items.has(time)) {
      this.#times.pop();
      time = this.#times.peek();
    }
    return time;
  }

  entries(): Iterable<[number, T]> {
    return this.#items.entries();
  }
}
