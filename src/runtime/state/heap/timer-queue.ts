import type { StoredKey } from '../../../graph/keys.js';
import type { TimerStore } from '../backend.js';
import { NOT_FOUND } from '../buckets.js';
import type { Peek } from '../peek.js';
import type { TableSnapshot, HeapState } from '../table-snapshot.js';
import { TimerBuckets } from '../timers/timer-buckets.js';

/** A timer queue keeps all of a state's timers in memory. */
export class TimerQueue implements TimerStore, HeapState {
  readonly name: string;
  readonly #timers = new TimerBuckets();

  constructor(name: string) {
    this.name = name;
  }

  add(key: StoredKey, time: number): void {
    this.#timers.add(key, time);
  }

  remove(key: StoredKey, time: number): void {
    const row = this.#timers.find(key, time);
    if (row !== NOT_FOUND) this.#timers.remove(row);
  }

  earliest(): number | undefined {
    return this.#timers.earliest();
  }

  *takeDue(limit: number): Generator<{ key: StoredKey; time: number }> {
    const timers = this.#timers;
    for (let row = timers.nextDue(limit); row !== NOT_FOUND; row = timers.nextDue(limit)) {
      const timer = { key: timers.rows.keyAt(row) as StoredKey, time: timers.rows.timeAt(row) };
      timers.remove(row);
      yield timer;
    }
  }

  peek(key: StoredKey): Peek {
    return this.#timers.rows.peek(key);
  }

  snapshot(): TableSnapshot[] {
    return this.#timers.rows.snapshot();
  }

  restore(key: StoredKey, time: StoredKey | undefined): void {
    this.add(key, time as number);
  }
}
