import { show } from '../options.js';
import { toJson, toText } from './json.js';

/** Turns the records of one subtask into lines, without their line breaks. */
export interface Printer {
  line(record: unknown): string;
  /** What each file starts with. Known once `line` has been called. */
  readonly header?: string;
}

export const textPrinter: Printer = { line: toText };
export const jsonPrinter: Printer = { line: toJson };

/** Objects go under a header. Arrays are rows as they are, and have one only if columns are given. */
export class CsvPrinter implements Printer {
  readonly #delimiter: string;
  readonly #isChosen: boolean;
  #columns: readonly string[] | undefined;

  constructor(delimiter = ',', columns?: readonly string[]) {
    this.#delimiter = delimiter;
    this.#columns = columns;
    this.#isChosen = columns !== undefined;
  }

  get header(): string | undefined {
    // Readers find the delimiter from the header, so nothing else in it may look like one.
    return this.#columns
      ?.map((name) => (/^$|[,;\t|]/.test(name) ? quoted(name) : this.#quote(name)))
      .join(this.#delimiter);
  }

  line(record: unknown): string {
    if (typeof record !== 'object' || record === null || record instanceof Map || record instanceof Set) {
      throw new TypeError(`A CSV row must be a plain object or an array, but got ${show(record)}.`);
    }
    if (!Array.isArray(record)) return this.#join(this.#fieldsOf(record));
    if (this.#columns && record.length !== this.#columns.length) {
      throw new TypeError(`The row ${show(record)} does not fit the columns ${show(this.#columns)}.`);
    }
    return this.#join(record);
  }

  #fieldsOf(record: object): unknown[] {
    const names = Object.keys(record);
    const columns = (this.#columns ??= names);
    if (!this.#isChosen) {
      const extra = names.find((name, index) => name !== columns[index] && !columns.includes(name));
      if (extra !== undefined) {
        throw new TypeError(
          `The field "${extra}" is not among the CSV columns, which the first record set: ${show(columns)}. ` +
            'List all columns in the option "columns".',
        );
      }
    }
    return columns.map((column): unknown => Reflect.get(record, column));
  }

  #join(values: readonly unknown[]): string {
    const row = values.map((value) => this.#quote(toField(value))).join(this.#delimiter);
    // Readers skip a blank line.
    return row.trim() === '' && values.length <= 1 ? quoted(row) : row;
  }

  #quote(field: string): string {
    const needsQuotes = /["\r\n]/.test(field) || field.includes(this.#delimiter);
    return needsQuotes ? quoted(field) : field;
  }
}

function quoted(field: string): string {
  return `"${field.replaceAll('"', '""')}"`;
}

function toField(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  return value instanceof Date ? value.toISOString() : toText(value);
}
