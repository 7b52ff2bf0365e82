// Generates the writer of CSV rows for given columns. It takes plain objects with scalar fields of which
// `CsvPrinter` has nothing to report, and refuses all others.
import { compile, literal } from '../../support/generated-code.js';
import {
  beginRecord,
  isPlainDate,
  output,
  REFUSED,
  writeNumber,
  writeShortAscii,
  writeText,
} from './bytes/output.js';
import { needsQuotes, quoted, startsLikeFormula } from './csv-text.js';
import type { Encode } from './printers.js';

const COLUMNS_MAX = 512;
/** These delimiters are one byte, and occur in no number, boolean or date. */
const SIMPLE_DELIMITER = /^[,;\t|^~]$/;
/** Native code copies longer strings faster. */
const SHORT_STRING_MAX = 48;
const QUOTE = 0x22;

export interface CsvRowRules {
  readonly columns: readonly string[];
  /** With `isChosen`, a record may have fields besides the columns. */
  readonly isChosen: boolean;
  readonly delimiter: string;
  readonly escapesFormulas: boolean;
  /** `firstEmpty` is the printer's record of what the first empty field of each column stood for. */
  readonly firstEmpty: readonly ('' | null)[];
}

export function compileCsvEncoder(rules: CsvRowRules): Encode | undefined {
  const { columns, isChosen, delimiter, escapesFormulas, firstEmpty } = rules;
  // A single column has rules of its own for quotes.
  if (columns.length < 2 || columns.length > COLUMNS_MAX || !SIMPLE_DELIMITER.test(delimiter))
    return undefined;

  const separator = delimiter.charCodeAt(0);
  const fields = columns.map(
    (name, column) => `
  if (p > limit) return ${REFUSED};
  value = ${isChosen ? '' : `values[${column}] !== undefined ? values[${column}] : `}record[${literal(name)}];
  if (value === '' || value === null${isChosen ? '' : ' || value === undefined'}) {
    if (firstEmpty[${column}] !== (value ?? null)) return ${REFUSED};
  } else {
    p = typeof value === 'string' ? writeString(value, p, ${separator}, ${escapesFormulas}) : writeScalar(value, p);
    if (p < 0) return p;
  }`,
  );
  // In Node 20, each result of a spread has a hidden class of its own, and only a loop reads it quickly.
  const collectValues = `const values = new Array(${columns.length});
  let next = 0;
  for (const name in record) {
    const column = name === columns[next] ? next : indexes.get(name);
    if (column === undefined) return ${REFUSED};
    values[column] = record[name];
    next = column + 1;
  }`;
  // Reading "then" first tells V8 the record's hidden class, and with it the prototype.
  const body = `return function encode(record, bytes, offset) {
  if (typeof record !== 'object' || record === null || typeof record.then === 'function') return ${REFUSED};
  if (Object.getPrototypeOf(record) !== Object.prototype || Array.isArray(record)) return ${REFUSED};
  ${isChosen ? '' : collectValues}
  beginRecord(bytes, offset);
  const { limit } = output;
  let p = offset, value;${fields.join(`\n  bytes[p++] = ${separator};`)}
  return hasContent(offset, p, ${separator}) ? p : ${REFUSED};
};`;
  const indexes = new Map(columns.map((name, column) => [name, column]));
  const helpers = { beginRecord, hasContent, writeScalar, writeString };
  return compile('CSV encoder', body, {
    columns,
    indexes,
    firstEmpty,
    output,
    ...helpers,
  }) as Encode;
}

function writeScalar(value: unknown, start: number): number {
  if (typeof value === 'number') return writeNumber(value, start);
  if (typeof value === 'boolean') return writeShortAscii(value ? 'true' : 'false', start);
  if (typeof value === 'bigint') return writeText(String(value), start);
  return isPlainDate(value) ? writeShortAscii(value.toISOString(), start) : REFUSED;
}

function writeString(text: string, start: number, separator: number, escapesFormulas: boolean): number {
  const first = text.charCodeAt(0);
  const isLetterOrDigit = first > 0x40 ? first < 0x80 : first >= 0x30 && first <= 0x39;
  if (escapesFormulas && !isLetterOrDigit && startsLikeFormula(text)) return REFUSED;

  const { length } = text;
  if (start + length > output.limit) return REFUSED;
  if (length > SHORT_STRING_MAX) return writeAnyString(text, start, separator);
  const { bytes } = output;
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index);
    if (code < 0x20 || code >= 0x80 || code === QUOTE || code === separator)
      return writeAnyString(text, start, separator);
    bytes[start + index] = code;
  }
  return start + length;
}

function writeAnyString(text: string, start: number, separator: number): number {
  if (!text.isWellFormed()) return REFUSED;
  return writeText(needsQuotes(text, String.fromCharCode(separator)) ? quoted(text) : text, start);
}

/** Returns true only if a field is certain to hold more than white space, so that no reader skips the row. */
function hasContent(start: number, end: number, separator: number): boolean {
  for (let index = start; index < end; index++) {
    const byte = output.bytes[index] as number;
    if (byte > QUOTE && byte < 0x80 && byte !== separator) return true;
  }
  return false;
}
