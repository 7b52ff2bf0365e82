import { REFUSED } from '../formats/bytes/output.js';
import type { Printer } from '../formats/printers.js';
import { LF } from '../formats/row-ends.js';

const FLUSH_BYTES = 256 * 1024;
/** The buffer has this much room beyond the length of the last line, so that the next one mostly fits. */
const SPARE_BYTES = 256;
/** Lines that come as text are joined up to this length, since converting each by itself costs more. */
const TEXT_LENGTH_MAX = 16 * 1024;
/** After this many refusals in a row, the next try waits until the text is converted anyway. */
const REFUSALS_MAX = 4;

const EMPTY = Buffer.alloc(0);

/**
 * A `LineEncoder` collects the lines of one part file. Its buffer starts small, since a subtask may have
 * thousands of files.
 */
export class LineEncoder {
  readonly #printer: Printer;
  #bytes = EMPTY;
  #length = 0;
  /** These lines follow the bytes. */
  #text = '';
  #lineLength = 0;
  #flushedLength = 0;
  #refusals = 0;
  #hasBegun = false;

  constructor(printer: Printer) {
    this.#printer = printer;
  }

  get bufferedBytes(): number {
    return this.#length + this.#text.length;
  }

  add(record: unknown): void {
    if (!this.#hasBegun || typeof record === 'string' || !this.#tryEncode(record)) this.#print(record);
  }

  /**
   * A character of the text may take three bytes. Flushes thus get smaller as the file fills, and it rolls at
   * the right record without each line being measured.
   */
  shouldFlush(roomBytes: number): boolean {
    return this.bufferedBytes >= FLUSH_BYTES || this.#length + 3 * this.#text.length >= roomBytes;
  }

  flush(): Uint8Array {
    this.#convertText();
    const bytes = this.#bytes.subarray(0, this.#length);
    this.#flushedLength = Math.min(this.#length, FLUSH_BYTES);
    this.#bytes = EMPTY;
    this.#length = 0;
    return bytes;
  }

  finish(): Uint8Array {
    return this.flush();
  }

  #tryEncode(record: unknown): boolean {
    if (this.#refusals >= REFUSALS_MAX && this.#text !== '') return false;
    this.#convertText();
    this.#reserve(this.#lineLength + SPARE_BYTES);
    const end = this.#printer.encode(record, this.#bytes, this.#length);
    this.#refusals = end === REFUSED ? this.#refusals + 1 : 0;
    if (end === REFUSED) return false;
    this.#bytes[end] = LF;
    this.#lineLength = end - this.#length;
    this.#length = end + 1;
    return true;
  }

  #print(record: unknown): void {
    const line = this.#printer.line(record);
    if (!this.#hasBegun && this.#printer.header !== undefined) this.#text = `${this.#printer.header}\n`;
    this.#hasBegun = true;
    this.#text += `${line}\n`;
    this.#lineLength = Math.min(line.length, TEXT_LENGTH_MAX);
    if (this.#text.length >= TEXT_LENGTH_MAX) this.#convertText();
  }

  #convertText(): void {
    if (this.#text === '') return;
    this.#reserve(Buffer.byteLength(this.#text));
    this.#length += this.#bytes.write(this.#text, this.#length);
    this.#text = '';
  }

  #reserve(count: number): void {
    const needed = this.#length + count;
    if (needed <= this.#bytes.length) return;
    // A file that has filled one buffer is likely to fill the next.
    const expected = Math.min(Math.max(2 * this.#length, this.#flushedLength), FLUSH_BYTES);
    const bytes = Buffer.allocUnsafe(Math.max(this.#length, expected) + count + (expected >> 4));
    this.#bytes.copy(bytes, 0, 0, this.#length);
    this.#bytes = bytes;
  }
}
