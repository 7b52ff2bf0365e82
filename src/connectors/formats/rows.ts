// The text formats (lines, JSON lines and CSV) are read in two stages: this file divides bytes into rows, and
// a `RowParser` turns each row into a record. The rows and their offsets never depend on where chunks end,
// which is what lets a reader resume at a saved offset. A `RunDecoder` does both stages at once for the rows
// that it understands.

import { isUtf8 } from 'node:buffer';
import { InputError } from '../../support/errors.js';
import { BATCH_RECORDS_MAX } from '../batch.js';
import { CR, CsvRowEnds, LF, LineEnds, type RowEnds } from './row-ends.js';

export const ROW_BYTES_MAX = 16 * 1024 * 1024;
/** This much of a row over the limit is kept, so that a user can recognize it. */
const EXCERPT_BYTES = 1024;
/** Storage that a long row has left with more room than this is given up. */
const SPARE_BYTES_MAX = 2 * 1024 * 1024;

/** A `Row` is a line without its line break. In CSV, quotes can make several lines one row. */
export interface Row {
  readonly text: string;
  /** `line` is where the row starts, counted from 1. */
  readonly line: number;
  /** `defect` is set if the row is too long or is not UTF-8. */
  readonly defect: Defect | undefined;
}

export interface Defect {
  readonly problem: string;
  readonly content: unknown;
}

/** A `Run` stands for successive rows of one line each, which have already become one record each. */
export interface Run {
  readonly records: unknown[];
  /** `line` is that of the first row. */
  readonly line: number;
  /** `end` is the index after the last row's line break. */
  readonly end: number;
}

/** A `RunDecoder` decodes up to `countMax` rows from `start` on, or returns undefined for an unusual row. */
export type RunDecoder = (bytes: Buffer, start: number, line: number, countMax: number) => Run | undefined;

export interface RowOptions {
  /** `origin` is the file or address that messages name. */
  readonly origin: string;
  readonly firstLine: number;
  /** `delimiter` is set for CSV, where a line break in a quoted field belongs to the row. */
  readonly delimiter?: string | undefined;
  /** `encodingAdvice` tells the user what to do about bytes that are not UTF-8. */
  readonly encodingAdvice: string;
  /** Returns how many bytes the text took up in the input, if that was not UTF-8. */
  readonly sizeOf?: (utf8: Buffer) => number;
  /** With `isEndless`, a row is reported as soon as it is over the limit, since its end may never come. */
  readonly isEndless?: boolean;
}

/** `Overlong` stands for the open row once it is over the limit and its bytes are being dropped. */
interface Overlong {
  readonly defect: Defect;
  droppedSize: number;
  isReported: boolean;
}

export function placeOfLine(origin: string, line: number): string {
  return `${origin}, line ${line}`;
}

export function badLine(origin: string, line: number, problem: string): InputError {
  return new InputError(`${placeOfLine(origin, line)}: ${problem}`);
}

/**
 * A `RowScanner` divides UTF-8 into rows that end in LF, CRLF or CR. It returns a row as soon as it is
 * complete.
 */
export class RowScanner {
  /** `consumed` counts the input bytes of the rows so far, line breaks included. */
  consumed = 0;
  /** `line` is where the next row starts. */
  line: number;
  readonly #options: RowOptions;
  readonly #ends: RowEnds;
  /** The buffer starts with the row that is not complete yet. */
  #bytes = Buffer.alloc(0);
  /** The bytes lie in this storage, which is reused, since fresh memory costs more than the copy into it. */
  #storage = this.#bytes;
  #searched = 0;
  #overlong: Overlong | undefined;

  constructor(options: RowOptions) {
    this.#options = options;
    this.#ends = options.delimiter === undefined ? new LineEnds() : new CsvRowEnds(options.delimiter);
    this.line = options.firstLine;
  }

