import type { StoredKey } from '../../graph/keys.js';
import type { TimerStore } from './backend.js';
import type { TableSnapshot, KeyedState } from './table-snapshot.js';
import { LargeMap } from './large-map.js';
import { PagedTable } from './paged-table.js';
import type { Peek } from './peek.js';
import { Timeline } from './timeline.js';

/** The timers of one time. Many times have a single timer, which needs no map. */
interface Bucket {
  /** Of the timer that was set first, until that is removed. */
  row: number | undefined;
  laterRows: LargeMap<StoredKey, number> | undefined;
}

/** Each timer is also a row of a table, which is what a checkpoint cuts. */
export class TimerQueue implements TimerStore, KeyedState {
  readonly name: string;
  readonly #rows: PagedTable;
  readonly #timeline = new Timeline<Bucket>();

  constructor(name: string) {
    this.name = name;
    this.#rows = new PagedTable(name);
  }

  add(key: StoredKey, time: number): void {
    const bucket = this.#timeline.get(time);
    if (!bucket) {
      this.#timeline.add(time, { row: this.#rows.insert(key, undefined, time), laterRows: undefined });
    } else if (this.#rowIn(bucket, key) === undefined) {
      (bucket.laterRows ??= new LargeMap()).add(key, this.#rows.insert(key, undefined, time));
    }
  }

  remove(key: StoredKey, time: number): void {
    const bucket = this.#timeline.get(time);
    const row = bucket && this.#rowIn(bucket, key);
    if (!bucket || row === undefined) return;
    this.#rows.remove(row);
    if (row === bucket.row) bucket.row = undefined;
    else bucket.laterRows?.delete(key);
    if (bucket.row === undefined && !bucket.laterRows?.size) this.#timeline.remove(time);
  }

  earliest(): number | undefined {
    return this.#timeline.earliest();
  }

  *takeDue(limit: number): Generator<{ key: StoredKey; time: number }> {
    for (let time = this.earliest(); time !== undefined && time <= limit; time = this.earliest()) {
      const { row, laterRows } = this.#timeline.get(time) as Bucket;
      const keys = row === undefined ? (laterRows?.keys() ?? []) : [this.#rows.keyAt(row) as StoredKey];
      for (const key of keys) {
        this.remove(key, time);
        yield { key, time };
        if (this.earliest() !== time) break;
      }
    }
  }

  *peek(key: StoredKey): Peek {
    for (const [time, bucket] of this.#timeline.entries()) {
      yield this.#rowIn(bucket, key) === undefined ? undefined : { namespace: time };
    }
  }

  cut(): TableSnapshot[] {
    return this.#rows.cut();
  }

  restore(key: StoredKey, time: StoredKey | undefined): void {
    this.add(key, time as number);
  }

  #rowIn({ row, laterRows }: Bucket, key: StoredKey): number | undefined {
    return row !== undefined && this.#rows.keyAt(row) === key ? row : laterRows?.get(key);
  }
}
