// Where a key and its namespace lie in a row, for each layout that a snapshot can name.
import type { StoredKey } from '../../../graph/keys.js';
import type { RowLayout } from '../../../storage/snapshot/model.js';
import type { Bytes, Row } from './database.js';
import { endOfPart, fromPart, partsOf, spelledOutParts, toPart, toRowValue } from './row-format.js';
import { sortedEntryOf, toSortedPart } from './sorted-part.js';

export type Place = [key: StoredKey, namespace?: StoredKey | undefined];

/** The state's name ends at `start`. */
export function placeOf(row: Row, start: number, layout: RowLayout): Place {
  if (layout === 'time-key') return partsOf(row, start).reverse() as Place;
  if (layout !== 'key-sorted-entry') return partsOf(row, start) as Place;
  const spelledOut = spelledOutParts(row);
  if (spelledOut) return spelledOut as Place;
  const end = endOfPart(row.key, start);
  return [fromPart(row.key, start, end), sortedEntryOf(row, end)];
}

/** Gives what follows the state's name in the row's key, and the row's value. */
export function toRow([key, namespace]: Place, value: unknown, layout: RowLayout): [Bytes, Buffer] {
  if (namespace === undefined) return [toPart(key), toRowValue(undefined, key, value)];
  if (layout === 'time-key') return [toPart(namespace) + toPart(key), toRowValue(namespace, key, value)];
  return [toPart(key) + toSortedPart(namespace), toRowValue(key, namespace, value)];
}
