import type { AlignedWindows } from '../../../api/windows/assigners.js';
import type { StoredKey } from '../../../graph/keys.js';
import { detach } from '../../values/copier.js';
import type { EntryTable, KeyedStates, TimeTable } from '../../state/backend.js';
import { migrateEntries, type ContentsMigration } from './migrate.js';
import { STATE } from './states.js';
import type { WindowFunction } from './window-function.js';

/** A slice accumulator holds one key's records of one slice. */
export interface SliceAccumulator {
  /**
   * `nextWindow` is the start of the next window that includes the slice. It never goes back, even if a
   * restore sets the watermark back.
   */
  nextWindow: number;
  contents: unknown;
}

/**
 * Slicing adds a record of many sliding windows only once, to its slice. A window's slices are merged when it
 * fires.
 */
export class Slices {
  /** `due` holds, by window start, the keys that have a slice waiting for that window. */
  readonly due: TimeTable;
  readonly #accumulators: EntryTable;
  readonly #windows: AlignedWindows;
  readonly #function: WindowFunction;

  constructor(windows: AlignedWindows, windowFunction: WindowFunction, states: KeyedStates) {
    this.due = states.timeTable(STATE.dueKeys);
    this.#accumulators = states.entryTable(STATE.slices);
    this.#windows = windows;
    this.#function = windowFunction;
  }

  get(key: StoredKey, sliceStart: number): SliceAccumulator | undefined {
    return this.#accumulators.get(key, sliceStart) as SliceAccumulator | undefined;
  }

  begin(key: StoredKey, sliceStart: number, accumulator: SliceAccumulator): void {
    this.#accumulators.set(key, sliceStart, accumulator);
    this.due.at(accumulator.nextWindow).set(key, true);
  }

  /** Migrates the slices. A key whose slices are all dropped may stay due, and then has nothing to fire. */
  migrate(migration: ContentsMigration): Iterable<number> {
    return migrateEntries(this.#accumulators, (key, value) => {
      const contents = migration(key, (value as SliceAccumulator).contents);
      return contents === undefined ? undefined : { ...(value as SliceAccumulator), contents };
    });
  }

  /** Merges the key's slices of the window into `contents`, and advances them to the next window. */
  take(key: StoredKey, start: number, contents: unknown): unknown {
    const { sizeMs, slideMs } = this.#windows;
    const nextWindow = start + slideMs;
    let isDueAgain = false;
    for (const [sliceStart, value] of this.#accumulators.entries(key, {
      from: start,
      to: start + sizeMs - 1,
    })) {
      const accumulator = value as SliceAccumulator;
      if (accumulator.nextWindow !== start) continue;
      if ((sliceStart as number) < nextWindow) {
        this.#accumulators.delete(key, sliceStart);
        contents = this.#function.merge(key, contents, accumulator.contents);
      } else {
        accumulator.nextWindow = nextWindow;
        isDueAgain = true;
        contents = this.#function.merge(key, contents, detach(accumulator.contents));
      }
    }
    if (isDueAgain) this.due.at(nextWindow).set(key, true);
    return contents;
  }
}
