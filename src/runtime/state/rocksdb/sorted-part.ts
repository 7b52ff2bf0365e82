// The sorted part is the last part of an entry's row key. Unlike the other parts, its bytes sort as
// `compareStoredKeys` does, so RocksDB finds a range of entries with one seek. Checkpoints hold this format
// (see docs/storage.md).
import { createHash } from 'node:crypto';
import { toStoredKey, toUserKey, type StoredKey } from '../../../graph/keys.js';
import type { KeyPart } from '../../../api/process/state.js';
import type { Bytes, Row } from './database.js';
import { endOfPart, fromPart, embeddedParts, toPart } from './row-format.js';

const BIGINT = '\x08';
const TEXT = '\x09';
const TUPLE = '\x0a';
/** This byte ends a text or a tuple, and sorts before everything that could continue one. */
const END = '\0';
/** Each of these two escapes is followed by the two bytes of a code unit. */
const LOW_UNIT = '\x01';
const HIGH_UNIT = '\x80';
// oxlint-disable-next-line no-control-regex -- the two lowest code units are in use as markers
const ESCAPED_UNITS = /[^\x02-\x7f]/g;
// oxlint-disable-next-line no-control-regex -- as above
const ESCAPES = /[\x01\x80][^][^]/g;
const LENGTH_DIGITS = 8;
const LENGTH_BIAS = 2 ** 31;

/**
 * RocksDB's keys must be short, so a longer part is truncated and ends in a digest. The value embeds such an
 * entry, as it does any entry of over 255 characters.
 */
const SORTED_BYTES_MAX = 1_024;

export function toSortedPart(entry: StoredKey): Bytes {
  const bytes = bytesOf(entry);
  if (bytes.length <= SORTED_BYTES_MAX) return bytes;
  return bytes.slice(0, SORTED_BYTES_MAX) + createHash('sha256').update(bytes, 'latin1').digest('base64');
}

/**
 * Returns the bytes of the entry's part that sort correctly. Long entries that share them are adjacent, in
 * any order.
 */
export function sortedPrefixOf(entry: StoredKey): Bytes {
  return bytesOf(entry).slice(0, SORTED_BYTES_MAX);
}

/** Returns whether the row's entry, which begins at `start`, is truncated. */
export function isTruncated({ key }: Row, start: number): boolean {
  return key.length > start + SORTED_BYTES_MAX;
}

/** Returns whether two rows, whose entries begin at `start`, may be out of order. */
export function shareSortedPrefix(a: Row, b: Row, start: number): boolean {
  return isTruncated(a, start) && b.key.startsWith(a.key.slice(0, start + SORTED_BYTES_MAX));
}

/** Decodes the row's entry, which begins at `start`. */
export function sortedEntryOf(row: Row, start: number): StoredKey {
  const embedded = embeddedParts(row);
  if (embedded) return embedded.at(-1) as StoredKey;
  const { key } = row;
  if (key[start] !== TUPLE) return toStoredKey(partAt(key, start));
  const parts: KeyPart[] = [];
  for (let at = start + 1; key[at] !== END; at = endOf(key, at)) parts.push(partAt(key, at));
  return toStoredKey(parts);
}

function bytesOf(entry: StoredKey): Bytes {
  const key = toUserKey(entry);
  return typeof key === 'object' ? TUPLE + key.map(partBytes).join('') + END : partBytes(key);
}

function partBytes(part: KeyPart): Bytes {
  if (typeof part === 'string') return TEXT + part.replace(ESCAPED_UNITS, escapeUnit) + END;
  return typeof part === 'bigint' ? bigintBytes(part) : toPart(part);
}

function escapeUnit(character: string): Bytes {
  const unit = character.charCodeAt(0);
  return (character <= LOW_UNIT ? LOW_UNIT : HIGH_UNIT) + String.fromCharCode(unit >> 8, unit & 0xff);
}

/** The signed count of hexadecimal digits sorts first. A negative value's digits are their complement. */
function bigintBytes(value: bigint): Bytes {
  const digits = (value < 0n ? -value : value).toString(16).length;
  const length = (LENGTH_BIAS + (value < 0n ? -digits : digits)).toString(16);
  return (
    BIGINT +
    length +
    BigInt.asUintN(4 * digits, value)
      .toString(16)
      .padStart(digits, '0')
  );
}

function signedDigitsAt(key: Bytes, at: number): number {
  return Number.parseInt(key.slice(at + 1, at + 1 + LENGTH_DIGITS), 16) - LENGTH_BIAS;
}

function endOf(key: Bytes, at: number): number {
  if (key[at] === BIGINT) return at + 1 + LENGTH_DIGITS + Math.abs(signedDigitsAt(key, at));
  if (key[at] !== TEXT) return endOfPart(key, at);
  let end = at + 1;
  while (key[end] !== END) end += key[end] === LOW_UNIT || key[end] === HIGH_UNIT ? 3 : 1;
  return end + 1;
}

function partAt(key: Bytes, at: number): KeyPart {
  const end = endOf(key, at);
  if (key[at] === TEXT) return key.slice(at + 1, end - 1).replace(ESCAPES, unescapeUnit);
  if (key[at] !== BIGINT) return fromPart(key, at, end);
  const digits = signedDigitsAt(key, at);
  const value = BigInt(`0x${key.slice(at + 1 + LENGTH_DIGITS, end)}`);
  return digits < 0 ? value - (1n << BigInt(-4 * digits)) : value;
}

function unescapeUnit(escape: Bytes): string {
  return String.fromCharCode((escape.charCodeAt(1) << 8) | escape.charCodeAt(2));
}
