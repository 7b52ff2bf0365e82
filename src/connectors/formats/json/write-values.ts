// Writes JSON values to the output as JSON.stringify does, and refuses all that `toJson` would change.
import { ArrayFieldSearch } from '../../../support/array-fields.js';
import { isPlainDate, output, REFUSED, writeNumber, writeShortAscii, writeText } from '../bytes/output.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
/** Native code copies longer strings faster. */
const SHORT_STRING_MAX = 48;
/** A value that refers back to itself ends at this depth too. */
export const DEPTH_MAX = 16;

const arrayFields = new ArrayFieldSearch();

export function writeString(text: string, start: number): number {
  const { length } = text;
  if (start + length > output.limit) return REFUSED;
  if (length > SHORT_STRING_MAX) return writeLongString(text, start);
  const { bytes } = output;
  bytes[start] = QUOTE;
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index);
    if (code < 0x20 || code >= 0x80 || code === QUOTE || code === BACKSLASH)
      return writeUnusualString(text, start);
    bytes[start + 1 + index] = code;
  }
  bytes[start + length + 1] = QUOTE;
  return start + length + 2;
}

function writeLongString(text: string, start: number): number {
  const { bytes, view } = output;
  const end = writeText(text, start + 1);
  if (end === REFUSED) return REFUSED;
  // These spaces fill the last word of the search for what needs an escape.
  view.setInt32(end, 0x20202020);
  let flags = 0;
  for (let index = start + 1; index < end; index += 4) {
    const word = view.getInt32(index, true);
    flags |= (((word ^ 0x02020202) - 0x21212121) | ((word ^ 0x5c5c5c5c) - 0x01010101)) & ~word;
  }
  const isAscii = end - start - 1 === text.length;
  if ((flags & 0x80808080) !== 0 || !(isAscii || text.isWellFormed()))
    return writeText(JSON.stringify(text), start);
  bytes[start] = bytes[end] = QUOTE;
  return end + 1;
}

/** Writes a short string with quotes, backslashes or characters beyond ASCII. */
function writeUnusualString(text: string, start: number): number {
  if (start + 3 * text.length > output.limit) return REFUSED;
  const { bytes } = output;
  let end = start;
  bytes[end++] = QUOTE;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < 0x20 || (code >= 0xd800 && code < 0xe000)) return writeText(JSON.stringify(text), start);
    if (code === QUOTE || code === BACKSLASH) bytes[end++] = BACKSLASH;
    if (code >= 0x800) {
      bytes[end++] = 0xe0 | (code >> 12);
      bytes[end++] = 0x80 | ((code >> 6) & 0x3f);
    } else if (code >= 0x80) bytes[end++] = 0xc0 | (code >> 6);
    bytes[end++] = code < 0x80 ? code : 0x80 | (code & 0x3f);
  }
  bytes[end] = QUOTE;
  return end + 1;
}

/** Writes any value, whatever its shape. `depth` counts the objects and arrays around it. */
export function writeValue(value: unknown, start: number, depth: number): number {
  if (start > output.limit) return REFUSED;
  if (typeof value === 'string') return writeString(value, start);
  if (typeof value === 'number') return writeNumber(value, start);
  if (typeof value === 'boolean') return writeShortAscii(value ? 'true' : 'false', start);
  if (value === null) return writeShortAscii('null', start);
  if (typeof value !== 'object' || depth >= DEPTH_MAX) return REFUSED;
  if (Array.isArray(value)) return writeArray(value, start, depth + 1);
  if (isPlainDate(value)) return writeString(value.toISOString(), start);
  return isPlainObject(value) ? writeObject(value, start, depth + 1) : REFUSED;
}

export function isPlainObject(value: object): value is Record<string, unknown> {
  return Object.getPrototypeOf(value) === Object.prototype && !('toJSON' in value);
}

export function isPlainArray(items: readonly unknown[]): boolean {
  return (
    !('toJSON' in items) &&
    Object.getPrototypeOf(items) === Array.prototype &&
    arrayFields.sample(items) === undefined
  );
}

function writeArray(items: readonly unknown[], start: number, depth: number): number {
  if (!isPlainArray(items)) return REFUSED;
  let end = start;
  for (let index = 0; index < items.length && end !== REFUSED; index++) {
    output.bytes[end] = COMMA;
    end = writeValue(items[index], end + 1, depth);
  }
  return enclose(start, end, 0x5b /* [ */);
}

function writeObject(fields: Record<string, unknown>, start: number, depth: number): number {
  let end = start;
  for (const name in fields) {
    const value = fields[name];
    if (value === undefined || !Object.prototype.hasOwnProperty.call(fields, name)) continue;
    end = writeField(name, value, end, depth);
    if (end === REFUSED) break;
  }
  return enclose(start, end, 0x7b /* { */);
}

/** Writes a comma and a field. */
export function writeField(name: string, value: unknown, start: number, depth: number): number {
  const colon = writeString(name, start + 1);
  if (colon === REFUSED) return REFUSED;
  output.bytes[start] = COMMA;
  output.bytes[colon] = 0x3a; /* : */
  return writeValue(value, colon + 1, depth);
}

/** Puts brackets around parts that each start with a comma. The opening bracket replaces the first comma. */
export function enclose(start: number, end: number, opening: number): number {
  if (end === REFUSED || end > output.limit) return REFUSED;
  const closingAt = Math.max(end, start + 1);
  output.bytes[start] = opening;
  output.bytes[closingAt] = opening + 2;
  return closingAt + 1;
}
