// Finds and decodes text in the window. Each string has its own characters: a slice of one large string would
// be quicker to make, but would keep all of that string alive once it became a key in state.
import { bytes, firstFlagged, view, windowText } from './window.js';

/** V8 copies a substring of up to this length, which is five times as fast as a call into Node. */
export const COPIED_LENGTH_MAX = 12;
const TAB = 0x09;

/** Returns the text of a range that is ASCII. */
export function asciiText(start: number, end: number): string {
  if (end - start <= COPIED_LENGTH_MAX) return windowText().substring(start, end);
  return bytes.latin1Slice(start, end);
}

/** Returns the length of the character beyond ASCII that starts here, or 0 if that is not valid UTF-8. */
export function characterLength(index: number): number {
  const word = view.getInt32(index, true);
  const first = word & 0xff;
  const second = (word >> 8) & 0xff;
  if ((word & 0xc0e0) === 0x80c0) return first >= 0xc2 ? 2 : 0;
  // The further conditions rule out needlessly long forms, surrogates, and code points beyond Unicode.
  if ((word & 0xc0c0f0) === 0x8080e0)
    return (first === 0xe0 && second < 0xa0) || (first === 0xed && second >= 0xa0) ? 0 : 3;
  if ((word & 0xc0c0c0f8) !== (0x808080f0 | 0) || first > 0xf4) return 0;
  return (first === 0xf0 && second < 0x90) || (first === 0xf4 && second >= 0x90) ? 0 : 4;
}

/** Finds the next `stop`, control character other than a tab, or byte that is not valid UTF-8. */
export function textEnd(start: number, stop: number): number {
  let index = plainEnd(start, stop);
  while (bytes[index] !== stop) {
    const length = bytes[index] === TAB ? 1 : characterLength(index);
    if (length === 0) break;
    index = plainEnd(index + length, stop);
  }
  return index;
}

/** Finds the next `stop`, control character or byte beyond ASCII, four bytes at a time. */
export function plainEnd(start: number, stop: number): number {
  const stops = Math.imul(stop, 0x01010101);
  for (let index = start; ; index += 4) {
    const word = view.getInt32(index, true);
    const flags = (((word ^ stops) - 0x01010101) | (word - 0x20202020) | word) & 0x80808080;
    if (flags !== 0) return index + firstFlagged(flags);
  }
}
