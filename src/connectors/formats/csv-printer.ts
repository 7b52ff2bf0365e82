import { describeField, PROMISE_ADVICE, type FieldPath, type OnChange } from '../../support/field-changes.js';
import { isCompiling } from '../../support/generated-code.js';
import { fieldNamed, reportHiddenContent } from '../../support/hidden-content.js';
import { toJsonValue } from '../../support/json-value.js';
import { isThenable } from '../../support/promises.js';
import { reportLoneSurrogate, show } from '../../support/record-text.js';
import { REFUSED } from './bytes/output.js';
import { compileCsvEncoder } from './csv-encoder.js';
import { needsQuotes, quoted, startsLikeFormula } from './csv-text.js';
import type { Encode, Printer } from './printers.js';

export interface CsvPrinterOptions {
  readonly delimiter: string | undefined;
  readonly columns: readonly string[] | undefined;
  /**
   * If `escapeFormulas` is undefined, formulas are escaped with a warning, since the job's author may not
   * expect that.
   */
  readonly escapeFormulas: boolean | undefined;
}

const ANY_DELIMITER = /[,;\t|]/;

/**
 * A `CsvPrinter` writes objects under a header. Arrays are written as they are, with a header only if columns
 * are given.
 */
export class CsvPrinter implements Printer {
  readonly #delimiter: string;
  readonly #isChosen: boolean;
  readonly #escapeFormulas: boolean | undefined;
  readonly #onChange: OnChange;
  /** This array records what the first empty field of each column stood for. */
  readonly #firstEmpty: ('' | null)[] = [];
  #columns: readonly string[] | undefined;
  #encode: Encode | undefined;

  constructor({ delimiter = ',', columns, escapeFormulas }: CsvPrinterOptions, onChange: OnChange) {
    this.#escapeFormulas = escapeFormulas;
    this.#delimiter = delimiter;
    this.#columns = columns;
    this.#isChosen = columns !== undefined;
    this.#onChange = onChange;
  }

  get header(): string | undefined {
    // Readers find the delimiter from the header, so nothing else in it may look like one.
    return this.#columns
      ?.map((name, column) => this.#textField(name, column))
      .map((name) => (name === '' || ANY_DELIMITER.test(name) ? quoted(name) : this.#quote(name)))
      .join(this.#delimiter);
  }

  line(record: unknown): string {
    if (typeof record !== 'object' || record === null || record instanceof Map || record instanceof Set) {
      throw new TypeError(`A CSV row must be a plain object or an array, but got ${show(record)}.`);
    }
    if (!Array.isArray(record)) return this.#join(this.#valuesOf(record));
    if (this.#columns && record.length !== this.#columns.length) {
      throw new TypeError(`The row ${show(record)} does not fit the columns ${show(this.#columns)}.`);
    }
    // The spread fills the holes of a sparse array.
    return this.#join([...record]);
  }

  encode(record: unknown, bytes: Buffer, offset: number): number {
    if (!this.#columns) return REFUSED;
    this.#encode ??= this.#encoderFor(this.#columns) ?? (() => REFUSED);
    return this.#encode(record, bytes, offset);
  }

  #encoderFor(columns: readonly string[]): Encode | undefined {
    if (!isCompiling()) return undefined;
    return compileCsvEncoder({
      columns,
      isChosen: this.#isChosen,
      delimiter: this.#delimiter,
      escapesFormulas: this.#escapeFormulas !== false,
      firstEmpty: this.#firstEmpty,
    });
  }

  #valuesOf(record: object): unknown[] {
    if (isThenable(record)) throw writeError([], 'is a promise', PROMISE_ADVICE);
    const columns = (this.#columns ??= Object.keys(record));
    if (!this.#isChosen) this.#checkAllAreColumns(record, columns);
    return columns.map((name) => {
      const value = fieldNamed(record, name);
      if (value === undefined && this.#isChosen && !Object.hasOwn(record, name)) {
        const problem = 'is among the "columns", but a record lacks it, so it is written as empty';
        this.#onChange([name], problem, 'Check its spelling, or set it to null.');
      }
      return value;
    });
  }

  #checkAllAreColumns(record: object, columns: readonly string[]): void {
    reportHiddenContent(record, [], this.#onChange);
    const extra = Object.keys(record).find(
      (name, index) => name !== columns[index] && !columns.includes(name),
    );
    if (extra === undefined) return;
    throw new TypeError(
      `The field "${extra}" is not among the CSV columns, which the first record set: ${show(columns)}. ` +
        'List all columns in the option "columns".',
    );
  }

  #join(values: readonly unknown[]): string {
    const fields = values.map((value, column) => this.#fieldOf(value, column));
    // Readers skip a row that looks empty.
    if (fields.every((field) => field.trim() === '')) return fields.map(quoted).join(this.#delimiter) || '""';
    // A header of one column shows no delimiter, so readers look for one in the rows.
    if (fields.length === 1 && fields.some((field) => ANY_DELIMITER.test(field)))
      return quoted(fields.join());
    return fields.map((field) => this.#quote(field)).join(this.#delimiter);
  }

  #fieldOf(value: unknown, column: number): string {
    if (value === undefined || value === null || value === '') return this.#emptyField(value ?? null, column);
    if (typeof value === 'string') return this.#textField(value, column);
    if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean')
      return String(value);
    if (value instanceof Date) {
      if (!Number.isNaN(value.getTime())) return value.toISOString();
      throw writeError(this.#pathOf(column), 'is an invalid Date', 'Set it to null or a string.');
    }

    const path = this.#pathOf(column);
    const json = toJsonValue(value, { onChange: this.#onChange, path });
    if (json === undefined)
      throw writeError(path, `is ${show(value)}`, 'Remove it, or leave it out of "columns".');
    // The toJSON of a decimal or a URL gives a string, which needs no quotes of JSON's.
    return typeof json === 'string' ? this.#textField(json, column) : JSON.stringify(json);
  }

  #emptyField(value: '' | null, column: number): string {
    const first = this.#firstEmpty[column];
    if (first === undefined) this.#firstEmpty[column] = value;
    else if (first !== value) {
      const problem =
        'is an empty string in some records and has no value in others, and CSV writes both alike';
      this.#onChange(this.#pathOf(column), problem, "If the difference matters, use the format 'jsonl'.");
    }
    return '';
  }

  #textField(text: string, column: number): string {
    if (!text.isWellFormed()) reportLoneSurrogate(this.#pathOf(column), this.#onChange);
    if (this.#escapeFormulas === false || !startsLikeFormula(text)) return text;
    if (this.#escapeFormulas === undefined) {
      const problem = 'starts like a formula, so it is written with an apostrophe before it';
      const advice = 'Set "escapeFormulas" to true for spreadsheets, or to false to keep the text as it is.';
      this.#onChange(this.#pathOf(column), problem, advice);
    }
    return `'${text}`;
  }

  #pathOf(column: number): FieldPath {
    return [this.#columns?.[column] ?? column];
  }

  #quote(field: string): string {
    return needsQuotes(field, this.#delimiter) ? quoted(field) : field;
  }
}

function writeError(path: FieldPath, problem: string, advice: string): TypeError {
  return new TypeError(`Cannot write CSV: ${describeField(path)} ${problem}. ${advice}`);
}
