// Finds where rows end in UTF-8. The result is the same however the bytes are divided into chunks.
export const LF = 0x0a;
export const CR = 0x0d;
const QUOTE = 0x22;
const SPACE = 0x20;

export interface RowEnds {
  /** `innerBreaks` counts the line breaks inside the open row so far. */
  readonly innerBreaks: number;
  readonly isInQuotes: boolean;
  /**
   * Returns the index of the LF or CR that ends the open row, or -1. Callers pass each byte once, and never
   * half a CRLF.
   */
  find(bytes: Buffer, start: number, end: number): number;
  beginRow(): void;
}

export class LineEnds implements RowEnds {
  readonly innerBreaks = 0;
  readonly isInQuotes = false;

  find(bytes: Buffer, start: number, end: number): number {
    for (let index = start; index < end; index++) {
      const byte = bytes[index];
      if (byte === LF || byte === CR) return index;
    }
    return -1;
  }

  beginRow(): void {}
}

const FIELD_START = 0;
const UNQUOTED = 1;
const QUOTED = 2;
/** In this state, the quote that was just read closes the field, unless another follows at once. */
const AFTER_QUOTE = 3;

/** A quote opens only at the start of a field, as in `splitFields`. So `5" pipe` does not swallow the next rows. */
export class CsvRowEnds implements RowEnds {
  innerBreaks = 0;
  readonly #delimiter: Buffer;
  #state = FIELD_START;
  /** This counts the bytes of the delimiter that have just been matched. */
  #matched = 0;

  constructor(delimiter: string) {
    this.#delimiter = Buffer.from(delimiter);
  }

  get isInQuotes(): boolean {
    return this.#state === QUOTED;
  }

  find(bytes: Buffer, start: number, end: number): number {
    const delimiter = this.#delimiter;
    let state = this.#state;
    let matched = this.#matched;
    for (let index = start; index < end; index++) {
      const byte = bytes[index];
      if (state === QUOTED) {
        if (byte === QUOTE) state = AFTER_QUOTE;
        else if (byte === CR || (byte === LF && bytes[index - 1] !== CR)) this.innerBreaks++;
        continue;
      }
      if (byte === LF || byte === CR) {
        this.#state = state;
        return index;
      }
      matched = byte === delimiter[matched] ? matched + 1 : 0;
      if (matched === delimiter.length) {
        matched = 0;
        state = FIELD_START;
      } else if (byte === QUOTE && state !== UNQUOTED) state = QUOTED;
      else if (byte !== SPACE || state !== FIELD_START) state = UNQUOTED;
    }
    this.#state = state;
    this.#matched = matched;
    return -1;
  }

  beginRow(): void {
    this.innerBreaks = 0;
    this.#state = FIELD_START;
    this.#matched = 0;
  }
}
