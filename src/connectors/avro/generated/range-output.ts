import type { Long } from '../binary.js';
import { refuse } from './program.js';

const LONG_BYTES_MAX = 10;
/** Up to this length, an ASCII string's size takes one byte, and a loop is faster than native code. */
const SHORT_STRING_MAX = 63;

/** A `RangeOutput` writes primitive values into a buffer that does not grow, and refuses what does not fit. */
export class RangeOutput {
  position = 0;
  #bytes: Buffer = Buffer.alloc(0);

  reset(bytes: Buffer, position: number): void {
    this.#bytes = bytes;
    this.position = position;
  }

  /** Writes a number from 0 to 255. */
  byte(value: number): void {
    this.#reserve(1)[this.position++] = value;
  }

  int(value: number): void {
    const bytes = this.#reserve(LONG_BYTES_MAX);
    let position = this.position;
    let zigzag = (value << 1) ^ (value >> 31);
    for (; (zigzag & ~0x7f) !== 0; zigzag >>>= 7) bytes[position++] = zigzag | 0x80;
    bytes[position] = zigzag;
    this.position = position + 1;
  }

  long(value: Long): void {
    if (typeof value === 'bigint') return this.#bigint(value);
    if (value === (value | 0)) return this.int(value);
    // The number is split after the 28 bits of its first four bytes, so that each half fits an integer.
    const size = value < 0 ? -value - 1 : value;
    let high = Math.floor(size / 2 ** 27) | 0;
    let low = ((size - high * 2 ** 27) << 1) | (value < 0 ? 1 : 0);
    const bytes = this.#reserve(LONG_BYTES_MAX);
    let position = this.position;
    for (let count = 0; count < 4; count++, low >>>= 7) bytes[position++] = low | 0x80;
    for (; high >= 0x80; high >>>= 7) bytes[position++] = high | 0x80;
    bytes[position] = high;
    this.position = position + 1;
  }

  float(value: number): void {
    this.position = this.#reserve(4).writeFloatLE(value, this.position);
  }

  double(value: number): void {
    this.position = this.#reserve(8).writeDoubleLE(value, this.position);
  }

  fixed(value: Uint8Array): void {
    this.#reserve(value.length).set(value, this.position);
    this.position += value.length;
  }

  bytes(value: Uint8Array): void {
    this.long(value.length);
    this.fixed(value);
  }

  string(value: string): void {
    const { length } = value;
    if (length > SHORT_STRING_MAX) return this.#anyString(value);
    const bytes = this.#reserve(1 + length);
    let position = this.position;
    bytes[position++] = length << 1;
    for (let index = 0; index < length; index++) {
      const code = value.charCodeAt(index);
      if (code >= 0x80) return this.#anyString(value);
      bytes[position++] = code;
    }
    this.position = position;
  }

  #anyString(value: string): void {
    if (!value.isWellFormed()) refuse();
    const size = Buffer.byteLength(value);
    this.int(size);
    this.position += this.#reserve(size).write(value, this.position);
  }

  #bigint(value: bigint): void {
    if (Number.isSafeInteger(Number(value))) return this.long(Number(value));
    let zigzag = (value << 1n) ^ (value >> 63n);
    for (; zigzag >= 128n; zigzag >>= 7n) this.byte(Number(zigzag & 127n) | 0x80);
    this.byte(Number(zigzag));
  }

  #reserve(size: number): Buffer {
    return this.position + size <= this.#bytes.length ? this.#bytes : refuse();
  }
}
