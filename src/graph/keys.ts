// The runtime compares keys with ===, so a tuple is encoded as a string. Snapshots store keys in this form.
import { describeValue } from '../api/checks.js';
import type { Key, KeyPart } from '../api/process/state.js';
import { unexpectedPromiseError } from '../api/synchronous.js';
import { isThenable } from '../support/promises.js';

export type StoredKey = string | number | bigint | boolean;

const KEY_LENGTH_MAX = 64 * 1024;

/** The mark begins an encoded tuple. A user's string that begins with it is escaped with a second mark. */
const MARK = '\uffff';
const MARK_CODE = MARK.charCodeAt(0);
const COLON_CODE = ':'.charCodeAt(0);
const ZERO_CODE = '0'.charCodeAt(0);
const TYPE_RANKS = ['boolean', 'number', 'bigint', 'string'];

/** Converts a user's key to its stored form, and throws if it is not a valid key. */
export function toStoredKey(key: unknown): StoredKey {
  // -0 is the same key as 0.
  if (typeof key === 'number' && !Number.isNaN(key)) return key === 0 ? 0 : key;
  if (typeof key === 'string') return withinLimit(key.charCodeAt(0) === MARK_CODE ? MARK + key : key);
  if (typeof key === 'bigint' || typeof key === 'boolean') return key;
  if (Array.isArray(key)) return withinLimit(tupleToText(key));
  if (isThenable(key)) throw unexpectedPromiseError([key], 'A key is a promise');
  throw new TypeError(
    `A key is ${describeValue(key)}. Give a string, number, bigint or boolean, or a tuple of them.`,
  );
}

export function toUserKey(key: StoredKey): Key {
  if (typeof key !== 'string' || key.charCodeAt(0) !== MARK_CODE) return key;
  return key.charCodeAt(1) === MARK_CODE ? key.slice(1) : textToTuple(key);
}

/**
 * Compares keys in the order in which every backend lists entries: by type and then by value, with strings by
 * UTF-16 code unit. Tuples come last, and are compared part by part.
 */
export function compareStoredKeys(a: StoredKey, b: StoredKey): number {
  if (isTuple(a)) return isTuple(b) ? compareTuples(a, b) : 1;
  return isTuple(b) ? -1 : compareParts(a, b);
}

function isTuple(key: StoredKey): key is string {
  return typeof key === 'string' && key.charCodeAt(0) === MARK_CODE && key.charCodeAt(1) !== MARK_CODE;
}

function compareParts(a: KeyPart, b: KeyPart): number {
  if (typeof a !== typeof b) return TYPE_RANKS.indexOf(typeof a) - TYPE_RANKS.indexOf(typeof b);
  if (a === b) return 0;
  return a < b ? -1 : 1;
}

/** Parses only the first part that differs, since a look-up in a map compares many keys. */
function compareTuples(a: string, b: string): number {
  let same = 1;
  while (same < a.length && a.charCodeAt(same) === b.charCodeAt(same)) same++;
  if (same === a.length || same === b.length) return a.length - b.length;
  let at = 1;
  for (let end = endOfPart(a, at); end <= same; end = endOfPart(a, at)) at = end;
  return compareParts(partAt(a, at), partAt(b, at));
}

function withinLimit(key: string): string {
  if (key.length <= KEY_LENGTH_MAX) return key;
  throw new RangeError(
    `A key has ${key.length} characters. The limit is ${KEY_LENGTH_MAX}: use an id or a hash as the key.`,
  );
}

/** Each part is a letter for its type, the length of its text, a colon and the text. */
function tupleToText(parts: readonly unknown[]): string {
  let text = MARK;
  for (let index = 0; index < parts.length; index++) {
    const part = parts[index];
    const letter = letterFor(parts, index);
    const body = String(part as KeyPart);
    text += `${letter}${body.length}:${body}`;
  }
  return text;
}

function letterFor(parts: readonly unknown[], index: number): string {
  const part = parts[index];
  if (typeof part === 'string') return 's';
  if (typeof part === 'number' && !Number.isNaN(part)) return 'n';
  if (typeof part === 'bigint') return 'i';
  if (typeof part === 'boolean') return 'b';
  if (isThenable(part)) throw unexpectedPromiseError(parts, `Part ${index} of a key is a promise`);
  throw new TypeError(
    `Part ${index} of a key is ${describeValue(part)}. A tuple may hold strings, numbers, bigints and booleans.`,
  );
}

function textToTuple(text: string): KeyPart[] {
  const parts: KeyPart[] = [];
  for (let at = 1; at < text.length; at = endOfPart(text, at)) parts.push(partAt(text, at));
  return parts;
}

function endOfPart(text: string, at: number): number {
  const colon = text.indexOf(':', at);
  return colon + 1 + Number(text.slice(at + 1, colon));
}

function partAt(text: string, at: number): KeyPart {
  const letter = text[at];
  const body = text.slice(text.indexOf(':', at) + 1, endOfPart(text, at));
  if (letter === 'n') return Number(body);
  if (letter === 'i') return BigInt(body);
  return letter === 'b' ? body === 'true' : body;
}

/** Returns the key's type as text, such as `number` or `[string, number]`. */
export function keyTypeOf(key: StoredKey): string {
  const given = toUserKey(key);
  return Array.isArray(given) ? `[${given.map((part) => typeof part).join(', ')}]` : typeof given;
}

/**
 * Returns a number that is equal for keys of one type. Unlike `keyTypeOf`, it is fast enough to call for
 * every record.
 */
export function keyTypeCodeOf(key: StoredKey): number {
  if (typeof key === 'number') return -1;
  if (typeof key !== 'string') return typeof key === 'bigint' ? -2 : -3;
  if (key.charCodeAt(0) !== MARK_CODE || key.charCodeAt(1) === MARK_CODE) return -4;

  let code = 0;
  for (let at = 1; at < key.length;) {
    code = (code * 31 + key.charCodeAt(at++)) & 0x3fffffff;
    let length = 0;
    for (; key.charCodeAt(at) !== COLON_CODE; at++) length = length * 10 + key.charCodeAt(at) - ZERO_CODE;
    at += 1 + length;
  }
  return code;
}
