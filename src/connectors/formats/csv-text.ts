// The rules by which text is written as a CSV field.

/** A spreadsheet runs a cell that starts like this. Some also accept the full-width signs. */
const FORMULA_START = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
/**
 * A negative number is not escaped: a CSV source reads every value as text, and its numbers must stay
 * numbers.
 */
const NEGATIVE_NUMBER = /^-\d+(?:[.,]\d+)?(?:e[+-]?\d+)?$/i;

export function startsLikeFormula(text: string): boolean {
  return FORMULA_START.test(text) && !NEGATIVE_NUMBER.test(text);
}

export function needsQuotes(field: string, delimiter: string): boolean {
  return /["\r\n]/.test(field) || field.includes(delimiter);
}

export function quoted(field: string): string {
  return `"${field.replaceAll('"', '""')}"`;
}
