// Tells the header from a title above it and from data, and throws if that is ambiguous.
import { tableIn, type SampleRow } from './csv-sample.js';
import { badLine } from './rows.js';

/** This matches a number, a date or a time. */
const VALUE = /^[-+$€£]?\d[\d.,:/ TZ+%-]*$/;
/** Columns are often named after years. */
const YEAR = /^(19|20)\d\d$/;

/** `sample` starts with `first`. */
export function findHeader(first: SampleRow, sample: readonly SampleRow[], origin: string): SampleRow {
  const header = headerBelowTitle(first, sample, origin) ?? first;
  const next = sample[sample.indexOf(header) + 1];
  const isLikeNext = (cell: string, index: number): boolean =>
    formOf(cell) === formOf(next?.cells[index] ?? '');
  if (!header.cells.some((cell, index) => isValue(cell) && isLikeNext(cell, index))) return header;
  throw badLine(
    origin,
    header.line,
    'this looks like data, and not like a header. ' +
      `Set "columns" if the file has no header, or "headerLine" to ${header.line} if this is one.`,
  );
}

function headerBelowTitle(
  first: SampleRow,
  sample: readonly SampleRow[],
  origin: string,
): SampleRow | undefined {
  const table = tableIn(sample);
  // The first column may go without a name, as the index of a data frame does.
  const needsName = (index: number): boolean => index > 0 && table.some(({ cells }) => cells[index] !== '');
  const header = table.find(({ cells }) => cells.every((cell, index) => cell !== '' || !needsName(index)));
  if (!header || header === first || !looksLikeNames(header)) return undefined;

  const above = sample.filter(({ line }) => line < header.line);
  const below = table.filter(({ line }) => line > header.line);
  // Spreadsheets fill a title's row up with delimiters.
  const isFilledUp = above.every(({ cells }) => cells.length === header.cells.length);
  if (below.length === 0 && !isFilledUp) return undefined;

  const isOverValues = below.some(({ cells }) => cells.some((cell) => VALUE.test(cell)));
  const areSingleCells = above.every((row) => filledIn(row).length <= 1);
  const isTitle = areSingleCells
    ? isFilledUp || header.followsEmptyRow || isOverValues
    : header.followsEmptyRow && isOverValues;
  if (isTitle || above.every(({ text }) => text.startsWith('#'))) return header;
  throw badLine(
    origin,
    first.line,
    `this may be the header, or a title above the header in line ${header.line}. ` +
      `Set "headerLine" to ${first.line} or ${header.line}.`,
  );
}

function looksLikeNames(row: SampleRow): boolean {
  const names = filledIn(row);
  return new Set(names).size === names.length && !names.some(isValue);
}

function filledIn({ cells }: SampleRow): string[] {
  return cells.filter((cell) => cell !== '');
}

function isValue(cell: string): boolean {
  return VALUE.test(cell) && !YEAR.test(cell);
}

function formOf(cell: string): string {
  return cell.replace(/\d+/g, '0');
}
