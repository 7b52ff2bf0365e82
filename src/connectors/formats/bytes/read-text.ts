// Makes strings from the window. Each has its own characters: a slice of one large string would be quicker to
// make, but would keep all of that string alive once it became a key in state.
import { bytes, view, windowText } from './window.js';

/** V8 copies a substring of up to this length, which is five times as fast as a call into Node. */
const COPIED_LENGTH_MAX = 12;

/** Returns the text of a range that is ASCII. */
export function asciiText(start: number, end: number): string {
  if (end - start <= COPIED_LENGTH_MAX) return windowText().substring(start, end);
  return bytes.toString('latin1', start, end);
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
