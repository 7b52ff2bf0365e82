import { BadRow } from './parse-rows.js';

const QUOTE_ADVICE = 'Put the whole field in quotes, and double each quote within it.';

/**
 * Splits one row into fields, by RFC 4180. As in spreadsheets, a quote inside an unquoted field is text.
 * Spaces around a quoted field never count, and with `isPadded` nor do those around an unquoted one.
 */
export function splitFields(row: string, delimiter: string, isPadded = false): string[] | BadRow {
  if (!isPadded && !row.includes('"')) return row.split(delimiter);

  const fields: string[] = [];
  for (let start = 0; start <= row.length;) {
    const first = skipSpaces(row, start, delimiter);
    let end: number;
    if (row[first] === '"') {
      const closing = closingQuote(row, first);
      if (closing === -1) return new BadRow(`a quote is not closed. ${QUOTE_ADVICE}`);
      end = skipSpaces(row, closing + 1, delimiter);
      if (end < row.length && row[end] !== delimiter) {
        return new BadRow(`text follows the quote that closes a field. ${QUOTE_ADVICE}`);
      }
      fields.push(row.slice(first + 1, closing).replaceAll('""', '"'));
    } else {
      const next = row.indexOf(delimiter, start);
      end = next === -1 ? row.length : next;
      fields.push(isPadded ? row.slice(start, end).trim() : row.slice(start, end));
    }
    start = end + 1;
  }
  return fields;
}

/** Spreadsheets save an empty row as nothing but delimiters. `""` is a value, though an empty one. */
export function isEmptyRow(row: string, delimiter: string): boolean {
  for (const character of row) if (character !== delimiter && character.trim() !== '') return false;
  return true;
}

function skipSpaces(row: string, start: number, delimiter: string): number {
  let index = start;
  while (row[index] === ' ' && delimiter !== ' ') index++;
  return index;
}

function closingQuote(row: string, opening: number): number {
  let index = row.indexOf('"', opening + 1);
  while (index !== -1 && row[index + 1] === '"') index = row.indexOf('"', index + 2);
  return index;
}
