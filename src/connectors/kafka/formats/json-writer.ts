import { ArrayFieldSearch } from '../../../support/array-fields.js';

const SLAB_BYTES = 256 * 1_024;
/** Larger records are left to JSON.stringify, since there is less to gain. */
const RECORD_BYTES_MAX = 4_096;
const DEPTH_MAX = 16;
/** Native code is faster for longer strings. */
const SHORT_STRING_MAX = 64;
/** The margin holds any number or short string, and the punctuation around it. */
const MARGIN_BYTES = 256;
const BILLION = 1_000_000_000;
/** Up to here, dividing by a billion never rounds up to the next whole number. */
const DIVISIBLE_MAX = 1e15;

const codeOf = (character: string): number => character.charCodeAt(0);
const QUOTE = codeOf('"');
const BACKSLASH = codeOf('\\');
const COMMA = codeOf(',');
const COLON = codeOf(':');
const ZERO = codeOf('0');
const SPACE = codeOf(' ');
const TILDE = codeOf('~');

/**
 * A `JsonWriter` writes small, plain records straight into bytes, exactly as JSON.stringify would. That
 * function and the conversion of its text take a third of the work of a job from Kafka to Kafka.
 */
export class JsonWriter {
  #bytes = Buffer.alloc(0);
  #position = 0;
  #limit = 0;
  readonly #arrayFields = new ArrayFieldSearch();

  /** Returns undefined for a record that is large, or that holds other types than JSON's own. */
  tryWrite(record: unknown): Buffer | undefined {
    if (this.#position + RECORD_BYTES_MAX + MARGIN_BYTES > this.#bytes.length) {
      this.#bytes = Buffer.allocUnsafeSlow(SLAB_BYTES);
      this.#position = 0;
    }
    const start = this.#position;
    this.#limit = start + RECORD_BYTES_MAX;
    if (this.#value(record, 0)) return this.#bytes.subarray(start, this.#position);
    this.#position = start;
    return undefined;
  }

  #value(value: unknown, depth: number): boolean {
    if (this.#position > this.#limit) return false;
    if (typeof value === 'string') return this.#string(value);
    if (typeof value === 'number') return this.#number(value);
    if (typeof value === 'boolean' || value === null) return this.#ascii(String(value));
    if (typeof value !== 'object' || depth === DEPTH_MAX || 'toJSON' in value) return false;
    if (Array.isArray(value)) return this.#array(value, depth + 1);
    return (
      Object.getPrototypeOf(value) === Object.prototype &&
      this.#object(value as Record<string, unknown>, depth + 1)
    );
  }

  #object(fields: Record<string, unknown>, depth: number): boolean {
    this.#ascii('{');
    const start = this.#position;
    for (const name in fields) {
      const value = fields[name];
      if (value === undefined) continue;
      if (this.#position > start) this.#bytes[this.#position++] = COMMA;
      if (!this.#string(name)) return false;
      this.#bytes[this.#position++] = COLON;
      if (!this.#value(value, depth)) return false;
    }
    return this.#ascii('}');
  }

  #array(items: readonly unknown[], depth: number): boolean {
    if (this.#arrayFields.sample(items) !== undefined) return false;
    this.#ascii('[');
    for (let index = 0; index < items.length; index++) {
      if (index > 0) this.#bytes[this.#position++] = COMMA;
      if (!this.#value(items[index], depth)) return false;
    }
    return this.#ascii(']');
  }

  #string(text: string): boolean {
    if (text.length > SHORT_STRING_MAX) return this.#anyString(text);
    const bytes = this.#bytes;
    let position = this.#position;
    bytes[position++] = QUOTE;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code < SPACE || code > TILDE || code === QUOTE || code === BACKSLASH) return this.#anyString(text);
      bytes[position++] = code;
    }
    bytes[position++] = QUOTE;
    this.#position = position;
    return true;
  }

  #anyString(text: string): boolean {
    if (this.#position + text.length > this.#limit) return false;
    this.#position += this.#bytes.write(JSON.stringify(text), this.#position);
    // Text that was truncated at the end of the slab lies beyond the limit too.
    return this.#position <= this.#limit;
  }

  #number(value: number): boolean {
    if (!Number.isInteger(value) || value < 0 || value > DIVISIBLE_MAX) {
      return Number.isFinite(value) && this.#ascii(String(value));
    }
    const billions = Math.floor(value / BILLION);
    if (billions > 0) this.#digits(billions | 0, 1);
    this.#digits((value - billions * BILLION) | 0, billions > 0 ? 9 : 1);
    return true;
  }

  /** Writes the digits of a number below a billion, which the processor can divide as an integer. */
  #digits(value: number, leastCount: number): void {
    let count = 1;
    for (let bound = 10; bound <= value; bound *= 10) count++;
    const bytes = this.#bytes;
    const start = this.#position;
    this.#position += Math.max(count, leastCount);
    for (let index = this.#position - 1, rest = value; index >= start; index--, rest = (rest / 10) | 0) {
      bytes[index] = ZERO + (rest % 10);
    }
  }

  #ascii(text: string): true {
    for (let index = 0; index < text.length; index++) this.#bytes[this.#position++] = text.charCodeAt(index);
    return true;
  }
}
