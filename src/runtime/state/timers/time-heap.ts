import { PLACE, type TimerRows } from './timer-rows.js';

/** A heap of this size fits the processor's fastest cache. */
export const HEAP_TIMES = 1_024;
const SAMPLES = 15;

/**
 * A time heap is a small binary min-heap of distinct times, each with the row of its first timer. It records
 * each position in that row, so that any time can be removed.
 */
export class TimeHeap {
  size = 0;
  readonly #rows: TimerRows;
  /** The list alternates between a time and its row. */
  readonly #entries = new Float64Array(2 * HEAP_TIMES);

  constructor(rows: TimerRows) {
    this.#rows = rows;
  }

  timeAt(position: number): number {
    return this.#entries[2 * position] as number;
  }

  rowAt(position: number): number {
    return (this.#entries[2 * position + 1] as number) | 0;
  }

  add(time: number, row: number): void {
    this.#siftUp(this.size++, time, row);
  }

  /** Makes another row the first of its time. */
  replace(row: number, other: number): void {
    const position = this.#rows.get(row, PLACE);
    this.#put(position, this.timeAt(position), other);
  }

  remove(row: number): void {
    const position = this.#rows.get(row, PLACE);
    const last = --this.size;
    if (position === last) return;
    // The last time nearly always belongs at the bottom, so the gap sinks there first without comparing it.
    this.#siftUp(this.#sinkGap(position), this.timeAt(last), this.rowAt(last));
  }

  /** Returns a time near the median. The heap must be full, and then has times on both sides of it. */
  middleTime(): number {
    const sample = new Float64Array(SAMPLES);
    for (let at = 0; at < SAMPLES; at++)
      sample[at] = this.timeAt(Math.floor(((at + 0.5) * this.size) / SAMPLES));
    return sample.sort()[SAMPLES >> 1] as number;
  }

  /** Moves the times from `from` on to another heap. */
  moveTo(other: TimeHeap, from: number): void {
    const { size } = this;
    // The heap is rebuilt in place, which writes only to positions that the loop has read.
    this.size = 0;
    for (let position = 0; position < size; position++) {
      const time = this.timeAt(position);
      (time < from ? this : other).add(time, this.rowAt(position));
    }
  }

  /** Fills the gap with its earlier child until it has no children, and returns its last position. */
  #sinkGap(from: number): number {
    let gap = from;
    for (let child = 2 * gap + 1; child < this.size; child = 2 * gap + 1) {
      // The comparison is added as a number, since a branch on it would be mispredicted half of the time.
      if (child + 1 < this.size) child += Number(this.timeAt(child + 1) < this.timeAt(child));
      this.#put(gap, this.timeAt(child), this.rowAt(child));
      gap = child;
    }
    return gap;
  }

  #siftUp(from: number, time: number, row: number): void {
    let gap = from;
    for (let parent = (gap - 1) >> 1; gap > 0 && time < this.timeAt(parent); parent = (gap - 1) >> 1) {
      this.#put(gap, this.timeAt(parent), this.rowAt(parent));
      gap = parent;
    }
    this.#put(gap, time, row);
  }

  #put(position: number, time: number, row: number): void {
    this.#entries[2 * position] = time;
    this.#entries[2 * position + 1] = row;
    this.#rows.set(row, PLACE, position);
  }
}
