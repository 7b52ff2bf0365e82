import { CsvError, parse } from 'csv-parse/sync';
import { show } from '../options.js';
import { badLine, type Row } from './rows.js';

/** What the top of a file says about its rows. Kept in checkpoints. */
export interface CsvLayout {
  readonly delimiter?: string;
  readonly columns?: readonly string[];
}

const COMMON_DELIMITERS = [',', ';', '\t', '|'];
/** Excel's way to name the delimiter, above the header. */
const DELIMITER_LINE = /^sep=(.)$/i;

/** Turns the rows of one file into objects of strings. Blank lines are skipped. */
export class CsvParser {
  readonly #origin: string;
  #layout: CsvLayout;

  constructor(origin: string, layout: CsvLayout) {
    this.#origin = origin;
    this.#layout = layout;
  }

  get layout(): CsvLayout {
    return this.#layout;
  }

  parse(allRows: readonly Row[]): Record<string, string>[] {
    const rows = allRows.filter(({ text }) => !/^ *$/.test(text));
    while (!this.#layout.columns) {
      const row = rows.shift();
      if (!row) return [];
      this.#layout = this.#readHeader(row);
    }
    const { columns, delimiter = ',' } = this.#layout;
    // Copying it gives every record one shape, and keeps a column named __proto__ an ordinary field.
    const blank = Object.fromEntries(columns.map((column) => [column, '']));

    return this.#split(rows, delimiter).map((fields, rowIndex) => {
      if (fields.length !== columns.length) {
        const counts = `this row has ${fields.length} fields, but the columns are ${columns.length}: ${show(columns)}.`;
        const advice = `The header must be the first row, and a field that holds ${show(delimiter)} needs quotes.`;
        throw badLine(this.#origin, rows[rowIndex]?.line ?? 0, `${counts} ${advice}`);
      }
      const record = { ...blank };
      columns.forEach((column, index) => (record[column] = fields[index] ?? ''));
      return record;
    });
  }

  #readHeader(row: Row): CsvLayout {
    const named = DELIMITER_LINE.exec(row.text)?.[1];
    if (named !== undefined) return { delimiter: this.#layout.delimiter ?? named };

    const delimiter = this.#layout.delimiter ?? this.#detectDelimiter(row);
    const [names = []] = this.#split([row], delimiter);
    const columns = names.map((name) => name.trim());
    const seen = new Set<string>();
    for (const column of columns) {
      if (seen.has(column)) {
        const name = column === '' ? 'without a name' : `named ${show(column)}`;
        const advice = 'Start the file with one row of distinct names, or set "columns" if it has no header.';
        throw badLine(this.#origin, row.line, `the header has two columns ${name}. ${advice}`);
      }
      seen.add(column);
    }
    return { delimiter, columns };
  }

  #detectDelimiter({ text, line }: Row): string {
    const unquoted = text.replace(/"[^"]*"/g, '');
    const found = COMMON_DELIMITERS.filter((delimiter) => unquoted.includes(delimiter));
    if (found.length <= 1) return found[0] ?? ',';
    throw badLine(this.#origin, line, `the header holds ${found.map(show).join(' and ')}. Set "delimiter".`);
  }

  /** Gives the fields of each row. */
  #split(rows: readonly Row[], delimiter: string): string[][] {
    try {
      const csv = rows.map(({ text }) => text).join('\n');
      return parse(csv, { delimiter, record_delimiter: '\n', relax_column_count: true });
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      const problem = error.code === 'CSV_QUOTE_NOT_CLOSED' ? 'is not closed' : 'stands inside a field';
      const advice = 'Put the whole field in quotes, and double each quote within it.';
      throw badLine(this.#origin, rows[Number(error.records)]?.line ?? 0, `a quote ${problem}. ${advice}`);
    }
  }
}
