// Values as bytes, on the wire and in snapshots: a tag, then the value in the format that the tag names.
import { deserialize, serialize } from 'node:v8';
import { Packr } from 'msgpackr';
import type { EncodedValue } from '../../storage/snapshot/model.js';
import { messageOf } from '../../support/errors.js';
import { Inspector } from './inspector.js';
import { DEPTH_MAX, unportable } from './values.js';

const MESSAGE_PACK = 0;
/** Slower and larger, but exact for everything. V8 reads what any older version of it wrote. */
const V8 = 1;

/** Messages and blocks put a few levels of their own around a user's value. */
const WRAPPING_DEPTH = 8;

const packr = new Packr({ useRecords: true, moreTypes: true, copyBuffers: true, int64AsType: 'bigint' });

export function encode(value: unknown): Buffer {
  const inspector = new Inspector();
  if (!inspector.accepts(value, DEPTH_MAX + WRAPPING_DEPTH)) {
    throw unportable(value, 'A value cannot be stored or sent');
  }
  return inspector.fitsMessagePack
    ? Buffer.concat([Uint8Array.of(MESSAGE_PACK), packr.pack(value)])
    : Buffer.concat([Uint8Array.of(V8), serialize(value)]);
}

export function decode(bytes: Buffer): unknown {
  try {
    if (bytes[0] === MESSAGE_PACK) return packr.unpack(bytes.subarray(1));
    if (bytes[0] === V8) return deserialize(bytes.subarray(1));
  } catch (cause) {
    throw new Error(`A value cannot be decoded: ${messageOf(cause)}`, { cause });
  }
  throw new Error(`A value cannot be decoded: it has the unknown tag ${bytes[0]}.`);
}

export function toEncodedValue(value: unknown): EncodedValue {
  return encode(value).toString('base64');
}

export function fromEncodedValue(text: EncodedValue): unknown {
  return decode(Buffer.from(text, 'base64'));
}
