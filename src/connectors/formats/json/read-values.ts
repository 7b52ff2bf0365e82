// Reads JSON values other than strings from the window. Each function returns undefined for a value that is
// not valid, or of which `parseJson` would have something to report.
import { asciiText } from '../bytes/read-text.js';
import { bytes, cursor, firstFlagged, view } from '../bytes/window.js';
import { isRounded } from './losses.js';
import { parseJson } from './parse.js';
import { checkString, readString } from './read-strings.js';

/** A double holds any integer of this many digits, so one division by a power of ten rounds correctly. */
export const EXACT_DIGITS_MAX = 15;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS_MAX + 1 }, (_, power) => Number(`1e${power}`));

/** A record that nests too deeply for an edge must keep its unused fields, so that it is still rejected. */
const SHAPELESS_DEPTH_MAX = 32;

const TRUE = Buffer.from('true').readInt32LE();
const FALS = Buffer.from('fals').readInt32LE();
const NULL = Buffer.from('null').readInt32LE();

/** Reads a string, a number, a boolean or null. */
export function readScalar(start: number): unknown {
  const word = view.getInt32(start, true);
  cursor.end = start + 4;
  if (word === TRUE) return true;
  if (word === NULL) return null;
  if (word === FALS) return bytes[cursor.end++] === 0x65 /* e */ ? false : undefined;
  return (word & 0xff) === 0x22 /* " */ ? readString(start) : readNumber(start);
}

export function readNumber(start: number): number | undefined {
  const first = bytes[start] === 0x2d /* - */ ? start + 1 : start;
  let index = first;
  let value = 0;
  for (let word; nonDigits((word = view.getInt32(index, true))) === 0; index += 4)
    value = value * 10_000 + fourDigits(word);
  let digit = (bytes[index] as number) - 0x30;
  for (; digit >= 0 && digit <= 9; digit = (bytes[++index] as number) - 0x30) value = value * 10 + digit;
  let digitCount = index - first;
  if (digitCount === 0 || (digitCount > 1 && bytes[first] === 0x30)) return undefined;

  if (bytes[index] === 0x2e /* . */) {
    const point = index;
    while ((digit = (bytes[++index] as number) - 0x30) >= 0 && digit <= 9) value = value * 10 + digit;
    const decimals = index - point - 1;
    if (decimals === 0) return undefined;
    digitCount += decimals;
    if (digitCount <= EXACT_DIGITS_MAX) value /= POWERS_OF_TEN[decimals] as number;
  }
  if (digitCount > EXACT_DIGITS_MAX || isExponent(index)) return readLongNumber(start, index);
  cursor.end = index;
  return first === start ? value : -value;
}

export function checkNumber(start: number): true | undefined {
  let end = digitsEnd(start);
  const isUsual = end > start && (bytes[start] !== 0x30 || end === start + 1);
  if (bytes[end] === 0x2e /* . */) end = digitsEnd(end + 1);
  if (!isUsual || bytes[end - 1] === 0x2e || end - start > EXACT_DIGITS_MAX || isExponent(end))
    return readNumber(start) === undefined ? undefined : true;
  cursor.end = end;
  return true;
}

function digitsEnd(start: number): number {
  for (let index = start; ; index += 4) {
    const flags = nonDigits(view.getInt32(index, true));
    if (flags !== 0) return index + firstFlagged(flags);
  }
}

/** Flags the first byte of a word that is not a digit, and perhaps later ones. */
function nonDigits(word: number): number {
  return ((word + 0x46464646) | (word - 0x30303030)) & 0x80808080;
}

/** Returns the value of four digits, by joining them to pairs and then joining the pairs. */
export function fourDigits(word: number): number {
  const digits = word & 0x0f0f0f0f;
  const pairs = (Math.imul(digits, 10) + (digits >> 8)) & 0x00ff00ff;
  return (Math.imul(pairs, 100) + (pairs >> 16)) & 0xffff;
}

/** Reads a number with an exponent or many digits. It is valid up to `fractionEnd`. */
function readLongNumber(start: number, fractionEnd: number): number | undefined {
  let end = fractionEnd;
  if (isExponent(end)) {
    end = digitsEnd(end + (bytes[end + 1] === 0x2b /* + */ || bytes[end + 1] === 0x2d /* - */ ? 2 : 1));
  }
  const token = asciiText(start, end);
  // An exponent without digits gives NaN.
  const value = Number(token);
  cursor.end = end;
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER && !isRounded(token) ? value : undefined;
}

function isExponent(index: number): boolean {
  return ((bytes[index] as number) | 0x20) === 0x65; /* e or E */
}

/** Reads an object or array that has no shape worth learning, such as a dictionary, with `parseJson`. */
export function readShapeless(start: number): unknown {
  let end = start;
  let depth = 0;
  do {
    const byte = bytes[end] as number;
    if (byte === 0x22 /* " */) {
      if (!checkString(end)) return undefined;
      end = cursor.end;
      continue;
    }
    if (byte < 0x20 || depth > SHAPELESS_DEPTH_MAX) return undefined;
    if ((byte | 0x20) === 0x7b /* [ or { */) depth++;
    else if ((byte | 0x20) === 0x7d /* ] or } */) depth--;
    end++;
  } while (depth > 0);

  cursor.end = end;
  let isChanged = false;
  try {
    const value = parseJson(bytes.toString('utf8', start, end), () => (isChanged = true));
    return isChanged ? undefined : value;
  } catch {
    return undefined;
  }
}
