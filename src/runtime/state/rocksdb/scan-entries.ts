import { compareStoredKeys, type StoredKey } from '../../../graph/keys.js';
import type { EntryRange } from '../backend.js';
import { isAbove, isBelow } from '../entry-range.js';
import type { Bytes, Row } from './database.js';
import type { Gaps } from './gaps.js';
import { PAST_PARTS } from './row-format.js';
import { isTruncated, shareSortedPrefix, sortedEntryOf, sortedPrefixOf } from './sorted-part.js';

/** The entries of the range among one key's rows, which begin with the prefix, each with its row. */
export function scanEntries(prefix: Bytes, gaps: Gaps, range: EntryRange): [entry: StoredKey, row: Row][] {
  const { from, to, reverse = false, limit = Infinity } = range;
  const start = prefix + (from === undefined ? '' : sortedPrefixOf(from));
  const end = prefix + (to === undefined ? '' : sortedPrefixOf(to)) + PAST_PARTS;
  const pageRows = limit + ((reverse ? range.excludeTo : range.excludeFrom) ? 1 : 0);
  if (limit <= 0) return [];

  const found: [StoredKey, Row][] = [];
  let previous: Row | undefined;
  let needsSorting = false;
  for (const row of gaps.rows(start, end, pageRows, reverse)) {
    if (previous && shareSortedPrefix(previous, row, prefix.length)) needsSorting = true;
    else if (found.length >= limit) break;
    previous = row;
    const entry = sortedEntryOf(row, prefix.length);
    if (!isBelow(entry, range) && !isAbove(entry, range)) found.push([entry, row]);
    if (found.length >= limit && !isTruncated(row, prefix.length)) break;
  }
  if (!needsSorting) return found;
  return found.sort(([a], [b]) => (reverse ? -1 : 1) * compareStoredKeys(a, b)).slice(0, limit);
}
