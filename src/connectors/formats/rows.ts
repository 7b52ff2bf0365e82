import { isUtf8 } from 'node:buffer';
import { InputError } from '../../support/errors.js';
import { BATCH_RECORDS_MAX } from '../batch.js';

export const ROW_BYTES_MAX = 16 * 1024 * 1024;

const LF = 0x0a;
const CR = 0x0d;
const QUOTE = 0x22;

/** A line without its line break. In CSV, quotes can make several lines one row. */
export interface Row {
  readonly text: string;
  /** Where it starts, counted from 1. */
  readonly line: number;
}

export interface RowBatch {
  readonly rows: readonly Row[];
  /** All that the rows were made of, line breaks included. */
  readonly bytes: Buffer;
  readonly nextLine: number;
}

export interface RowOptions {
  /** The file or address, for messages. */
  readonly origin: string;
  readonly firstLine: number;
  /** Whether a line break between double quotes belongs to the row. */
  readonly hasQuotes: boolean;
  /** What to do about bytes that are not UTF-8. */
  readonly encodingAdvice: string;
}

export function badLine(origin: string, line: number, problem: string): InputError {
  return new InputError(`${origin}, line ${line}: ${problem}`);
}

/** Cuts UTF-8 into rows that end in LF, CRLF or CR. A row is handed on as soon as it is whole. */
export async function* readRows(
  chunks: AsyncIterable<Uint8Array>,
  options: RowOptions,
): AsyncIterable<RowBatch> {
  const cutter = new RowCutter(options);
  for await (const chunk of chunks) yield* cutter.cut(chunk, false);
  yield* cutter.cut(new Uint8Array(), true);
}

class RowCutter {
  readonly #options: RowOptions;
  /** Starts with the row that is not whole yet. */
  #bytes = Buffer.alloc(0);
  /** How far `#bytes` has been searched, and what was seen of the open row up to there. */
  #searched = 0;
  #isInQuotes = false;
  #breaksInQuotes = 0;
  #line: number;

  constructor(options: RowOptions) {
    this.#options = options;
    this.#line = options.firstLine;
  }

  *cut(chunk: Uint8Array, isLast: boolean): Iterable<RowBatch> {
    this.#bytes = Buffer.concat([this.#bytes, chunk]);
    for (let batch = this.#nextBatch(isLast); batch.rows.length > 0; batch = this.#nextBatch(isLast)) {
      yield batch;
    }
    this.#checkSize(this.#searched);
  }

  #nextBatch(isLast: boolean): RowBatch {
    const bytes = this.#bytes;
    const rows: Row[] = [];
    let start = 0;
    while (rows.length < BATCH_RECORDS_MAX && start < bytes.length) {
      const end = this.#findBreak(isLast) ?? (isLast ? bytes.length : undefined);
      if (end === undefined) break;
      this.#checkSize(end - start);
      rows.push({ text: this.#decode(start, end), line: this.#line });
      this.#line += 1 + this.#breaksInQuotes;
      this.#breaksInQuotes = 0;
      start = this.#searched;
    }
    this.#bytes = bytes.subarray(start);
    this.#searched -= start;
    return { rows, bytes: bytes.subarray(0, start), nextLine: this.#line };
  }

  /** Gives where the open row ends, and moves past its line break. */
  #findBreak(isLast: boolean): number | undefined {
    const bytes = this.#bytes;
    // A CR at the very end may be half of a CRLF.
    const limit = !isLast && bytes[bytes.length - 1] === CR ? bytes.length - 1 : bytes.length;
    for (let index = this.#searched; index < limit; index++) {
      const byte = bytes[index];
      if (byte === QUOTE && this.#options.hasQuotes) this.#isInQuotes = !this.#isInQuotes;
      if (byte !== LF && byte !== CR) continue;

      const end = index;
      if (byte === CR && bytes[index + 1] === LF) index++;
      if (!this.#isInQuotes) {
        this.#searched = index + 1;
        return end;
      }
      this.#breaksInQuotes++;
    }
    this.#searched = limit;
    return undefined;
  }

  /** Row by row: a slice of one large string would keep all of it alive once it became a key in state. */
  #decode(start: number, end: number): string {
    const text = this.#bytes.toString('utf8', start, end);
    const { encodingAdvice } = this.#options;
    if (text.includes('\uFFFD') && !isUtf8(this.#bytes.subarray(start, end))) {
      throw this.#refuse(`this is not UTF-8 text. ${encodingAdvice}`);
    }
    if (this.#line === 1 && text.includes('\0')) {
      throw this.#refuse(`a NUL byte suggests binary data or UTF-16. ${encodingAdvice}`);
    }
    return text;
  }

  #checkSize(rowBytes: number): void {
    if (rowBytes <= ROW_BYTES_MAX) return;
    const advice = this.#isInQuotes ? 'Look for a quote that is not closed.' : 'Put each record on a line.';
    throw this.#refuse(`this line is over the limit of ${ROW_BYTES_MAX / 2 ** 20} MiB. ${advice}`);
  }

  #refuse(problem: string): InputError {
    return badLine(this.#options.origin, this.#line, problem);
  }
}
