// Both backends keep their timers in memory in buckets, one for each time. A bucket is a ring of rows in the
// order in which its timers were set, which is the order in which they fire. Only the buckets are sorted, so a
// timer that shares its time is added, cancelled and fired in constant time. Nothing is allocated for a timer,
// and nothing is copied as a whole when the timers grow.
import type { StoredKey } from '../../../graph/keys.js';
import { NOT_FOUND } from '../buckets.js';
import { hashOf, hashOfNumber } from '../key-hash.js';
import { TagIndex } from '../tag-index.js';
import { HEAP_TIMES, type TimeHeap } from './time-heap.js';
import { TimeRanges } from './time-ranges.js';
import { NEXT, PLACE, PREVIOUS, TimerRows } from './timer-rows.js';

/** With fewer ranges, the timers stay in the processor's cache and need no prefetch. */
const MANY_RANGES = 64;
/** `#prefetch` stores its results here, since reads with unused results would be optimised away. */
const prefetched = new Int32Array(HEAP_TIMES);
const tags = new Int32Array(HEAP_TIMES);

export class TimerBuckets {
  readonly rows = new TimerRows();
  readonly #times = new TimeRanges(this.rows);
  /** The first timer of each bucket is found by its time alone, since many times have a single timer. */
  readonly #firstTimers = new TagIndex();
  /** The other timers are found by their time and key. */
  readonly #laterTimers = new TagIndex();
  /** This is the heap from which a timer was last due. */
  #firing: TimeHeap | undefined;

  earliest(): number | undefined {
    const { first } = this.#times;
    return first.size === 0 ? undefined : first.timeAt(0);
  }

  /** Returns the row of the timer that fires next, or `NOT_FOUND` if none is due by `limit`. */
  nextDue(limit: number): number {
    const { first } = this.#times;
    if (first.size === 0 || !(first.timeAt(0) <= limit)) return NOT_FOUND;
    if (first !== this.#firing) this.#prefetch(first);
    return first.rowAt(0);
  }

  /** Returns the timer's row, or `NOT_FOUND`. */
  find(key: StoredKey, time: number): number {
    const timeTag = hashOfNumber(time);
    const first = this.#firstAt(time, timeTag);
    if (first === NOT_FOUND || this.rows.keyAt(first) === key) return first;
    return this.#findLater(key, time, hashOf(key, timeTag));
  }

  /** Adds a timer and returns its row, or `NOT_FOUND` if the timer exists already. */
  add(key: StoredKey, time: number): number {
    const timeTag = hashOfNumber(time);
    const first = this.#firstAt(time, timeTag);
    if (first === NOT_FOUND) return this.#addFirst(key, time, timeTag);
    const tag = hashOf(key, timeTag);
    const { rows } = this;
    if (rows.keyAt(first) === key || this.#findLater(key, time, tag) !== NOT_FOUND) return NOT_FOUND;

    const row = rows.insert(key, time);
    this.#link(rows.get(first, PREVIOUS), row);
    this.#link(row, first);
    rows.set(row, PLACE, tag);
    this.#laterTimers.add(tag, row);
    return row;
  }

  remove(row: number): void {
    const { rows } = this;
    const time = rows.timeAt(row);
    const timeTag = hashOfNumber(time);
    const next = rows.get(row, NEXT);
    if (next === row) {
      this.#firstTimers.remove(timeTag, row);
      this.#times.remove(time, row);
    } else {
      const isFirst = this.#firstAt(time, timeTag) === row;
      const noLongerLater = isFirst ? next : row;
      this.#laterTimers.remove(rows.get(noLongerLater, PLACE), noLongerLater);
      this.#link(rows.get(row, PREVIOUS), next);
      if (isFirst) {
        this.#firstTimers.replace(timeTag, row, next);
        this.#times.replace(time, row, next);
      }
    }
    rows.remove(row);
  }

  /** Returns the keys that have a timer at the earliest time. */
  earliestKeys(): StoredKey[] {
    const keys: StoredKey[] = [];
    const first = this.nextDue(Infinity);
    if (first === NOT_FOUND) return keys;
    let row = first;
    do keys.push(this.rows.keyAt(row) as StoredKey);
    while ((row = this.rows.get(row, NEXT)) !== first);
    return keys;
  }

  /** Loads the timers that fire next into the processor's cache, in loops that overlap the waits for memory. */
  #prefetch(heap: TimeHeap): void {
    this.#firing = heap;
    if (this.#times.count < MANY_RANGES) return;
    for (let at = 0; at < heap.size; at++) tags[at] = hashOfNumber(heap.timeAt(at));
    this.#firstTimers.prefetch(tags, prefetched, heap.size);
    for (let at = 0; at < heap.size; at++) prefetched[at] = this.rows.touch(heap.rowAt(at));
  }

  #addFirst(key: StoredKey, time: number, timeTag: number): number {
    const row = this.rows.insert(key, time);
    this.#link(row, row);
    this.#firstTimers.add(timeTag, row);
    this.#times.add(time, row);
    return row;
  }

  #firstAt(time: number, tag: number): number {
    const buckets = this.#firstTimers.bucketsOf(tag);
    for (let at = buckets.find(tag); at !== NOT_FOUND; at = buckets.findAfter(tag, at)) {
      const row = buckets.rowAt(at);
      if (this.rows.timeAt(row) === time) return row;
    }
    return NOT_FOUND;
  }

  #findLater(key: StoredKey, time: number, tag: number): number {
    const buckets = this.#laterTimers.bucketsOf(tag);
    for (let at = buckets.find(tag); at !== NOT_FOUND; at = buckets.findAfter(tag, at)) {
      const row = buckets.rowAt(at);
      if (this.rows.timeAt(row) === time && this.rows.keyAt(row) === key) return row;
    }
    return NOT_FOUND;
  }

  #link(row: number, next: number): void {
    this.rows.set(row, NEXT, next);
    this.rows.set(next, PREVIOUS, row);
  }
}
