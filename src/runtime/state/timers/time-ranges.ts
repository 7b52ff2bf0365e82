import { HEAP_TIMES, TimeHeap } from './time-heap.js';
import type { TimerRows } from './timer-rows.js';

/** Two neighbours with no more times than this are merged, so that cancelled timers give their memory back. */
const SPARSE_TIMES = HEAP_TIMES / 4;

/**
 * `TimeRanges` orders distinct times, each with the row of its first timer. One heap of millions of times
 * would wait for memory at most of its levels, so the times are divided into ranges with a small heap each.
 */
export class TimeRanges {
  /** The first heap has the earliest time at its root, and is empty only if there is no other. */
  first: TimeHeap;
  readonly #rows: TimerRows;
  readonly #heaps: TimeHeap[];
  /** A range ends where the next one starts. The first has no lower bound, whatever its start. */
  readonly #starts = [-Infinity];

  constructor(rows: TimerRows) {
    this.#rows = rows;
    this.first = new TimeHeap(rows);
    this.#heaps = [this.first];
  }

  get count(): number {
    return this.#heaps.length;
  }

  add(time: number, row: number): void {
    const range = this.#rangeOf(time);
    const heap = this.#heapAt(range);
    heap.add(time, row);
    if (heap.size === HEAP_TIMES) this.#split(range);
  }

  /** Makes another row the first of its time. */
  replace(time: number, row: number, other: number): void {
    this.#heapAt(this.#rangeOf(time)).replace(row, other);
  }

  remove(time: number, row: number): void {
    const range = this.#rangeOf(time);
    const heap = this.#heapAt(range);
    heap.remove(row);
    if (heap.size > SPARSE_TIMES || this.count === 1) return;
    if (heap.size === 0) this.#drop(range);
    else if (!this.#mergeIfSparse(range)) this.#mergeIfSparse(range - 1);
  }

  #rangeOf(time: number): number {
    const starts = this.#starts;
    let high = starts.length - 1;
    // Timers are mostly set in the last range, and fire in the first.
    if (time >= (starts[high] as number) || high === 0) return high;
    if (time < (starts[1] as number)) return 0;
    let low = 1;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (time < (starts[middle] as number)) high = middle;
      else low = middle;
    }
    return low;
  }

  #split(range: number): void {
    const heap = this.#heapAt(range);
    const later = new TimeHeap(this.#rows);
    const start = heap.middleTime();
    heap.moveTo(later, start);
    this.#heaps.splice(range + 1, 0, later);
    this.#starts.splice(range + 1, 0, start);
  }

  /** Merges a range with the next one if both exist and are sparse, and returns whether it did. */
  #mergeIfSparse(range: number): boolean {
    if (range < 0 || range + 1 === this.count) return false;
    const heap = this.#heapAt(range);
    const next = this.#heapAt(range + 1);
    if (heap.size + next.size > SPARSE_TIMES) return false;
    next.moveTo(heap, -Infinity);
    this.#drop(range + 1);
    return true;
  }

  #drop(range: number): void {
    this.#heaps.splice(range, 1);
    this.#starts.splice(range, 1);
    this.first = this.#heapAt(0);
  }

  #heapAt(range: number): TimeHeap {
    return this.#heaps[range] as TimeHeap;
  }
}
