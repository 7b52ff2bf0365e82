import { isUtf8 } from 'node:buffer';
import { EMPTY_ITEMS_MAX, Input, type Long } from '../binary.js';
import { refuse } from './program.js';

/** Native code is faster for longer strings. */
const SHORT_STRING_MAX = 24;
const SHORT_CHECK_MAX = 128;
/** `CODES` holds a reusable list of character codes for each length of a short string. */
const CODES = Array.from({ length: SHORT_STRING_MAX + 1 }, (_, length) => Array.from({ length }, () => 0));

/**
 * A `RangeInput` reads primitive values from a range of a larger buffer. Numbers may be read from beyond the
 * range: the position only rises, so one check of `isAtEnd` after the last value finds that out.
 */
export class RangeInput {
  #bytes: Buffer = Buffer.alloc(0);
  #position = 0;
  #end = 0;
  #itemsLeft = 0;

  get isAtEnd(): boolean {
    return this.#position === this.#end;
  }

  reset(bytes: Buffer, start: number, end: number): void {
    this.#bytes = bytes;
    this.#position = start;
    this.#end = end;
    this.#itemsLeft = end - start + EMPTY_ITEMS_MAX;
  }

  boolean(): boolean {
    const byte = this.#bytes[this.#position++];
    return byte === 1 || (byte !== 0 && refuse());
  }

  int(): number {
    const byte = this.#bytes[this.#position] as number;
    if (!(byte < 0x80)) return this.#longerInt();
    this.#position++;
    return (byte >>> 1) ^ -(byte & 1);
  }

  long(): Long {
    const bytes = this.#bytes;
    const start = this.#position;
    let position = start;
    // Each half takes up to 28 bits, which the processor shifts as an integer.
    let low = 0;
    for (let shift = 0; shift < 28; shift += 7) {
      const byte = bytes[position++] as number;
      low |= (byte & 0x7f) << shift;
      if (byte < 0x80) {
        this.#position = position;
        return (low >>> 1) ^ -(low & 1);
      }
    }
    let high = 0;
    for (let shift = 0; shift < 28; shift += 7) {
      const byte = bytes[position++] as number;
      high |= (byte & 0x7f) << shift;
      if (byte < 0x80 && high < 2 ** 25) {
        this.#position = position;
        const size = high * 2 ** 27 + (low >>> 1);
        return (low & 1) === 0 ? size : -size - 1;
      }
      if (byte < 0x80) break;
    }
    return this.#largeLong();
  }

  /** Reads a long that a number holds exactly. */
  safeLong(): number {
    const value = this.long();
    return typeof value === 'number' ? value : refuse();
  }

  /** Reads a long as a float or a double, if that does not round it. */
  promotedLong(): number {
    const value = this.long();
    return typeof value === 'number' || BigInt(Number(value)) === value ? Number(value) : refuse();
  }

  float(): number {
    return this.#bytes.readFloatLE(this.skip(4));
  }

  double(): number {
    return this.#bytes.readDoubleLE(this.skip(8));
  }

  /** Returns a copy, since a view would keep the whole buffer alive. */
  fixed(size: number): Buffer {
    const start = this.skip(size);
    return Buffer.from(this.#bytes.subarray(start, start + size));
  }

  string(): string {
    const size = this.int();
    const start = this.skip(size);
    const bytes = this.#bytes;
    if (size <= SHORT_STRING_MAX) {
      const codes = CODES[size] as number[];
      let allBits = 0;
      for (let index = 0; index < size; index++) allBits |= codes[index] = bytes[start + index] as number;
      if (allBits < 0x80) return String.fromCharCode.apply(null, codes);
    }
    const text = bytes.toString(undefined, start, start + size);
    return !text.includes('\uFFFD') || isUtf8(bytes.subarray(start, start + size)) ? text : refuse();
  }

  /** Skips a string, which must be UTF-8. */
  checkString(): void {
    const size = this.int();
    const start = this.skip(size);
    const bytes = this.#bytes;
    if (size <= SHORT_CHECK_MAX) {
      let allBits = 0;
      for (let index = start; index < start + size; index++) allBits |= bytes[index] as number;
      if (allBits < 0x80) return;
    }
    if (!isUtf8(bytes.subarray(start, start + size))) refuse();
  }

  /** Returns the number of items in the next block of an array or a map. The last block is empty. */
  blockLength(): number {
    const count = this.int();
    // A negative count is followed by the size of the block.
    if (count < 0) this.long();
    this.#itemsLeft -= Math.abs(count);
    return this.#itemsLeft < 0 || this.#position > this.#end ? refuse() : Math.abs(count);
  }

  /** Skips `size` bytes, and returns the position at which they start. */
  skip(size: number): number {
    const start = this.#position;
    if (size < 0 || size > this.#end - start) refuse();
    this.#position = start + size;
    return start;
  }

  #longerInt(): number {
    const value = this.long();
    return typeof value === 'number' && value === (value | 0) ? value | 0 : refuse();
  }

  #largeLong(): Long {
    const input = new Input(this.#bytes, this.#position);
    const value = input.long();
    this.#position = this.#bytes.length - input.bytesLeft;
    return value;
  }
}
