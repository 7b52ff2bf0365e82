// Inside tuples, variants and JSON, release 0.1.0 passed every value to ClickHouse unchecked. A job may rely
// on how ClickHouse converts one kind of value to another, so the lossless conversions are kept, with a
// warning.
import { toJson } from '../../../support/record-text.js';
import { warnOnce, type Field, type TypeRule } from './rule.js';
import type { ParsedType } from './type-syntax.js';

const NUMBER = /^-?\d+(\.\d+)?(e[-+]?\d+)?$/i;
const LOCAL_TIME = /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d:\d\d(\.\d+)?)?$/;
const SECONDS_MAX = 2 ** 32;

export function withConversions(rule: TypeRule, type: ParsedType, field: Field): TypeRule {
  if (type.name.startsWith('DateTime')) return withTimeConversions(rule, type, field);
  const warn = warnOnce(field, `The value is converted, since that place takes ${rule.expected}.`);
  return {
    ...rule,
    encode(value) {
      const exact = rule.encode(value);
      if (exact !== undefined || value === null || value === undefined) return exact;
      const json = rule.encode(converted(value, type));
      if (json !== undefined) warn(value);
      return json;
    },
  };
}

export function withNullAsDefault(rule: TypeRule, field: Field): TypeRule {
  const warn = warnOnce(field, "That place is not Nullable, so it gets its type's default.");
  return {
    ...rule,
    encode(value) {
      const json = rule.encode(value);
      if (json !== undefined || (value !== null && value !== undefined)) return json;
      warn(value);
      return 'null';
    },
  };
}

function converted(value: unknown, { name, parameters }: ParsedType): unknown {
  if (name === 'String') return asText(value);
  if (name === 'Bool') return value === 0 || value === 1 ? value === 1 : value;
  if (/Float/.test(name)) return asNumber(value);
  if (!name.startsWith('Enum') || typeof value !== 'number') return value;
  const member = parameters.find((parameter) => parameter.endsWith(` = ${value}`));
  return member?.slice(1, member.lastIndexOf("'"));
}

function asText(value: unknown): unknown {
  if (value instanceof Date) return value.toJSON();
  if (typeof value === 'object') return toJson(value);
  return typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean'
    ? String(value)
    : value;
}

function asNumber(value: unknown): unknown {
  const isNumeric = typeof value === 'bigint' || (typeof value === 'string' && NUMBER.test(value));
  return isNumeric || typeof value === 'boolean' ? Number(value) : value;
}

function withTimeConversions(rule: TypeRule, { name, parameters }: ParsedType, field: Field): TypeRule {
  const warnOfNumber = warnOnce(
    field,
    "ClickHouse reads a number in that place in the type's own unit, and not as milliseconds. Pass a Date.",
  );
  const warnOfZone = warnOnce(field, "The text has no zone, so the column's or the server's applies.");
  // Read as milliseconds, such a number would lie in the first weeks of 1970, or after the type's last year.
  const isInOwnUnit = (value: number): boolean =>
    name === 'DateTime'
      ? Number.isInteger(value) && value >= 0 && value < SECONDS_MAX
      : Number.isFinite(value) && Number(parameters[0]) !== 3 && !isPlausibleAsMilliseconds(value);
  return {
    ...rule,
    encode(value) {
      if (typeof value === 'number' && isInOwnUnit(value)) {
        warnOfNumber(value);
        return String(value);
      }
      if (typeof value !== 'string' || !LOCAL_TIME.test(value)) return rule.encode(value);
      if (rule.encode(value.length === 10 ? `${value} 00:00Z` : `${value}Z`) === undefined) return undefined;
      warnOfZone(value);
      return JSON.stringify(value);
    },
  };
}

function isPlausibleAsMilliseconds(value: number): boolean {
  return Math.abs(value) >= SECONDS_MAX && Math.abs(value) < Date.UTC(2300, 0);
}
