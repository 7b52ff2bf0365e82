import { show } from '../options.js';

/** A string, so that digits in it are passed over, or a number. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** Some tools write whole numbers with `.0`. */
const LONG_INTEGER = /^(-?\d{16,})(?:\.0+)?$/;

/** Like JSON.parse, but an integer beyond ±(2^53 - 1) becomes a bigint, where a number would lose digits. */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  if (!holdsUnsafeNumber(value)) return value;
  const quoted = text.replace(STRING_OR_NUMBER, (token) => token.replace(LONG_INTEGER, '"$1"'));
  return withExactIntegers(value, JSON.parse(quoted));
}

function holdsUnsafeNumber(value: unknown): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) return value.some(holdsUnsafeNumber);
  for (const key in value) if (holdsUnsafeNumber((value as Record<string, unknown>)[key])) return true;
  return false;
}

/** `twin` is the same value with its long integers as strings. */
function withExactIntegers(value: unknown, twin: unknown): unknown {
  if (typeof value === 'number') {
    if (!Number.isFinite(value)) throw new RangeError('A number is too large to be held');
    return typeof twin === 'string' && !Number.isSafeInteger(value) ? BigInt(twin) : value;
  }
  if (typeof value !== 'object' || value === null) return value;
  const fields = value as Record<string, unknown>;
  for (const key of Object.keys(fields)) {
    fields[key] = withExactIntegers(fields[key], (twin as Record<string, unknown>)[key]);
  }
  return fields;
}

/** A string as it is, anything else as JSON. */
export function toText(record: unknown): string {
  return typeof record === 'string' ? record : toJson(record);
}

/** Unlike plain JSON.stringify, it keeps what is in a Map or Set, and writes a bigint as a string. */
export function toJson(record: unknown): string {
  // A replacer halves the speed, so it is used only where the plain call may have lost something.
  const plain = tryPlainJson(record);
  if (plain !== undefined && !plain.includes('{}')) return plain;

  const json: string | undefined = JSON.stringify(record, replaceNonJson);
  if (json !== undefined) return json;
  throw new TypeError(`Cannot write ${show(record)} as JSON. Check what the step before the sink returns.`);
}

function tryPlainJson(record: unknown): string | undefined {
  try {
    return JSON.stringify(record);
  } catch {
    return undefined;
  }
}

function replaceNonJson(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Set) return [...value];
  if (!(value instanceof Map)) return value;
  const hasPlainKeys = [...value.keys()].every((key) => typeof key !== 'object');
  return hasPlainKeys ? Object.fromEntries(value) : [...value];
}
