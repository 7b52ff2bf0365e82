import type { AlignedWindows } from '../../../api/windows.js';
import type { StoredKey } from '../../../graph/keys.js';
import { detach } from '../../values/copier.js';
import type { EntryTable, KeyedStates, TimeTable } from '../../state/backend.js';
import { migrateEntries, type ContentsMigration } from './migrate.js';
import { STATE } from './states.js';
import type { WindowFunction } from './window-function.js';

/** A key's accumulator for one slice. */
export interface Part {
  /** The start of the next window that it goes into. A restore may set the watermark back, but not this. */
  nextWindow: number;
  contents: unknown;
}

/** Lets a record of many sliding windows be added once, to its slice. A window is merged when it fires. */
export class Slices {
  /** By a window's start, the keys that have a part waiting for it. */
  readonly due: TimeTable;
  readonly #parts: EntryTable;
  readonly #windows: AlignedWindows;
  readonly #function: WindowFunction;

  constructor(windows: AlignedWindows, windowFunction: WindowFunction, states: KeyedStates) {
    this.due = states.timeTable(STATE.dueKeys);
    this.#parts = states.entryTable(STATE.slices);
    this.#windows = windows;
    this.#function = windowFunction;
  }

  get(key: StoredKey, sliceStart: number): Part | undefined {
    return this.#parts.get(key, sliceStart) as Part | undefined;
  }

  begin(key: StoredKey, sliceStart: number, part: Part): void {
    this.#parts.set(key, sliceStart, part);
    this.due.at(part.nextWindow).set(key, true);
  }

  /** A key may stay due with no part left, and then has nothing to fire. */
  migrate(migration: ContentsMigration): Iterable<number> {
    return migrateEntries(this.#parts, (key, value) => {
      const contents = migration(key, (value as Part).contents);
      return contents === undefined ? undefined : { ...(value as Part), contents };
    });
  }

  /** Merges the key's parts of the window into `contents`, and moves them on to the next window. */
  take(key: StoredKey, start: number, contents: unknown): unknown {
    const { sizeMs, slideMs } = this.#windows;
    const nextWindow = start + slideMs;
    let isDueAgain = false;
    for (const [sliceStart, value] of this.#parts.entries(key, { from: start, to: start + sizeMs - 1 })) {
      const part = value as Part;
      if (part.nextWindow !== start) continue;
      if ((sliceStart as number) < nextWindow) {
        this.#parts.delete(key, sliceStart);
        contents = this.#function.merge(key, contents, part.contents);
      } else {
        part.nextWindow = nextWindow;
        isDueAgain = true;
        contents = this.#function.merge(key, contents, detach(part.contents));
      }
    }
    if (isDueAgain) this.due.at(nextWindow).set(key, true);
    return contents;
  }
}
