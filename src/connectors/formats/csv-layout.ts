import { InputError } from '../../support/errors.js';
import { show } from '../../support/record-text.js';
import { splitFields } from './csv-fields.js';
import { findHeader } from './csv-header.js';
import { sampleOf, tableIn, type CsvHead, type SampleRow } from './csv-sample.js';
import { BadRow } from './parse-rows.js';
import { badLine } from './rows.js';

export interface CsvOptions {
  readonly delimiter?: string | undefined;
  readonly columns?: readonly string[] | undefined;
  /** The rows up to and including `headerLine` are not records. */
  readonly headerLine?: number | undefined;
}

/** A `CsvLayout` is what the start of a file says about its rows. It is stored in checkpoints. */
export interface CsvLayout extends CsvOptions {
  /** `unused` holds the indexes of the columns that have neither a name nor values. */
  readonly unused?: readonly number[];
  /**
   * `isPadded` is set if the header has spaces around its delimiters, so those in other rows are not data
   * either.
   */
  readonly isPadded?: boolean;
}

const COMMON_DELIMITERS = [',', ';', '\t', '|'];
/** Excel names the delimiter in such a line above the header. */
const DELIMITER_LINE = /^sep=(.)$/i;

/** `onTitle` is called with the header's line if there is text above it that the options did not announce. */
export function findLayout(head: CsvHead, options: CsvOptions, onTitle: (line: number) => void): CsvLayout {
  const { origin } = head;
  const [top] = sampleOf(head, ',', 1);
  const named = DELIMITER_LINE.exec(top?.text ?? '')?.[1];
  const linesAbove = top && named !== undefined ? top.line : 0;
  const fromLine = options.headerLine ?? linesAbove + 1;
  const given = options.delimiter ?? named;
  const delimiter = given ?? findDelimiter(head, fromLine, options);
  const { columns, headerLine } = options;
  if (columns) return { delimiter, columns, headerLine: headerLine ?? linesAbove };

  const sample = sampleOf(head, delimiter, fromLine);
  const [first] = sample;
  if (!first && head.isWholeFile && (!top || headerLine === undefined)) {
    return { delimiter, columns: [], headerLine: linesAbove };
  }
  if (headerLine !== undefined && first?.line !== headerLine) {
    throw badLine(origin, headerLine, 'there is no header here. Check "headerLine", which counts from 1.');
  }
  if (!first)
    throw new InputError(`${origin} has no whole header near its top. Look for a quote that is not closed.`);

  const header = headerLine === undefined ? findHeader(first, sample, origin) : first;
  if (header !== first) onTitle(header.line);
  // In a file of one column, a character within the values is not a delimiter.
  return layoutOf(header, sample, header.cells.length > 1 ? delimiter : (given ?? ','), origin);
}

function findDelimiter(head: CsvHead, fromLine: number, { columns, headerLine }: CsvOptions): string {
  const readings = COMMON_DELIMITERS.map((delimiter) => {
    const sample = sampleOf(head, delimiter, fromLine);
    const [firstWidth = 0, secondWidth = firstWidth] = sample.map(({ cells }) => cells.length);
    return { delimiter, firstWidth, secondWidth, tableRows: tableIn(sample).length, line: sample[0]?.line };
  });
  if (columns) return readings.find(({ firstWidth }) => firstWidth === columns.length)?.delimiter ?? ',';

  const inFirstRow = readings.filter(({ firstWidth }) => firstWidth > 1);
  const [only] = inFirstRow;
  if (only && inFirstRow.length === 1 && only.secondWidth === only.firstWidth) return only.delimiter;

  // The first row may be a title, or have a comma in a name. The delimiter is what makes the most rows alike.
  const possible = headerLine === undefined ? readings : inFirstRow;
  const most = Math.max(...possible.map(({ tableRows }) => tableRows));
  const [best, ...alternatives] =
    most > 0 ? possible.filter(({ tableRows }) => tableRows === most) : inFirstRow;
  if (!best || alternatives.length === 0) return best?.delimiter ?? ',';
  const shown = [best, ...alternatives].map(({ delimiter }) => show(delimiter)).join(' and ');
  throw badLine(head.origin, best.line ?? 1, `${shown} could each be the delimiter. Set "delimiter".`);
}

function layoutOf(
  header: SampleRow,
  sample: readonly SampleRow[],
  delimiter: string,
  origin: string,
): CsvLayout {
  const { cells: columns, line, problem } = header;
  if (problem !== undefined) throw badLine(origin, line, problem);

  const rows = sample.filter((row) => row.line > line && row.cells.length === columns.length);
  const isUnused = (index: number): boolean =>
    columns[index] === '' && rows.every(({ cells }) => !cells[index]);
  const unused = [...columns.keys()].filter(isUnused);

  const seen = new Set<string>();
  for (const column of columns.filter((_, index) => !unused.includes(index))) {
    if (seen.has(column)) {
      const name = column === '' ? 'without a name' : `named ${show(column)}`;
      const advice = 'Set "headerLine" if the header is another line. With it, "columns" replaces the names.';
      throw badLine(origin, line, `the header has two columns ${name}. ${advice}`);
    }
    seen.add(column);
  }
  return { delimiter, columns, headerLine: line, unused, isPadded: hasPadding(header, delimiter) };
}

function hasPadding({ text }: SampleRow, delimiter: string): boolean {
  // The spaces beside a quoted name are not part of its field, so they would not show.
  const fields = splitFields(text.replace(/"[^"]*"/g, 'name'), delimiter);
  if (fields instanceof BadRow || fields.length === 1) return false;
  return fields.slice(1).every((field, before) => field.startsWith(' ') || fields[before]?.endsWith(' '));
}
