// This folder holds what the generated decoders and encoders of JSON and CSV share. A decoder reads from the
// window, a thread's one copy of some input. Zeros follow that input, and every scan stops at a zero, so no
// scan needs to know where the input ends.
import { CR, LF } from '../row-ends.js';

/** A value or row that is longer than this is left to the plain path. */
export const WINDOW_BYTES = 64 * 1024;
const PADDING_BYTES = 8;

/** `toString` calls these methods of every Buffer, after checks that take as long as the methods do. */
export type SlicedBuffer = Buffer &
  Record<'latin1Slice' | 'ucs2Slice', (start: number, end: number) => string>;

export const bytes = Buffer.alloc(WINDOW_BYTES + PADDING_BYTES) as SlicedBuffer;
export const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
/** A function that returns a value from the window leaves the index after that value in `end`. */
export const cursor = { end: 0 };

/** This says which range of which buffer the window holds, and how far that has been asked for. */
const held = { source: undefined as Buffer | undefined, start: 0, end: 0, asked: 0 };

let text: string | undefined;

/** Makes the window hold a range of at most WINDOW_BYTES, and returns the index at which it starts there. */
export function loadRange(source: Buffer, start: number, end: number): number {
  // A caller that goes back may have refilled its buffer.
  if (source !== held.source || start < held.asked || end > held.end) load(source, start);
  held.asked = end;
  return start - held.start;
}

/** Makes the window hold the whole lines from `start` on that fit, and returns the index of the first. */
export function loadLines(source: Buffer, start: number): number {
  if (source !== held.source || start < held.asked || start >= held.end) {
    load(source, start);
    let length = held.end - start;
    // A CR at the very end may be half of a CRLF.
    if (bytes[length - 1] === CR) length--;
    while (length > 0 && bytes[length - 1] !== LF && bytes[length - 1] !== CR) length--;
    endAt(length);
  }
  held.asked = start;
  return start - held.start;
}

export function windowLength(): number {
  return held.end - held.start;
}

/** Returns the window as a string with a character for each byte. */
export function windowText(): string {
  return (text ??= bytes.latin1Slice(0, windowLength()));
}

function load(source: Buffer, start: number): void {
  text = undefined;
  held.source = source;
  held.start = start;
  endAt(source.copy(bytes, 0, start, start + WINDOW_BYTES));
}

function endAt(length: number): void {
  held.end = held.start + length;
  view.setFloat64(length, 0);
}

/** Returns the index of the first byte in a little-endian word whose top bit is set in `flags`. */
export function firstFlagged(flags: number): number {
  return (31 - Math.clz32(flags ^ ((flags - 1) | 0))) >> 3;
}
