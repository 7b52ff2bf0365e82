// Converts a channel's items to and from the form in which they are sent to another thread.

import { fromWireBatch, toWireBatch, type WireBatch } from '../batch/encoding.js';
import type { ChannelItem, RecordsItem } from './output-channel.js';

export type WireItem = Exclude<ChannelItem, RecordsItem> | (Omit<RecordsItem, 'batch'> & WireBatch);

/** The result must be sent before the next call. */
export function toWire(item: ChannelItem): WireItem {
  if (item.type !== 'records') return item;
  const { batch, watermark, idle, bytes } = item;
  return { type: 'records', watermark, idle, bytes, ...toWireBatch(batch) };
}

export function fromWire(item: WireItem): ChannelItem {
  if (item.type !== 'records') return item;
  const { watermark, idle, bytes } = item;
  return { type: 'records', batch: fromWireBatch(item), watermark, idle, bytes };
}

export function recordBytesIn(item: WireItem): number {
  return item.type === 'records' ? item.columns.length : 0;
}
