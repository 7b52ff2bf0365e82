// Converts a channel's items to and from the form in which they are sent to another thread.

import type { Batch } from '../batch/batch.js';
import { decodeBatch } from './encoding/batch-decoder.js';
import type { ChannelItem, OutgoingItem } from './output-channel.js';

export const RECORDS_HEADROOM = 0;

export type WireItem = OutgoingItem;

export function fromWire(item: WireItem): ChannelItem {
  if (item.type !== 'encoded') return item;
  const { watermark, idle, bytes, packet } = item;
  const batch: Batch = decodeBatch(packet);
  return { type: 'records', batch, watermark, idle, bytes };
}

export function recordBytesIn(item: WireItem): number {
  return item.type === 'encoded' ? item.packet.length : 0;
}
