// Reads CSV fields from the window, as `splitFields` does. The delimiter is one byte. A function returns
// undefined for a field that is not UTF-8, spans lines, or has spaces before its opening quote.
import { asciiText, plainEnd, textEnd } from './bytes/read-text.js';
import { bytes, cursor } from './bytes/window.js';
import { CR, LF } from './row-ends.js';

const QUOTE = 0x22;
const SPACE = 0x20;

export function readField(start: number, delimiter: number): string | undefined {
  const first = bytes[start];
  if (first !== QUOTE && first !== SPACE) {
    const end = plainEnd(start, delimiter);
    if (bytes[end] === delimiter || bytes[end] === LF || bytes[end] === CR) {
      cursor.end = end;
      return asciiText(start, end);
    }
  }
  return readUnusualField(start, delimiter);
}

function readUnusualField(start: number, delimiter: number): string | undefined {
  if (!checkField(start, delimiter)) return undefined;
  const { end } = cursor;
  if (bytes[start] !== QUOTE) return bytes.toString('utf8', start, end);
  if (plainEnd(start + 1, QUOTE) === end - 1) return asciiText(start + 1, end - 1);
  return bytes.toString('utf8', start + 1, end - 1).replaceAll('""', '"');
}

export function checkField(start: number, delimiter: number): true | undefined {
  if (bytes[start] === QUOTE) return checkQuotedField(start);
  let index = start;
  while (bytes[index] === SPACE) index++;
  if (bytes[index] === QUOTE) return undefined;
  cursor.end = textEnd(index, delimiter);
  return true;
}

function checkQuotedField(start: number): true | undefined {
  let index = start;
  do {
    index = textEnd(index + 1, QUOTE);
    if (bytes[index++] !== QUOTE) return undefined;
  } while (bytes[index] === QUOTE);
  cursor.end = index;
  return true;
}

/** Returns true only if the row is certain to hold more than delimiters and white space. */
export function hasContent(start: number, delimiter: number): boolean {
  for (let index = start; ; index++) {
    const byte = bytes[index] as number;
    if (byte === delimiter) continue;
    if (byte < SPACE) return false;
    // The characters of white space beyond ASCII all start with one of these bytes.
    const mayBeSpace = byte === 0xc2 || (byte >= 0xe1 && byte <= 0xe3) || byte === 0xef;
    if (byte > SPACE && (byte < 0x80 || (byte >= 0xc0 && !mayBeSpace))) return true;
  }
}
