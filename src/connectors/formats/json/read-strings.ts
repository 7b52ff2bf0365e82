// Reads JSON strings from the window. Each function starts at the opening quote, and returns undefined for a
// string that is not valid JSON or not valid UTF-8.
import { asciiText, characterLength } from '../bytes/read-text.js';
import { bytes, cursor, firstFlagged, view, WINDOW_BYTES, type SlicedBuffer } from '../bytes/window.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const LETTER_U = 0x75;

/** This table maps the letter after a backslash to the character that it stands for, or to 0. */
const ESCAPED = new Uint8Array(256);
for (const letter of '"\\/bfnrt')
  ESCAPED[letter.charCodeAt(0)] = (JSON.parse(`"\\${letter}"`) as string).charCodeAt(0);

const HEX_DIGITS = new Int8Array(256).fill(-1);
for (const digit of '0123456789abcdefABCDEF') HEX_DIGITS[digit.charCodeAt(0)] = parseInt(digit, 16);

/** A string with escapes or characters beyond ASCII is put together here, as UTF-16. */
const units = Buffer.alloc(2 * WINDOW_BYTES) as SlicedBuffer;
const unitView = new DataView(units.buffer, units.byteOffset, units.length);

export function readString(start: number): string | undefined {
  const end = unescapedEnd(start + 1);
  if (bytes[end] !== QUOTE) return readUnusualString(start);
  cursor.end = end + 1;
  return asciiText(start + 1, end);
}

export function checkString(start: number): true | undefined {
  let index = unescapedEnd(start + 1);
  while (bytes[index] !== QUOTE) {
    const length = bytes[index] === BACKSLASH ? escapeLength(index) : characterLength(index);
    if (length === 0) return undefined;
    index = unescapedEnd(index + length);
  }
  cursor.end = index + 1;
  return true;
}

/** Finds the next quote, backslash, control character or byte beyond ASCII, four bytes at a time. */
function unescapedEnd(start: number): number {
  for (let index = start; ; index += 4) {
    const word = view.getInt32(index, true);
    // Flipping one bit moves the quote next to the control characters, so one subtraction flags them all.
    const flags =
      (((word ^ 0x02020202) - 0x21212121) | ((word ^ 0x5c5c5c5c) - 0x01010101) | word) & 0x80808080;
    if (flags !== 0) return index + firstFlagged(flags);
  }
}

function readUnusualString(start: number): string | undefined {
  let size = 0;
  let index = start + 1;
  for (let unit = bytes[index] as number; unit !== QUOTE; unit = bytes[index] as number) {
    let length = 1;
    if (unit === BACKSLASH) {
      length = escapeLength(index);
      unit = length === 2 ? (ESCAPED[bytes[index + 1] as number] as number) : hexAt(index + 2);
    } else if (unit < 0x20 || unit >= 0x80) {
      length = characterLength(index);
      unit &= 0x7f >> length;
      for (let next = 1; next < length; next++) unit = (unit << 6) | ((bytes[index + next] as number) & 0x3f);
    }
    if (length === 0) return undefined;
    if (unit > 0xffff) {
      unitView.setUint16(size, 0xd7c0 + (unit >> 10), true);
      size += 2;
      unit = 0xdc00 | (unit & 0x3ff);
    }
    unitView.setUint16(size, unit, true);
    size += 2;
    index += length;
  }
  cursor.end = index + 1;
  return units.ucs2Slice(0, size);
}

/** Returns the length of the escape that starts here, or 0 if it is not valid. */
function escapeLength(index: number): number {
  const letter = bytes[index + 1] as number;
  if (letter === LETTER_U) return hexAt(index + 2) < 0 ? 0 : 6;
  return ESCAPED[letter] === 0 ? 0 : 2;
}

/** Returns the value of four hexadecimal digits, or a negative number if they are something else. */
function hexAt(start: number): number {
  let value = 0;
  for (let index = start; index < start + 4; index++)
    value = (value << 4) | (HEX_DIGITS[bytes[index] as number] as number);
  return value;
}
