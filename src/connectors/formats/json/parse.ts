import { ignoreChange, type OnChange } from '../../../support/field-changes.js';
import { mayHaveLosses, reportLosses } from './losses.js';
import { ValueSummary } from './summary.js';

/** This matches a number, or a whole string so that the digits in it are skipped. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** Some tools write whole numbers with `.0`. */
const LONG_INTEGER = /^(-?\d{16,})(?:\.0+)?$/;

/**
 * Parses as JSON.parse does, but an integer beyond ±(2^53 - 1) becomes a bigint, since a number would lose
 * digits. Any other loss is reported to `onChange`.
 */
export function parseJson(text: string, onChange: OnChange = ignoreChange): unknown {
  const value: unknown = JSON.parse(text);
  const summary = new ValueSummary(value, text);
  if (summary.isLossless) return value;
  if (mayHaveLosses(text, summary)) reportLosses(text, onChange);
  if (!summary.hasUnsafeNumber) return value;
  const quoted = text.replace(STRING_OR_NUMBER, (token) => token.replace(LONG_INTEGER, '"$1"'));
  return withExactIntegers(value, JSON.parse(quoted));
}

/** `quoted` is the same value with its long integers as strings. */
function withExactIntegers(value: unknown, quoted: unknown): unknown {
  if (typeof value === 'number') {
    return typeof quoted === 'string' && !Number.isSafeInteger(value) ? BigInt(quoted) : value;
  }
  if (typeof value !== 'object' || value === null) return value;
  const fields = value as Record<string, unknown>;
  for (const key of Object.keys(fields)) {
    fields[key] = withExactIntegers(fields[key], (quoted as Record<string, unknown>)[key]);
  }
  return fields;
}
