// Avro's binary encoding of primitive values. A long keeps all its 64 bits, invalid UTF-8 is an error, and an
// item count is checked against the size of the input before it is trusted.
import { isUtf8 } from 'node:buffer';
import { ignoreChange, type OnChange } from '../../support/field-changes.js';
import { TruncatedError, ValueError } from './errors.js';

/** A long is a number where a number holds it exactly, and a bigint otherwise. */
export type Long = number | bigint;

/** Nulls take no bytes, so an input may hold more items than bytes. This is how many more it may hold. */
export const EMPTY_ITEMS_MAX = 65_536;
const LONG_BYTES_MAX = 10;
/** Below this limit a long takes at most seven bytes, and is computed exactly without bigints. */
const SHORT_LONG_LIMIT = 2 ** 49;

export function toLong(value: bigint): Long {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

export class Input {
  /**
   * All subtasks of a thread share the compiled readers, so each input carries its own callback for warnings.
   */
  readonly onChange: OnChange;
  readonly #bytes: Buffer;
  #position: number;
  #itemsLeft: number;

  constructor(bytes: Buffer, position = 0, onChange: OnChange = ignoreChange) {
    this.onChange = onChange;
    this.#bytes = bytes;
    this.#position = position;
    this.#itemsLeft = bytes.length + EMPTY_ITEMS_MAX;
  }

  get bytesLeft(): number {
    return this.#bytes.length - this.#position;
  }

  boolean(): boolean {
    const byte = this.#byte();
    if (byte > 1) throw new ValueError(`is damaged: ${byte} is no boolean.`);
    return byte === 1;
  }

  int(): number {
    const value = this.long();
    if (typeof value === 'number' && value === (value | 0)) return value;
    throw new ValueError(`is damaged: ${value} does not fit 32 bits.`);
  }

  long(): Long {
    const start = this.#position;
    let zigzag = 0;
    for (let weight = 1; weight < SHORT_LONG_LIMIT; weight *= 128) {
      const byte = this.#byte();
      zigzag += (byte & 127) * weight;
      if (byte < 128) return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
    }
    this.#position = start;
    return this.#largeLong();
  }

  float(): number {
    return this.#bytes.readFloatLE(this.#advance(4));
  }

  double(): number {
    return this.#bytes.readDoubleLE(this.#advance(8));
  }

  /** Returns a copy, since a view would keep the whole input buffer alive. */
  fixed(size: number): Buffer {
    const start = this.#advance(size);
    return Buffer.from(this.#bytes.subarray(start, start + size));
  }

  bytes(): Buffer {
    return this.fixed(this.int());
  }

  string(): string {
    const start = this.#advance(this.int());
    const text = this.#bytes.toString('utf8', start, this.#position);
    if (!text.includes('\uFFFD') || isUtf8(this.#bytes.subarray(start, this.#position))) return text;
    throw new ValueError("is not UTF-8 text. Declare it as bytes in the reader's schema.");
  }

  /** Returns the number of items in the next block of an array or a map. The last block is empty. */
  blockLength(): number {
    const count = this.int();
    // A negative count is followed by the size of the block.
    if (count < 0) this.long();
    this.#itemsLeft -= Math.abs(count);
    if (this.#itemsLeft < 0)
      throw new ValueError('is damaged: it claims more items than the message can hold.');
    return Math.abs(count);
  }

  #largeLong(): Long {
    let zigzag = 0n;
    for (let index = 0; index < LONG_BYTES_MAX; index++) {
      const byte = this.#byte();
      zigzag |= BigInt(byte & 127) << BigInt(7 * index);
      if (byte < 128 && zigzag >> 64n === 0n) return toLong((zigzag >> 1n) ^ -(zigzag & 1n));
    }
    throw new ValueError('is damaged: a number does not fit 64 bits.');
  }

  #byte(): number {
    return this.#bytes[this.#advance(1)] ?? 0;
  }

  /** Skips `size` bytes, and returns the position at which they start. */
  #advance(size: number): number {
    if (size < 0 || size > this.bytesLeft) throw new TruncatedError();
    this.#position += size;
    return this.#position - size;
  }
}

export class Output {
  /** `length` is the number of bytes written. Lowering it discards the bytes after it. */
  length = 0;
  readonly #beforeGrowing: ((length: number) => void) | undefined;
  #bytes = Buffer.alloc(1_024);

  /** `beforeGrowing` is called with the length that is needed, and throws to reject it. */
  constructor(beforeGrowing?: (length: number) => void) {
    this.#beforeGrowing = beforeGrowing;
  }

  copy(): Buffer {
    return Buffer.from(this.#bytes.subarray(0, this.length));
  }

  boolean(value: boolean): void {
    this.#reserve(1)[this.length++] = Number(value);
  }

  long(value: Long): void {
    const bytes = this.#reserve(LONG_BYTES_MAX);
    if (typeof value === 'number' && Math.abs(value) < SHORT_LONG_LIMIT) {
      let zigzag = value >= 0 ? value * 2 : -value * 2 - 1;
      for (; zigzag >= 128; zigzag = Math.floor(zigzag / 128)) bytes[this.length++] = (zigzag % 128) | 128;
      bytes[this.length++] = zigzag;
    } else {
      let zigzag = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
      for (; zigzag >= 128n; zigzag >>= 7n) bytes[this.length++] = Number(zigzag & 127n) | 128;
      bytes[this.length++] = Number(zigzag);
    }
  }

  float(value: number): void {
    this.length = this.#reserve(4).writeFloatLE(value, this.length);
  }

  double(value: number): void {
    this.length = this.#reserve(8).writeDoubleLE(value, this.length);
  }

  fixed(value: Uint8Array): void {
    this.#reserve(value.length).set(value, this.length);
    this.length += value.length;
  }

  bytes(value: Uint8Array): void {
    this.long(value.length);
    this.fixed(value);
  }

  string(value: string): void {
    if (!value.isWellFormed())
      throw new ValueError('holds half of a surrogate pair. Cut text between characters.');
    const size = Buffer.byteLength(value);
    this.long(size);
    this.#reserve(size).write(value, this.length);
    this.length += size;
  }

  #reserve(size: number): Buffer {
    if (this.length + size > this.#bytes.length) {
      this.#beforeGrowing?.(this.length + size);
      this.#bytes = Buffer.concat([this.#bytes], 2 * (this.length + size));
    }
    return this.#bytes;
  }
}
