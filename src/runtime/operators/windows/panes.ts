import type { StoredKey } from '../../../graph/keys.js';
import type { EntryTable, KeyedStates, Table } from '../../state/backend.js';
import { migrateEntries, migrateTable, withinHeld, type ContentsMigration } from './migrate.js';
import { STATE } from './states.js';
import type { Held } from './window-function.js';

/** One key's window. Its end tells it from the key's others. Snapshots store these fields by name. */
export interface Pane extends Held {
  start: number;
  end: number;
  /** A timer is set for its end or, as a session's timer is not moved while it grows, for an earlier one. */
  awaitsEnd: boolean;
  /** The watermark has been at its end, if only before a restore. */
  hasEnded: boolean;
  /** Undefined until the trigger first uses it. */
  triggerState: unknown;
  /** The trigger's timers, each with the end that the pane had when it was set. */
  eventTimers: Map<number, number> | undefined;
  processingTimers: Map<number, number> | undefined;
}

export function emptyPane(start: number, end: number): Pane {
  return {
    start,
    end,
    contents: undefined,
    state: undefined,
    awaitsEnd: false,
    hasEnded: false,
    triggerState: undefined,
    eventTimers: undefined,
    processingTimers: undefined,
  };
}

/**
 * The panes of each key. Most records go to the latest one, so that is kept apart: it takes one look-up,
 * and can grow where it is.
 */
export class Panes {
  readonly #latest: Table;
  readonly #earlier: EntryTable;

  constructor(states: KeyedStates) {
    this.#latest = states.table(STATE.windows);
    this.#earlier = states.entryTable(STATE.earlier);
  }

  latest(key: StoredKey): Pane | undefined {
    return this.#latest.get(key) as Pane | undefined;
  }

  endingAt(key: StoredKey, end: number): Pane | undefined {
    const latest = this.latest(key);
    if (!latest || end > latest.end) return undefined;
    return end === latest.end ? latest : (this.#earlier.get(key, end) as Pane | undefined);
  }

  /** As `endingAt`, but the latest may have gone first: it does when an upgrade takes the lateness away. */
  expiring(key: StoredKey, end: number): Pane | undefined {
    const latest = this.latest(key);
    return end === latest?.end ? latest : (this.#earlier.get(key, end) as Pane | undefined);
  }

  /** The first one that ends at the time or later. */
  endingFrom(key: StoredKey, time: number): Pane | undefined {
    const latest = this.latest(key);
    if (!latest || time > latest.end) return undefined;
    if (time === latest.end) return latest;
    const exact = this.#earlier.get(key, time);
    const found = exact ?? this.#earlier.entries(key, { from: time, to: Infinity, limit: 1 })[0]?.[1];
    return (found as Pane | undefined) ?? latest;
  }

  /** The sessions that overlap or touch the stretch of time, earliest first. */
  touching(key: StoredKey, start: number, end: number): Pane[] {
    const latest = this.latest(key);
    if (!latest || start > latest.end) return [];
    const touched = this.#earlier.entries(key, { from: start, to: end }).map(([, pane]) => pane as Pane);
    const last = this.endingFrom(key, end) ?? latest;
    if (last.start <= end && last.end !== touched.at(-1)?.end) touched.push(last);
    return touched;
  }

  /** It takes the place of a pane with the same end. */
  add(key: StoredKey, pane: Pane): void {
    const latest = this.latest(key);
    if (latest && latest.end > pane.end) return this.#earlier.set(key, pane.end, pane);
    if (latest && latest.end < pane.end) this.#earlier.set(key, latest.end, latest);
    this.#latest.set(key, pane);
  }

  *migrate(migration: ContentsMigration): Generator<number> {
    yield* migrateTable(this.#latest, withinHeld(migration));
    yield* migrateEntries(this.#earlier, withinHeld(migration));
  }

  /** A key's latest pane must go last, or else be replaced at once by one that ends no earlier. */
  remove(key: StoredKey, { end }: Pane): void {
    if (this.latest(key)?.end === end) this.#latest.delete(key);
    else this.#earlier.delete(key, end);
  }
}