  /** Yields batches of rows. `consumed` and `line` advance with each. */
  scan(chunk: Uint8Array, isLast: boolean): Iterable<Row[]>;
  scan(chunk: Uint8Array, isLast: boolean, decodeRun: RunDecoder | undefined): Iterable<(Row | Run)[]>;
  *scan(chunk: Uint8Array, isLast: boolean, decodeRun?: RunDecoder): Iterable<(Row | Run)[]> {
    this.#append(chunk);
    for (let rows; (rows = this.#nextRows(isLast, decodeRun)).length > 0;) yield rows;

    const overlong = this.#dropIfOverlong();
    if (!overlong || overlong.isReported || !this.#options.isEndless) return;
    overlong.isReported = true;
    yield [{ text: '', line: this.line, defect: overlong.defect }];
  }

  /** Skips the rows that end in this chunk, and only counts them. */
  skip(chunk: Uint8Array): void {
    this.#append(chunk);
    let start = 0;
    while (this.#findBreak(false) !== undefined) start = this.#endRow();
    this.#consume(start);
    this.#dropIfOverlong();
  }

  #append(chunk: Uint8Array): void {
    const length = this.#bytes.length + chunk.length;
    const capacity = this.#storage.length;
    if (length > capacity || capacity > 2 * length + SPARE_BYTES_MAX)
      this.#storage = Buffer.allocUnsafe(Math.ceil(1.25 * length));
    this.#storage.set(this.#bytes);
    this.#storage.set(chunk, this.#bytes.length);
    this.#bytes = this.#storage.subarray(0, length);
  }

  #nextRows(isLast: boolean, decodeRun: RunDecoder | undefined): (Row | Run)[] {
    const { length } = this.#bytes;
    const rows: (Row | Run)[] = [];
    let room = BATCH_RECORDS_MAX;
    let start = 0;
    while (room > 0 && (start < length || this.#overlong)) {
      const run = this.#overlong ? undefined : decodeRun?.(this.#bytes, start, this.line, room);
      if (run) {
        rows.push(run);
        room -= run.records.length;
        this.line += run.records.length;
        this.#ends.beginRow();
        start = this.#searched = run.end;
        continue;
      }
      const end = this.#findBreak(isLast) ?? (isLast ? length : undefined);
      if (end === undefined) break;
      if (!this.#overlong?.isReported) {
        rows.push(this.#rowOf(start, end));
        room--;
      }
      start = this.#endRow();
    }
    this.#consume(start);
    return rows;
  }

  /** Returns where the open row ends, and moves past its line break. */
  #findBreak(isLast: boolean): number | undefined {
    const bytes = this.#bytes;
    // A CR at the very end may be half of a CRLF.
    const limit = !isLast && bytes[bytes.length - 1] === CR ? bytes.length - 1 : bytes.length;
    const end = this.#ends.find(bytes, this.#searched, limit);
    if (end === -1) {
      this.#searched = limit;
      return undefined;
    }
    this.#searched = end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1);
    return end;
  }

  /** Returns where the next row starts. */
  #endRow(): number {
    this.line += 1 + this.#ends.innerBreaks;
    this.#ends.beginRow();
    if (this.#overlong) this.consumed += this.#overlong.droppedSize;
    this.#overlong = undefined;
    return this.#searched;
  }

  #consume(count: number): void {
    this.consumed += this.#drop(count);
  }

  /** Drops bytes from the buffer, and returns the size that they had in the input. */
  #drop(count: number): number {
    const size = this.#options.sizeOf?.(this.#bytes.subarray(0, count)) ?? count;
    this.#bytes = this.#bytes.subarray(count);
    this.#searched -= count;
    return size;
  }

  #dropIfOverlong(): Overlong | undefined {
    if (!this.#overlong && this.#searched <= ROW_BYTES_MAX) return undefined;
    this.#overlong ??= { defect: this.#tooLong(0), droppedSize: 0, isReported: false };
    this.#overlong.droppedSize += this.#drop(this.#searched);
    return this.#overlong;
  }

  /**
   * Each row is decoded by itself: a slice of one large string would keep all of it alive once it became a
   * key in state.
   */
  #rowOf(start: number, end: number): Row {
    const { line } = this;
    if (this.#overlong || end - start > ROW_BYTES_MAX) {
      return { text: '', line, defect: this.#overlong?.defect ?? this.#tooLong(start) };
    }
    const text = this.#bytes.toString('utf8', start, end);
    const { origin, encodingAdvice } = this.#options;
    if (line === 1 && text.includes('\0')) {
      throw badLine(origin, line, `a NUL byte suggests binary data or UTF-16. ${encodingAdvice}`);
    }
    if (text.includes('\uFFFD') && !isUtf8(this.#bytes.subarray(start, end))) {
      const content = Buffer.from(this.#bytes.subarray(start, end));
      return { text, line, defect: { problem: `this is not UTF-8 text. ${encodingAdvice}`, content } };
    }
    return { text, line, defect: undefined };
  }

  #tooLong(start: number): Defect {
    const advice = this.#ends.isInQuotes
      ? 'Look for a quote that is not closed.'
      : 'Put each record on a line.';
    return {
      problem: `this line is over the limit of ${ROW_BYTES_MAX / 2 ** 20} MiB. ${advice}`,
      content: this.#bytes.toString('utf8', start, start + EXCERPT_BYTES),
    };
  }
}
