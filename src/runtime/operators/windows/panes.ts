import type { StoredKey } from '../../../graph/keys.js';
import type { EntryTable, KeyedStates, Table } from '../../state/backend.js';
import { migrateEntries, migrateTable, forStoredWindow, type ContentsMigration } from './migrate.js';
import { STATE } from './states.js';
import type { StoredWindow } from './window-function.js';

/** A pane is one key's window, identified by its end. Snapshots store these fields by name. */
export interface Pane extends StoredWindow {
  start: number;
  end: number;
  /**
   * Whether a timer is set for the pane's end. It may be for an earlier end, since a growing session's timer
   * is not moved.
   */
  awaitsEnd: boolean;
  /** Whether the watermark has reached the pane's end, even if only before a restore. */
  hasEnded: boolean;
  /** The state is undefined until the trigger first uses it. */
  triggerState: unknown;
  /** Each map leads from a timer's time to the end that the pane had when the timer was set. */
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
 * `Panes` holds the panes of each key. Most records go to the latest pane, which is therefore stored
 * separately: it takes one look-up, and can grow in place.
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

  /**
   * Works like `endingAt`, but allows for the latest pane being removed first, as when an upgrade removes the
   * allowed lateness.
   */
  expiring(key: StoredKey, end: number): Pane | undefined {
    const latest = this.latest(key);
    return end === latest?.end ? latest : (this.#earlier.get(key, end) as Pane | undefined);
  }

  /** Returns the first pane that ends at the time or later. */
  endingFrom(key: StoredKey, time: number): Pane | undefined {
    const latest = this.latest(key);
    if (!latest || time > latest.end) return undefined;
    if (time === latest.end) return latest;
    const exact = this.#earlier.get(key, time);
    const found = exact ?? this.#earlier.entries(key, { from: time, to: Infinity, limit: 1 })[0]?.[1];
    return (found as Pane | undefined) ?? latest;
  }

  /** Returns the sessions that overlap or touch the interval, earliest first. */
  touching(key: StoredKey, start: number, end: number): Pane[] {
    const latest = this.latest(key);
    if (!latest || start > latest.end) return [];
    const touched = this.#earlier.entries(key, { from: start, to: end }).map(([, pane]) => pane as Pane);
    const last = this.endingFrom(key, end) ?? latest;
    if (last.start <= end && last.end !== touched.at(-1)?.end) touched.push(last);
    return touched;
  }

  /** Adds a pane, which replaces any pane with the same end. */
  add(key: StoredKey, pane: Pane): void {
    const latest = this.latest(key);
    if (latest && latest.end > pane.end) return this.#earlier.set(key, pane.end, pane);
    if (latest && latest.end < pane.end) this.#earlier.set(key, latest.end, latest);
    this.#latest.set(key, pane);
  }

  *migrate(migration: ContentsMigration): Generator<number> {
    yield* migrateTable(this.#latest, forStoredWindow(migration));
    yield* migrateEntries(this.#earlier, forStoredWindow(migration));
  }

  /**
   * Removes a pane. A key's latest pane must be removed last, or be replaced at once by one that ends no
   * earlier.
   */
  remove(key: StoredKey, { end }: Pane): void {
    if (this.latest(key)?.end === end) this.#latest.delete(key);
    else this.#earlier.delete(key, end);
  }
}
