// The values that each primitive type accepts, and their stored form.
import type { DecimalType, Primitive, PrimitiveType, SimpleType } from './fields.js';
import { toDays, toTimeOfDay, toTimestamp } from './times.js';

export interface PrimitiveRule {
  /** `expected` completes the sentence "the type takes ...". */
  readonly expected: string;
  /** Returns the stored form, or undefined for a value that does not fit. */
  readonly store: (value: unknown) => Primitive | undefined;
}

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const DECIMAL = /^([+-]?)(\d+)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i;
const DECIMAL_LENGTH_MAX = 200;
/** A float keeps any 6 digits, and none needs more than 9. */
const FLOAT_DIGITS = [6, 7, 8, 9];

const SIMPLE_RULES: Readonly<Record<SimpleType, PrimitiveRule>> = {
  boolean: { expected: 'true or false', store: (value) => (typeof value === 'boolean' ? value : undefined) },
  int: { expected: 'a whole number from -2147483648 to 2147483647', store: toInt },
  long: { expected: 'a whole number below 2^53, or a bigint of 64 bits', store: toLong },
  float: {
    expected: 'a number that 32 bits keep to its last digit (round it with Math.fround, or use a double)',
    store: toFloat,
  },
  double: { expected: 'a number', store: (value) => (typeof value === 'number' ? value : undefined) },
  string: {
    expected: 'a string with no half of a surrogate pair',
    store: (value) => (typeof value === 'string' && value.isWellFormed() ? value : undefined),
  },
  uuid: {
    expected: "text such as 'f79c3e09-677c-4bbd-a479-3f349cb785e7'",
    store: (value) =>
      typeof value === 'string' && UUID.test(value)
        ? Buffer.from(value.replaceAll('-', ''), 'hex')
        : undefined,
  },
  binary: { expected: 'a Uint8Array or a Buffer', store: toBytes },
  date: { expected: "text such as '2026-03-14', or a Date at midnight UTC", store: toDays },
  time: { expected: "text such as '09:26:53.589793'", store: toTimeOfDay },
  timestamp: {
    expected:
      "a Date, whole milliseconds since 1970, or text without a zone such as '2026-03-14T09:26:53.589793'",
    store: (value) => toTimestamp(value, false),
  },
  timestamptz: {
    expected:
      "a Date, whole milliseconds since 1970, or text with a zone such as '2026-03-14T09:26:53.589793Z'",
    store: (value) => toTimestamp(value, true),
  },
};

export function ruleFor(type: PrimitiveType): PrimitiveRule {
  if (type.kind === 'decimal') return decimalRule(type);
  if (type.kind !== 'fixed') return SIMPLE_RULES[type.kind];
  return {
    expected: `a Uint8Array or a Buffer of ${type.length} bytes`,
    store: (value) =>
      value instanceof Uint8Array && value.length === type.length ? toBytes(value) : undefined,
  };
}

function toInt(value: unknown): number | undefined {
  const number = typeof value === 'bigint' ? Number(value) : value;
  return typeof number === 'number' && (number | 0) === number ? number | 0 : undefined;
}

function toLong(value: unknown): bigint | undefined {
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? value : undefined;
  return typeof value === 'number' && Number.isSafeInteger(value) ? BigInt(value) : undefined;
}

/** A number such as 36.6 fits, since the nearest float prints as 36.6 again. */
function toFloat(value: unknown): number | undefined {
  if (typeof value !== 'number') return undefined;
  const float = Math.fround(value);
  const fits =
    Object.is(float, value) || FLOAT_DIGITS.some((digits) => Number(float.toPrecision(digits)) === value);
  return fits ? float : undefined;
}

/** Returns a copy, since the row is encoded later and a view would keep its whole buffer alive. */
function toBytes(value: unknown): Uint8Array | undefined {
  return value instanceof Uint8Array ? new Uint8Array(value) : undefined;
}

function decimalRule({ precision, scale }: DecimalType): PrimitiveRule {
  const limit = 10n ** BigInt(precision);
  return {
    expected: `a number, a bigint or text with at most ${precision - scale} digits before the point and ${scale} after it`,
    store(value) {
      const unscaled = toUnscaled(value, scale);
      return unscaled !== undefined && unscaled < limit && unscaled > -limit ? unscaled : undefined;
    },
  };
}

/** Works on the digits, because multiplying a number by a power of ten would round. */
function toUnscaled(value: unknown, scale: number): bigint | undefined {
  const hasLostDigits = typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;
  const text = typeof value === 'number' || typeof value === 'bigint' ? String(value) : value;
  if (hasLostDigits || typeof text !== 'string' || text.length > DECIMAL_LENGTH_MAX) return undefined;
  const match = DECIMAL.exec(text);
  if (!match) return undefined;

  const [, sign = '', whole = '', fraction = '', exponent = '0'] = match;
  const digits = BigInt(sign + whole + fraction);
  const shift = scale + Number(exponent) - fraction.length;
  const factor = 10n ** BigInt(Math.abs(shift));
  if (shift >= 0) return digits * factor;
  return digits % factor === 0n ? digits / factor : undefined;
}
