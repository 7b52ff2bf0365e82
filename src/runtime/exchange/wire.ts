// These messages pass on a circuit between two slots. Each follows the packet's header, and has its type and its
// channel's number. A batch then has its watermark, idleness and weight, and the bytes of its encoder.

import type { Batch } from '../batch/batch.js';
import { decode, encode } from '../values/codec.js';
import { decodeBatch } from './encoding/batch-decoder.js';
import type { ChannelItem, OutgoingItem, RecordsItem } from './output-channel.js';
import { PACKET_HEADER_BYTES } from './switch/packets.js';

/** The receiver sends the first two types, and the sender the others. */
export const SUBSCRIBE = 0;
export const CREDIT = 1;
export const KEEP_ALIVE = 2;
const RECORDS = 3;
/** An event is any item other than a batch. */
const EVENT = 4;

const TYPE_AT = PACKET_HEADER_BYTES;
const CHANNEL_AT = TYPE_AT + 1;
const BODY_AT = CHANNEL_AT + 4;
const WEIGHT_AT = BODY_AT + 8;
const IDLE_AT = WEIGHT_AT + 8;
/** An encoder leaves this many bytes free before a batch, so that the batch is not copied to get its headers. */
export const RECORDS_HEADROOM = IDLE_AT + 1;

export interface SubscribeBody {
  readonly name: string;
  readonly credits: number;
}

export function message(type: number, channel: number, body?: SubscribeBody | ChannelItem): Buffer {
  const encoded = body && encode(body);
  const packet = Buffer.allocUnsafe(BODY_AT + (encoded?.length ?? 0));
  encoded?.copy(packet, BODY_AT);
  return labelled(packet, type, channel);
}

export function itemMessage(channel: number, item: OutgoingItem): Buffer {
  if (item.type !== 'encoded') return message(EVENT, channel, item);
  const { packet, watermark, bytes = 0, idle } = item;
  packet.writeDoubleLE(watermark, BODY_AT);
  packet.writeDoubleLE(bytes, WEIGHT_AT);
  packet[IDLE_AT] = idle ? 1 : 0;
  return labelled(packet, RECORDS, channel);
}

export function typeOf(packet: Buffer): number {
  return packet.readUInt8(TYPE_AT);
}

export function channelOf(packet: Buffer): number {
  return packet.readUInt32LE(CHANNEL_AT);
}

export function bodyOf(packet: Buffer): unknown {
  return decode(packet.subarray(BODY_AT));
}

export function itemOf(packet: Buffer): ChannelItem {
  return typeOf(packet) === RECORDS ? new ArrivedRecords(packet) : (bodyOf(packet) as ChannelItem);
}

export function recordBytesIn(packet: Buffer): number {
  return typeOf(packet) === RECORDS ? packet.length - RECORDS_HEADROOM : 0;
}

function labelled(packet: Buffer, type: number, channel: number): Buffer {
  packet[TYPE_AT] = type;
  packet.writeUInt32LE(channel, CHANNEL_AT);
  return packet;
}

/** A batch waits as bytes until it is needed, so that its records are short-lived and cheap to collect. */
class ArrivedRecords implements RecordsItem {
  readonly type = 'records';
  readonly watermark: number;
  readonly idle: boolean;
  readonly bytes: number;
  #content: Buffer | Batch;

  constructor(packet: Buffer) {
    this.watermark = packet.readDoubleLE(BODY_AT);
    this.bytes = packet.readDoubleLE(WEIGHT_AT);
    this.idle = packet[IDLE_AT] === 1;
    this.#content = packet;
  }

  get batch(): Batch {
    if (Buffer.isBuffer(this.#content)) this.#content = decodeBatch(this.#content.subarray(RECORDS_HEADROOM));
    return this.#content;
  }
}
