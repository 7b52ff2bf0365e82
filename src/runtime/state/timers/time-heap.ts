import { PLACE, type TimerRows } from './timer-rows.js';

const PAGE_BITS = 11;
const IN_PAGE = (1 << PAGE_BITS) - 1;
const CHILDREN = 4;
/** With the root here, the children of a node begin at a multiple of four, and so share a page. */
const ROOT = CHILDREN - 1;

const parentOf = (position: number): number => (position >> 2) + 2;
const firstChildOf = (position: number): number => (position - 2) << 2;

/**
 * A time heap is a four-way min-heap of distinct times, each with the row of its first timer. It lies in pages
 * so that it never has to be copied, and records each position in the row so that any time can be removed.
 */
export class TimeHeap {
  readonly #rows: TimerRows;
  /** A page alternates between a time and its row. */
  readonly #pages: Float64Array[] = [];
  #end = ROOT;

  constructor(rows: TimerRows) {
    this.#rows = rows;
  }

  get isEmpty(): boolean {
    return this.#end === ROOT;
  }

  /** The heap must not be empty. */
  get firstRow(): number {
    return this.#rowAt(ROOT);
  }

  add(time: number, row: number): void {
    if (this.#end >> PAGE_BITS === this.#pages.length) this.#pages.push(new Float64Array(2 << PAGE_BITS));
    this.#siftUp(this.#end++, time, row);
  }

  /** Makes another row the first of its time. */
  replace(row: number, other: number): void {
    const position = this.#rows.get(row, PLACE);
    this.#put(position, this.#timeAt(position), other);
  }

  remove(row: number): void {
    const position = this.#rows.get(row, PLACE);
    const last = --this.#end;
    if (position === last) return;
    // The last time nearly always belongs at the bottom, so the gap sinks there first without comparing it.
    this.#siftUp(this.#sinkGap(position), this.#timeAt(last), this.#rowAt(last));
  }

  /** Fills the gap with its earliest child until it has no children, and returns its last position. */
  #sinkGap(from: number): number {
    let gap = from;
    for (let first = firstChildOf(gap); first < this.#end; first = firstChildOf(gap)) {
      const page = this.#pageOf(first);
      const start = 2 * (first & IN_PAGE);
      const end = start + 2 * Math.min(CHILDREN, this.#end - first);
      let earliest = start;
      for (let at = start + 2; at < end; at += 2) {
        if ((page[at] as number) < (page[earliest] as number)) earliest = at;
      }
      this.#put(gap, page[earliest] as number, (page[earliest + 1] as number) | 0);
      gap = first + ((earliest - start) >> 1);
    }
    return gap;
  }

  #siftUp(from: number, time: number, row: number): void {
    let gap = from;
    for (let parent = parentOf(gap); gap > ROOT && time < this.#timeAt(parent); parent = parentOf(gap)) {
      this.#put(gap, this.#timeAt(parent), this.#rowAt(parent));
      gap = parent;
    }
    this.#put(gap, time, row);
  }

  #put(position: number, time: number, row: number): void {
    const page = this.#pageOf(position);
    page[2 * (position & IN_PAGE)] = time;
    page[2 * (position & IN_PAGE) + 1] = row;
    this.#rows.set(row, PLACE, position);
  }

  #timeAt(position: number): number {
    return this.#pageOf(position)[2 * (position & IN_PAGE)] as number;
  }

  #rowAt(position: number): number {
    return (this.#pageOf(position)[2 * (position & IN_PAGE) + 1] as number) | 0;
  }

  #pageOf(position: number): Float64Array {
    return this.#pages[position >> PAGE_BITS] as Float64Array;
  }
}
