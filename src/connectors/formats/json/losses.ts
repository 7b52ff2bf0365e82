// Finds what JSON.parse drops silently: all but the last of the fields with one name, and the digits that a
// double lacks.
import { describeField, type OnChange } from '../../../support/field-changes.js';
import type { ValueSummary } from './summary.js';

/** A token is a string (with the colon that makes it a name), a number, or punctuation. */
const TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|-?\d[\d.eE+-]*|[[\]{},]/g;
/** A double holds any 15 digits. V8 searches ten times faster for a repeated class than for a counted one. */
const LONG_NUMBER = new RegExp(`${'[\\d.]'.repeat(16)}[\\d.]*(?:[eE][+-]?\\d+)?`, 'g');
/** Near zero a double holds fewer digits, and in the end none. */
const TINY_EXPONENT = /[eE]-\d\d\d+(?:[\s,\]}]|$)/;
const PRECISION_MAX = 100;
const QUOTE = '"'.charCodeAt(0);
const SPACE = ' '.charCodeAt(0);

/** This quick test has false positives, but misses no loss. */
export function mayHaveLosses(text: string, summary: ValueSummary): boolean {
  if (summary.hasInfinity || (summary.hasTinyNumber && TINY_EXPONENT.test(text))) return true;
  return countNameEnds(text) > summary.fieldCount || hasRoundedLongNumber(text);
}

/** Counts every colon that ends a name, and the rare one in a string that looks as if it did. */
function countNameEnds(text: string): number {
  let count = 0;
  for (let colon = text.indexOf(':'); colon !== -1; colon = text.indexOf(':', colon + 1)) {
    let before = colon - 1;
    while (text.charCodeAt(before) <= SPACE) before--;
    if (text.charCodeAt(before) === QUOTE) count++;
  }
  return count;
}

function hasRoundedLongNumber(text: string): boolean {
  LONG_NUMBER.lastIndex = 0;
  for (let match = LONG_NUMBER.exec(text); match; match = LONG_NUMBER.exec(text)) {
    const isInString = text.charCodeAt(match.index - 1) === QUOTE;
    if (!isInString && isRounded(match[0])) return true;
  }
  return false;
}

/** Reports the losses in valid JSON. Throws for a number that is too large for a double. */
export function reportLosses(text: string, onChange: OnChange): void {
  const path: (string | number)[] = [];
  /** This stack holds the names so far of each open object, and undefined for an array. */
  const open: (Set<string> | undefined)[] = [];
  for (const [token, string, colon] of text.matchAll(TOKEN)) {
    if (token === '{' || token === '[') {
      open.push(token === '{' ? new Set() : undefined);
      path.push(0);
    } else if (token === '}' || token === ']') {
      open.pop();
      path.pop();
    } else if (token === ',') {
      if (!open.at(-1)) (path[path.length - 1] as number)++;
    } else if (string === undefined) {
      checkNumber(token, path, onChange);
    } else if (colon) {
      const name = JSON.parse(string) as string;
      path[path.length - 1] = name;
      if (open.at(-1)?.has(name)) {
        onChange(
          path,
          'occurs twice in one object, and only its last value is read',
          'Give each field one name.',
        );
      }
      open.at(-1)?.add(name);
    }
  }
}

function checkNumber(token: string, path: readonly (string | number)[], onChange: OnChange): void {
  if (!isRounded(token)) return;
  const value = Number(token);
  if (!Number.isFinite(value))
    throw new RangeError(`${describeField(path)} is a number too large to be held`);
  onChange(
    path,
    `has more digits than a number holds, and is read as ${value}`,
    'Have it written as a string.',
  );
}

/** Integers are never rounded, as the long ones are read as bigints. */
export function isRounded(token: string): boolean {
  const value = Number(token);
  if (String(value) === token || /^-?\d+(?:\.0+)?$/.test(token)) return false;
  const digits = significantDigits(token);
  if (digits === significantDigits(String(value))) return false;
  // Some programs print a double with more digits than it needs, such as 0.10000000000000001.
  return digits.length > PRECISION_MAX || digits !== significantDigits(value.toPrecision(digits.length));
}

function significantDigits(number: string): string {
  const digits = number.replace(/e.*|[-.]/gi, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end).replace(/^0+/, '');
}
