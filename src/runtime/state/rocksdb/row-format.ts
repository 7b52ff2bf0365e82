// This file defines the format of the rows in RocksDB. Checkpoints hold them, so it must never change (see
// docs/storage.md).
//
// A row's key is the state's name and one or two more parts. No part is a prefix of another, and numbers sort
// by value. RocksDB's keys must be short, so a long part is replaced by its digest, and the value then embeds
// the parts.
import { createHash } from 'node:crypto';
import type { StoredKey } from '../../../graph/keys.js';
import { decode, encode } from '../../values/codec.js';
import type { Bytes, Row } from './database.js';

const FALSE = '\x01';
const TRUE = '\x02';
const NUMBER = '\x03';
const BIGINT = '\x04';
const NARROW_TEXT = '\x05';
const WIDE_TEXT = '\x06';
const DIGEST = '\x07';
/** This byte sorts after every part. */
export const PAST_PARTS = '\xff';
/** This byte begins a value that embeds its row's parts. No encoded value begins with it. */
const EMBEDS_PARTS = 0xff;

const TEXT_LENGTH_MAX = 255;
const NUMBER_BYTES = 8;
const NUMBER_CODE = NUMBER.charCodeAt(0);
const SIGN = 1 << 31;
const WIDE_CHARACTER = /[\u0100-\uffff]/;

/** Every timer has this value. */
const NO_VALUE = encode(undefined);

const scratch = new DataView(new ArrayBuffer(NUMBER_BYTES));

export function toPart(key: StoredKey): Bytes {
  if (typeof key === 'number') return numberToPart(key);
  if (typeof key === 'boolean') return key ? TRUE : FALSE;
  const text = String(key);
  if (text.length > TEXT_LENGTH_MAX) {
    return (
      DIGEST +
      createHash('sha256')
        .update(typeof key)
        .update(text, 'utf16le')
        .digest('binary')
    );
  }
  const length = String.fromCharCode(text.length);
  if (typeof key === 'bigint') return BIGINT + length + text;
  if (!WIDE_CHARACTER.test(text)) return NARROW_TEXT + length + text;
  return WIDE_TEXT + length + Buffer.from(text, 'utf16le').toString('latin1');
}

/** Encodes a row's value. `scope` is the part before `id`, if the row has two parts. */
export function toRowValue(scope: StoredKey | undefined, id: StoredKey, value: unknown): Buffer {
  if (!isLong(scope) && !isLong(id)) return value === undefined ? NO_VALUE : encode(value);
  const parts = scope === undefined ? [id] : [scope, id];
  return Buffer.concat([Uint8Array.of(EMBEDS_PARTS), encode([parts, value])]);
}

export function fromRowValue(bytes: Bytes): unknown {
  return bytes.charCodeAt(0) === EMBEDS_PARTS
    ? decodeWithParts(bytes)[1]
    : decode(Buffer.from(bytes, 'latin1'));
}

/** Returns the parts after the state's name, which ends at `start`. */
export function partsOf(row: Row, start: number): StoredKey[] {
  return embeddedParts(row) ?? partsIn(row.key, start);
}

/** Returns the parts that the value embeds, or undefined if no part is long enough for that. */
export function embeddedParts({ value }: Row): StoredKey[] | undefined {
  return value.charCodeAt(0) === EMBEDS_PARTS ? decodeWithParts(value)[0] : undefined;
}

function partsIn(key: Bytes, start: number): StoredKey[] {
  const parts: StoredKey[] = [];
  for (let at = start; at < key.length;) {
    const end = endOfPart(key, at);
    parts.push(fromPart(key, at, end));
    at = end;
  }
  return parts;
}

/** Returns the first key that sorts after this one. */
export function justAfter(key: Bytes): Bytes {
  return `${key}\0`;
}

function isLong(key: StoredKey | undefined): boolean {
  return (typeof key === 'string' || typeof key === 'bigint') && String(key).length > TEXT_LENGTH_MAX;
}

function decodeWithParts(bytes: Bytes): [parts: StoredKey[], value: unknown] {
  return decode(Buffer.from(bytes.slice(1), 'latin1')) as [StoredKey[], unknown];
}

export function endOfPart(key: Bytes, at: number): number {
  const tag = key[at];
  if (tag === NUMBER) return at + 1 + NUMBER_BYTES;
  if (tag === TRUE || tag === FALSE) return at + 1;
  return at + 2 + key.charCodeAt(at + 1) * (tag === WIDE_TEXT ? 2 : 1);
}

export function fromPart(key: Bytes, at: number, end: number): StoredKey {
  const tag = key[at];
  if (tag === NUMBER) return numberFromPart(key, at);
  if (tag === TRUE || tag === FALSE) return tag === TRUE;
  const body = key.slice(at + 2, end);
  if (tag === BIGINT) return BigInt(body);
  return tag === WIDE_TEXT ? Buffer.from(body, 'latin1').toString('utf16le') : body;
}

/** A big-endian double sorts by value once a positive one has its sign flipped, and a negative one all bits. */
function numberToPart(value: number): Bytes {
  scratch.setFloat64(0, value === 0 ? 0 : value);
  const flipped = value < 0 ? -1 : 0;
  const high = scratch.getInt32(0) ^ (flipped | SIGN);
  const low = scratch.getInt32(4) ^ flipped;
  // prettier-ignore
  return String.fromCharCode(
    NUMBER_CODE,
    high >>> 24, (high >>> 16) & 0xff, (high >>> 8) & 0xff, high & 0xff,
    low >>> 24, (low >>> 16) & 0xff, (low >>> 8) & 0xff, low & 0xff,
  );
}

function numberFromPart(key: Bytes, at: number): number {
  const high = wordAt(key, at + 1);
  const flipped = (high & SIGN) === 0 ? -1 : 0;
  scratch.setInt32(0, high ^ (flipped | SIGN));
  scratch.setInt32(4, wordAt(key, at + 5) ^ flipped);
  return scratch.getFloat64(0);
}

function wordAt(key: Bytes, at: number): number {
  let word = 0;
  for (let index = at; index < at + 4; index++) word = (word << 8) | key.charCodeAt(index);
  return word;
}
