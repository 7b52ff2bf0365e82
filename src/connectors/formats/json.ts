import { ignoreChange, type OnChange } from '../../support/field-changes.js';
import { mayHaveLosses, reportLosses } from './json-losses.js';
import { Survey } from './json-survey.js';

/** A string, so that digits in it are passed over, or a number. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** Some tools write whole numbers with `.0`. */
const LONG_INTEGER = /^(-?\d{16,})(?:\.0+)?$/;

/**
 * Like JSON.parse, but an integer beyond ±(2^53 - 1) becomes a bigint, where a number would lose digits.
 * Whatever else the value lacks of the text is reported.
 */
export function parseJson(text: string, onChange: OnChange = ignoreChange): unknown {
  const value: unknown = JSON.parse(text);
  const found = new Survey(value, text);
  if (found.isWhole) return value;
  if (mayHaveLosses(text, found)) reportLosses(text, onChange);
  if (!found.hasUnsafeNumber) return value;
  const quoted = text.replace(STRING_OR_NUMBER, (token) => token.replace(LONG_INTEGER, '"$1"'));
  return withExactIntegers(value, JSON.parse(quoted));
}

/** `twin` is the same value with its long integers as strings. */
function withExactIntegers(value: unknown, twin: unknown): unknown {
  if (typeof value === 'number') {
    return typeof twin === 'string' && !Number.isSafeInteger(value) ? BigInt(twin) : value;
  }
  if (typeof value !== 'object' || value === null) return value;
  const fields = value as Record<string, unknown>;
  for (const key of Object.keys(fields)) {
    fields[key] = withExactIntegers(fields[key], (twin as Record<string, unknown>)[key]);
  }
  return fields;
}
