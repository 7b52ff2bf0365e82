// A layout says where a key and its namespace are in a row. A snapshot names each state's layout.
import type { StoredKey } from '../../../graph/keys.js';
import type { RowLayout } from '../../../storage/snapshot/model.js';
import type { Bytes, Row } from './database.js';
import { endOfPart, fromPart, partsOf, embeddedParts, toPart, toRowValue } from './row-format.js';
import { sortedEntryOf, toSortedPart } from './sorted-part.js';

export type RowAddress = [key: StoredKey, namespace?: StoredKey | undefined];

/** Decodes a row's key and namespace. The state's name ends at `start`. */
export function addressOf(row: Row, start: number, layout: RowLayout): RowAddress {
  if (layout === 'time-key') return partsOf(row, start).reverse() as RowAddress;
  if (layout !== 'key-sorted-entry') return partsOf(row, start) as RowAddress;
  const embedded = embeddedParts(row);
  if (embedded) return embedded as RowAddress;
  const end = endOfPart(row.key, start);
  return [fromPart(row.key, start, end), sortedEntryOf(row, end)];
}

/** Returns what follows the state's name in the row's key, and the row's value. */
export function toRow([key, namespace]: RowAddress, value: unknown, layout: RowLayout): [Bytes, Buffer] {
  if (namespace === undefined) return [toPart(key), toRowValue(undefined, key, value)];
  if (layout === 'time-key') return [toPart(namespace) + toPart(key), toRowValue(namespace, key, value)];
  return [toPart(key) + toSortedPart(namespace), toRowValue(key, namespace, value)];
}
