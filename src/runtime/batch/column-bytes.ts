// Columns of numbers and of strings as bytes. Each column follows a word that holds its type.
import { listOfLength, listOfTimes } from './batch-builder.js';

const WORD_BYTES = 4;
const DOUBLE_BYTES = 8;
const FIRST_CAPACITY = 512 * 1024;
const WIDE_CHARACTER = /[\u0100-\uffff]/;
/**
 * V8 copies a slice of a string up to this length. A longer slice keeps the whole string alive, which state
 * must not do.
 */
const COPIED_SLICE_MAX = 12;

/**
 * Writes columns to a reused buffer. A column's method writes nothing and returns false if a value has
 * another type.
 */
export class ByteWriter {
  #buffer = Buffer.allocUnsafeSlow(FIRST_CAPACITY);
  #view = viewOf(this.#buffer);
  #at = 0;

  clear(): void {
    this.#at = 0;
    if (this.#buffer.length > 8 * FIRST_CAPACITY) this.#resize(FIRST_CAPACITY);
  }

  /** Returns the bytes written so far. They are valid until the next `clear`. */
  toBuffer(): Buffer {
    return this.#buffer.subarray(0, this.#at);
  }

  word(value: number): void {
    this.#reserve(WORD_BYTES).setInt32(this.#at, value, true);
    this.#at += WORD_BYTES;
  }

  bytes(bytes: Buffer): void {
    this.word(bytes.length);
    this.#reserve(bytes.length);
    this.#at += bytes.copy(this.#buffer, this.#at);
  }

  integers(type: number, values: readonly unknown[]): boolean {
    const view = this.#reserve(WORD_BYTES * (1 + values.length));
    let at = this.#at + WORD_BYTES;
    for (let index = 0; index < values.length; index++, at += WORD_BYTES) {
      const value = values[index];
      if (typeof value !== 'number' || (value | 0) !== value) return false;
      if (value === 0 && Object.is(value, -0)) return false;
      view.setInt32(at, value, true);
    }
    return this.#finish(type, at);
  }

  doubles(type: number, values: readonly unknown[]): boolean {
    const view = this.#reserve(WORD_BYTES + DOUBLE_BYTES * values.length);
    let at = this.#at + WORD_BYTES;
    for (let index = 0; index < values.length; index++, at += DOUBLE_BYTES) {
      const value = values[index];
      if (typeof value !== 'number') return false;
      view.setFloat64(at, value, true);
    }
    return this.#finish(type, at);
  }

  /** Writes the strings' lengths, then the bytes per character, and then all the characters. */
  strings(type: number, values: readonly unknown[]): boolean {
    const view = this.#reserve(WORD_BYTES * (1 + values.length));
    let at = this.#at + WORD_BYTES;
    for (let index = 0; index < values.length; index++, at += WORD_BYTES) {
      const value = values[index];
      if (typeof value !== 'string') return false;
      view.setInt32(at, value.length, true);
    }
    this.#finish(type, at);

    const text = values.join('');
    const width = WIDE_CHARACTER.test(text) ? 2 : 1;
    this.word(width);
    this.#reserve(width * text.length);
    this.#at += this.#buffer.write(text, this.#at, encodingOf(width));
    return true;
  }

  #finish(type: number, end: number): true {
    this.#view.setInt32(this.#at, type, true);
    this.#at = end;
    return true;
  }

  #reserve(bytes: number): DataView {
    if (this.#at + bytes > this.#buffer.length) this.#resize(2 * (this.#at + bytes));
    return this.#view;
  }

  #resize(capacity: number): void {
    const buffer = Buffer.allocUnsafeSlow(capacity);
    this.#buffer.copy(buffer, 0, 0, this.#at);
    this.#buffer = buffer;
    this.#view = viewOf(buffer);
  }
}

export class ByteReader {
  readonly #buffer: Buffer;
  readonly #view: DataView;
  #at = 0;

  constructor(buffer: Buffer) {
    this.#buffer = buffer;
    this.#view = viewOf(buffer);
  }

  get isAtEnd(): boolean {
    return this.#at >= this.#buffer.length;
  }

  word(): number {
    return this.#view.getInt32(this.#skip(WORD_BYTES), true);
  }

  bytes(): Buffer {
    const start = this.#skip(this.word());
    return this.#buffer.subarray(start, this.#at);
  }

  integers(count: number): number[] {
    const view = this.#view;
    const start = this.#skip(WORD_BYTES * count);
    const values = listOfLength<number>(count);
    for (let index = 0; index < count; index++)
      values[index] = view.getInt32(start + WORD_BYTES * index, true);
    return values;
  }

  doubles(count: number): number[] {
    const view = this.#view;
    const start = this.#skip(DOUBLE_BYTES * count);
    const values = listOfTimes(count);
    for (let index = 0; index < count; index++) {
      values[index] = view.getFloat64(start + DOUBLE_BYTES * index, true);
    }
    return values;
  }

  strings(count: number): string[] {
    const lengths = this.integers(count);
    const width = this.word();
    const encoding = encodingOf(width);
    const start = this.#skip(width * lengths.reduce((sum, length) => sum + length, 0));
    let whole: string | undefined;

    const values = listOfLength<string>(count);
    for (let index = 0, from = 0; index < count; index++) {
      const to = from + (lengths[index] as number);
      if (to - from <= COPIED_SLICE_MAX) {
        values[index] = (whole ??= this.#buffer.toString(encoding, start, this.#at)).slice(from, to);
      } else {
        values[index] = this.#buffer.toString(encoding, start + width * from, start + width * to);
      }
      from = to;
    }
    return values;
  }

  /** Skips the bytes, and returns the offset at which they begin. */
  #skip(bytes: number): number {
    const start = this.#at;
    this.#at += bytes;
    if (bytes >= 0 && this.#at <= this.#buffer.length) return start;
    throw new Error('A batch of records ends too early.');
  }
}

/** Unlike UTF-8, these encodings keep half a surrogate pair, and give each character a fixed width. */
function encodingOf(width: number): 'latin1' | 'utf16le' {
  return width === 1 ? 'latin1' : 'utf16le';
}

function viewOf({ buffer, byteOffset, byteLength }: Buffer): DataView {
  return new DataView(buffer, byteOffset, byteLength);
}
