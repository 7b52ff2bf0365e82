// Templates for the hottest loops of a scanner. V8 inlines only a few calls into one function, and in a
// template each field also has its own type feedback and branch history. They use the variables `p` and `e`
// for the start and end of a value, and `word` and `flags`.
import { COPIED_LENGTH_MAX } from './read-text.js';

export const SCAN_VARIABLES = 'let e = 0, word = 0, flags = 0;';
/** A function with templates for more fields than this would be too large for V8 to optimize. */
export const INLINED_FIELDS_MAX = 48;

/** Returns statements that set `e` to the first byte from `start` on whose top bit `flags` of a `word` sets. */
export function findCode(start: string, flags: string): string {
  return `for (e = ${start}; word = view.getInt32(e, true), (flags = (${flags}) & 0x80808080) === 0; e += 4);
    e += (31 - Math.clz32(flags ^ ((flags - 1) | 0))) >> 3;`;
}

/** Returns an expression for `asciiText(start, e)`. The variable `text` must hold the window's text. */
export function asciiCode(start: string): string {
  return `(e - (${start}) <= ${COPIED_LENGTH_MAX} ? text.substring(${start}, e) : bytes.latin1Slice(${start}, e))`;
}
