import { asciiText, plainEnd, textEnd } from './bytes/read-text.js';
import type { LineScanner } from './bytes/runs.js';
import { bytes, cursor } from './bytes/window.js';
import { LF } from './row-ends.js';

/** This scanner takes the lines of valid UTF-8 that have no control character but the tab. */
export const TEXT_SCANNER: LineScanner = {
  accepts: () => true,
  scan(start) {
    const asciiEnd = plainEnd(start, LF);
    const end = (cursor.end = textEnd(asciiEnd, LF));
    return end === asciiEnd ? asciiText(start, end) : bytes.toString('utf8', start, end);
  },
};
