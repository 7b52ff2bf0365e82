import type { StoredKey } from '../../../graph/keys.js';
import type { TimerStore } from '../backend.js';
import type { TableSnapshot, HeapState } from '../table-snapshot.js';
import { KeyMap } from '../key-map.js';
import { PagedTable } from './paged-table.js';
import type { Peek } from '../peek.js';
import { Timeline } from '../timeline.js';

/** `TimersAtTime` holds the rows of one time's timers. Many times have a single timer, which needs no map. */
interface TimersAtTime {
  /** `row` belongs to the timer that was set first, and is undefined once that is removed. */
  row: number | undefined;
  laterRows: KeyMap<StoredKey, number> | undefined;
}

/** A timer queue also keeps each timer as a row of a table, which is what a snapshot captures. */
export class TimerQueue implements TimerStore, HeapState {
  readonly name: string;
  readonly #rows: PagedTable;
  readonly #timeline = new Timeline<TimersAtTime>();

  constructor(name: string) {
    this.name = name;
    this.#rows = new PagedTable(name);
  }

  add(key: StoredKey, time: number): void {
    const timers = this.#timeline.get(time);
    if (!timers) {
      this.#timeline.add(time, { row: this.#rows.insert(key, undefined, time), laterRows: undefined });
    } else if (this.#rowIn(timers, key) === undefined) {
      (timers.laterRows ??= new KeyMap()).add(key, this.#rows.insert(key, undefined, time));
    }
  }

  remove(key: StoredKey, time: number): void {
    const timers = this.#timeline.get(time);
    const row = timers && this.#rowIn(timers, key);
    if (!timers || row === undefined) return;
    this.#rows.remove(row);
    if (row === timers.row) timers.row = undefined;
    else timers.laterRows?.delete(key);
    if (timers.row === undefined && !timers.laterRows?.size) this.#timeline.remove(time);
  }

  earliest(): number | undefined {
    return this.#timeline.earliest();
  }

  *takeDue(limit: number): Generator<{ key: StoredKey; time: number }> {
    for (let time = this.earliest(); time !== undefined && time <= limit; time = this.earliest()) {
      const { row, laterRows } = this.#timeline.get(time) as TimersAtTime;
      const keys = row === undefined ? (laterRows?.keys() ?? []) : [this.#rows.keyAt(row) as StoredKey];
      for (const key of keys) {
        this.remove(key, time);
        yield { key, time };
        if (this.earliest() !== time) break;
      }
    }
  }

  *peek(key: StoredKey): Peek {
    for (const [time, timers] of this.#timeline.entries()) {
      yield this.#rowIn(timers, key) === undefined ? undefined : { namespace: time };
    }
  }

  snapshot(): TableSnapshot[] {
    return this.#rows.snapshot();
  }

  restore(key: StoredKey, time: StoredKey | undefined): void {
    this.add(key, time as number);
  }

  #rowIn({ row, laterRows }: TimersAtTime, key: StoredKey): number | undefined {
    return row !== undefined && this.#rows.keyAt(row) === key ? row : laterRows?.get(key);
  }
}
