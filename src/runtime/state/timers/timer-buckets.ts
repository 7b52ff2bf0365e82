// Both backends keep their timers in memory in buckets, one for each time. A bucket is a ring of rows in the
// order in which its timers were set, which is the order in which they fire. A heap orders the buckets, so a
// timer that shares its time is added, cancelled and fired in constant time. Nothing is allocated for a timer,
// and nothing is copied as a whole when the timers grow.
import type { StoredKey } from '../../../graph/keys.js';
import { NOT_FOUND } from '../buckets.js';
import { hashOf, hashOfNumber } from '../key-hash.js';
import { TagIndex } from '../tag-index.js';
import { TimeHeap } from './time-heap.js';
import { NEXT, PLACE, PREVIOUS, TimerRows } from './timer-rows.js';

export class TimerBuckets {
  readonly rows = new TimerRows();
  readonly #heap = new TimeHeap(this.rows);
  /** The first timer of each bucket is found by its time alone, since many times have a single timer. */
  readonly #firstTimers = new TagIndex();
  /** The other timers are found by their time and key. */
  readonly #laterTimers = new TagIndex();

  earliest(): number | undefined {
    return this.#heap.isEmpty ? undefined : this.rows.timeAt(this.#heap.firstRow);
  }

  /** Returns the row of the timer that fires next, or `NOT_FOUND` if none is due by `limit`. */
  nextDue(limit: number): number {
    if (this.#heap.isEmpty) return NOT_FOUND;
    const row = this.#heap.firstRow;
    return this.rows.timeAt(row) <= limit ? row : NOT_FOUND;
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
      this.#heap.remove(row);
    } else {
      const isFirst = this.#firstAt(time, timeTag) === row;
      const noLongerLater = isFirst ? next : row;
      this.#laterTimers.remove(rows.get(noLongerLater, PLACE), noLongerLater);
      this.#link(rows.get(row, PREVIOUS), next);
      if (isFirst) {
        this.#firstTimers.replace(timeTag, row, next);
        this.#heap.replace(row, next);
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

  #addFirst(key: StoredKey, time: number, timeTag: number): number {
    const row = this.rows.insert(key, time);
    this.#link(row, row);
    this.#firstTimers.add(timeTag, row);
    this.#heap.add(time, row);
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
