const codeOf = (character: string): number => character.charCodeAt(0);
const QUOTE = codeOf('"');
const BACKSLASH = codeOf('\\');
const CLOSING_BRACE = codeOf('}');
const ZERO = codeOf('0');
const SPACE = codeOf(' ');
const TILDE = codeOf('~');

/** A number holds that many exactly. */
const DIGITS_MAX = 15;
const FIELDS_MAX = 32;
/** Learning costs more than parsing, so a topic of many shapes must not do it for each record. */
const LEARN_EVERY = 1_024;
const WORDS = [true, false, null].map((value) => ({ value, bytes: Buffer.from(String(value)) }));

/**
 * Reads flat records with the fields of an earlier one straight from their bytes, as JSON.parse would.
 * It gives up on all but whole numbers, plain ASCII, booleans and null, and on any space between them.
 */
export class JsonReader {
  /** `lead` is what stands before the value, such as `,"price":`. */
  #fields: readonly { readonly name: string; readonly lead: Buffer }[] = [];
  #blank: Record<string, unknown> = {};
  #misses = 0;
  #position = 0;

  tryRead(bytes: Buffer): object | undefined {
    if (this.#fields.length === 0) return undefined;
    const record = { ...this.#blank };
    this.#position = 0;
    for (const { name, lead } of this.#fields) {
      const value = this.#skip(bytes, lead) ? this.#value(bytes) : undefined;
      if (value === undefined) return undefined;
      record[name] = value;
    }
    return this.#position === bytes.length - 1 && bytes[this.#position] === CLOSING_BRACE
      ? record
      : undefined;
  }

  /** Takes a message that `tryRead` gave up on, and its record. */
  learn(bytes: Buffer, record: unknown): void {
    if (this.#misses++ % LEARN_EVERY !== 0) return;
    const names =
      typeof record === 'object' && record !== null ? Object.keys(record).slice(0, FIELDS_MAX) : [];
    this.#fields = names.map((name, index) => ({
      name,
      lead: Buffer.from(`${index === 0 ? '{' : ','}${JSON.stringify(name)}:`),
    }));
    // Copying it keeps a field named __proto__ an ordinary field.
    this.#blank = Object.fromEntries(names.map((name) => [name, null]));
    if (!this.tryRead(bytes)) this.#fields = [];
  }

  #skip(bytes: Buffer, expected: Buffer): boolean {
    const start = this.#position;
    if (start + expected.length >= bytes.length) return false;
    for (let index = 0; index < expected.length; index++) {
      if (bytes[start + index] !== expected[index]) return false;
    }
    this.#position += expected.length;
    return true;
  }

  #value(bytes: Buffer): unknown {
    const start = this.#position;
    if (bytes[start] === QUOTE) return this.#string(bytes, start + 1);

    let number = 0;
    let end = start;
    for (; end < bytes.length; end++) {
      const digit = (bytes[end] as number) - ZERO;
      if (digit < 0 || digit > 9) break;
      number = number * 10 + digit;
    }
    if (end === start) return WORDS.find((word) => this.#skip(bytes, word.bytes))?.value;
    if (end - start > DIGITS_MAX || (bytes[start] === ZERO && end - start > 1)) return undefined;
    this.#position = end;
    return number;
  }

  #string(bytes: Buffer, start: number): string | undefined {
    for (let end = start; end < bytes.length; end++) {
      const code = bytes[end] as number;
      if (code < SPACE || code > TILDE || code === BACKSLASH) return undefined;
      if (code !== QUOTE) continue;
      this.#position = end + 1;
      return bytes.toString('latin1', start, end);
    }
    return undefined;
  }
}
