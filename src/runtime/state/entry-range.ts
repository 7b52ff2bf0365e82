import { compareStoredKeys, type StoredKey } from '../../graph/keys.js';
import type { EntryRange, EntryTable } from './backend.js';

const PAGE_ENTRIES = 256;
export const ALL_ENTRIES: EntryRange = {};

export function isBelow(entry: StoredKey, { from, excludeFrom }: EntryRange): boolean {
  return from !== undefined && (isBefore(entry, from) || (excludeFrom === true && entry === from));
}

export function isAbove(entry: StoredKey, { to, excludeTo }: EntryRange): boolean {
  return to !== undefined && (isBefore(to, entry) || (excludeTo === true && entry === to));
}

/** Returns the rest of the range for a reader that has reached the entry. */
export function rangeAfter(range: EntryRange, entry: StoredKey): EntryRange {
  return range.reverse
    ? { ...range, to: entry, excludeTo: true }
    : { ...range, from: entry, excludeFrom: true };
}

/** Compares two entry keys. Most are numbers, which are compared without a call. */
export function isBefore(a: StoredKey, b: StoredKey): boolean {
  return typeof a === 'number' && typeof b === 'number' ? a < b : compareStoredKeys(a, b) < 0;
}

/** Reads a range in pages. Each page is read on demand, so the table may change between two pages. */
export function* pagesOf(
  table: EntryTable,
  key: StoredKey,
  range: EntryRange,
): Generator<[entry: StoredKey, value: unknown][]> {
  for (let rest = range; ;) {
    const page = table.entries(key, { ...rest, limit: PAGE_ENTRIES });
    yield page;
    const last = page[PAGE_ENTRIES - 1];
    if (!last) return;
    rest = rangeAfter(range, last[0]);
  }
}
