// Encodes the parts of a JSON or Dynamic column that have no declared type, for which ClickHouse infers one.
import { isRecord } from '../../is-record.js';
import { reject, warnOnce, type Field } from './rule.js';

/** ClickHouse's own limit is 1,000. */
export const DEPTH_MAX = 500;

const EXPECTED =
  'null, a boolean, a finite number, a bigint, a valid Date, a string with no half of a surrogate pair, ' +
  `or arrays and objects of these up to ${DEPTH_MAX} levels deep`;

export function rejectUntyped(field: Field, path: string, value: unknown): never {
  return reject({ ...field, path, isNested: path !== field.path }, value, EXPECTED);
}

/** Returns a function that encodes a scalar, or throws if there is no JSON for it. */
export function scalarEncoder(field: Field): (value: unknown, path: string) => string {
  const warnOfText = pathWarner(field, 'The value is stored as text, since its place has no declared type.');
  return (value, path) => {
    if (value === null || value === undefined) return 'null';
    if (typeof value === 'boolean') return String(value);
    if (typeof value === 'string' && value.isWellFormed()) return JSON.stringify(value);
    if (typeof value === 'number' && Number.isFinite(value)) return numberText(value);
    const text = typeof value === 'bigint' ? String(value) : jsonText(value);
    if (text === undefined) return rejectUntyped(field, path, value);
    warnOfText(value, path);
    return JSON.stringify(text);
  };
}

/** Warns once for the column, with the path of the first such value. */
export function pathWarner(field: Field, consequence: string): (value: unknown, path: string) => void {
  let warn: ((value: unknown) => void) | undefined;
  return (value, path) => (warn ??= warnOnce({ ...field, path }, consequence))(value);
}

export function elementsOf(value: unknown): unknown[] | undefined {
  return Array.isArray(value) || value instanceof Set ? Array.from<unknown>(value) : undefined;
}

/**
 * Returns the fields of an object or a Map, or undefined for other values and for keys that JSON cannot hold.
 */
export function entriesOf(value: unknown): [string, unknown][] | undefined {
  if (!(value instanceof Map) && (!isRecord(value) || jsonText(value) !== undefined)) return undefined;
  const given: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
  const entries = given.map(([key, part]): [string, unknown] => [String(key), part]);
  if (given.some(([key]) => typeof key === 'object') || entries.some(([name]) => !name.isWellFormed()))
    return undefined;
  if (value instanceof Map && new Map(entries).size < entries.length) return undefined;
  return entries.filter(([, part]) => part !== undefined);
}

/** Without a point or an exponent, ClickHouse would drop the sign of -0, and keep a huge number as text. */
function numberText(value: number): string {
  if (Object.is(value, -0)) return '-0.0';
  return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
}

/** Returns the string that the `toJSON` of a Date, a URL or the like returns. */
function jsonText(value: unknown): string | undefined {
  const text = (value as { toJSON?: unknown }).toJSON;
  const json: unknown = typeof text === 'function' ? text.call(value) : undefined;
  return typeof json === 'string' ? json : undefined;
}
