// What travels on a channel, in the form in which it goes to another thread.
import type { StoredKey } from '../../graph/keys.js';
import { decodeColumns, encodeColumns } from './columns.js';
import type { Item, Records } from './output-channel.js';

interface EncodedRecords extends Omit<Records, 'values' | 'times' | 'keys' | 'counts'> {
  readonly count: number;
  /** The values, and then those of the times, keys and counts that there are. */
  readonly columns: Buffer;
  readonly hasTimes: boolean;
  /** `values` if each record is its own key. */
  readonly keys: 'none' | 'values' | 'column';
}

export type WireItem = Exclude<Item, Records> | EncodedRecords;

/** The result must be sent before the next call. */
export function toWire(item: Item): WireItem {
  if (item.type !== 'records') return item;
  const { values, times, keys, counts, watermark, idle, bytes } = item;
  const ownKeys = keys?.some((key, index) => !Object.is(key, values[index])) ? keys : undefined;
  return {
    type: 'records',
    watermark,
    idle,
    bytes,
    count: values.length,
    columns: encodeColumns([values, times, ownKeys, counts].filter((column) => column !== undefined)),
    hasTimes: times !== undefined,
    keys: keys ? (ownKeys ? 'column' : 'values') : 'none',
  };
}

export function recordBytesIn(item: WireItem): number {
  return item.type === 'records' ? item.columns.length : 0;
}

export function fromWire(item: WireItem): Item {
  if (item.type !== 'records') return item;
  const { watermark, idle, bytes } = item;
  const [values = [], ...rest] = decodeColumns(item.columns, item.count);
  const times = item.hasTimes ? (rest.shift() as number[]) : undefined;
  const ownKeys = item.keys === 'column' ? rest.shift() : undefined;
  const keys = (item.keys === 'values' ? values : ownKeys) as StoredKey[] | undefined;
  const counts = rest.shift() as number[] | undefined;
  return { type: 'records', values, times, keys, counts, watermark, idle, bytes };
}
