// Avro's logical types. A value that a Date or a number cannot hold exactly, such as microseconds or a
// decimal, is represented as text.
import { fromTwosComplement, shortestLength, toTwosComplement } from '../twos-complement.js';
import { toLong, type Long } from './binary.js';
import { ValueError } from './errors.js';

/** A `LogicalType` converts between the value in a record and the int, long or bytes that Avro stores. */
export interface LogicalType {
  /** Two types with the same name give the same meaning to what is stored. */
  readonly name: string;
  /** `expected` completes the sentence "... must be". */
  readonly expected: string;
  readonly decimal?: DecimalLayout;
  fromStored(stored: Long | Buffer): unknown;
  /** Returns undefined for a value that the type cannot hold exactly. */
  toStored(value: unknown): Long | Buffer | undefined;
}

export interface DecimalLayout {
  readonly precision: number;
  readonly scale: number;
  /** `size` is set if the decimal is stored in a fixed number of bytes. */
  readonly size: number | undefined;
}

/** An `Annotation` is the part of a schema that names a logical type. */
export interface Annotation {
  readonly type: unknown;
  readonly logicalType?: unknown;
  readonly size?: number;
  readonly precision?: unknown;
  readonly scale?: unknown;
}

const MS_PER_DAY = 86_400_000;
/** This is the end of the year 9999. A larger number is surely in a finer unit than milliseconds. */
const PLAUSIBLE_MS_MAX = 253_402_300_799_999;
const DECIMAL_DIGITS_MAX = 1_000;
const DIGITS_OF_UNIT: Readonly<Record<string, number>> = { millis: 3, micros: 6, nanos: 9 };
const TIMESTAMP = /^(.+T\d\d:\d\d:\d\d)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)?$/;

/**
 * Returns undefined for a logical type that is unknown or does not suit its underlying type, as Avro
 * prescribes.
 */
export function logicalTypeOf(annotation: Annotation): LogicalType | undefined {
  const { type, logicalType: name, size } = annotation;
  if (typeof name !== 'string') return undefined;
  if (name === 'decimal' && (type === 'bytes' || type === 'fixed')) return decimal(annotation);
  if (name === 'uuid' && type === 'fixed' && size === 16) return BINARY_UUID;
  if (name === 'date' && type === 'int') return DATE;
  if (name === 'time-millis' && type === 'int') return timeOfDay(name, 3);
  if (name === 'time-micros' && type === 'long') return timeOfDay(name, 6);

  const [, local, unit = ''] = /^(local-)?timestamp-(millis|micros|nanos)$/.exec(name) ?? [];
  const digits = DIGITS_OF_UNIT[unit];
  if (digits === undefined || type !== 'long') return undefined;
  return local ? localTimestamp(name, digits) : timestamp(name, digits);
}

const DATE: LogicalType = {
  name: 'date',
  expected: "a date such as '2026-01-31'",
  fromStored: (days) =>
    toDate(Number(days) * MS_PER_DAY)
      .toISOString()
      .replace(/T.*/, ''),
  toStored(value) {
    const text = value instanceof Date ? value.toJSON()?.replace('T00:00:00.000Z', '') : value;
    const seconds = typeof text === 'string' ? parseTimestamp(`${text}T00:00:00`, 0, false) : undefined;
    return seconds === undefined ? undefined : (Number(seconds) * 1_000) / MS_PER_DAY;
  },
};

const BINARY_UUID: LogicalType = {
  name: 'uuid',
  expected: "a UUID such as '123e4567-e89b-42d3-a456-426614174000'",
  fromStored: (bytes) =>
    (bytes as Buffer).toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
  toStored: (value) =>
    typeof value === 'string' && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value)
      ? Buffer.from(value.replaceAll('-', ''), 'hex')
      : undefined,
};

function timestamp(name: string, digits: number): LogicalType {
  return {
    name,
    expected: `a Date, milliseconds since 1970, or text such as '2026-01-31T12:00:00Z' with at most ${digits} decimals`,
    fromStored: (units) =>
      digits === 3 ? toDate(Number(units)) : `${printTimestamp(units as Long, digits)}Z`,
    toStored(value) {
      if (typeof value === 'string') return parseTimestamp(value, digits, true);
      if (typeof value === 'number' && Math.abs(value) > PLAUSIBLE_MS_MAX) return undefined;
      const ms = value instanceof Date ? value.getTime() : value;
      if (typeof ms !== 'number' || !Number.isInteger(ms)) return undefined;
      return digits === 3 ? ms : asLong(BigInt(ms) * 10n ** BigInt(digits - 3));
    },
  };
}

function localTimestamp(name: string, digits: number): LogicalType {
  return {
    name,
    expected: `text such as '2026-01-31T12:00:00', with no zone and at most ${digits} decimals`,
    fromStored: (units) => printTimestamp(units as Long, digits),
    toStored: (value) => (typeof value === 'string' ? parseTimestamp(value, digits, false) : undefined),
  };
}

function timeOfDay(name: string, digits: number): LogicalType {
  return {
    name,
    expected: `a time such as '23:59:00', with at most ${digits} decimals`,
    fromStored(units) {
      const [day, time] = printTimestamp(units as Long, digits).split('T');
      if (day !== '1970-01-01')
        throw new ValueError('is no time of day. Declare it without its logical type.');
      return time;
    },
    toStored: (value) =>
      typeof value === 'string' ? parseTimestamp(`1970-01-01T${value}`, digits, false) : undefined,
  };
}

function toDate(ms: number): Date {
  const date = new Date(ms);
  if (!Number.isNaN(date.getTime())) return date;
  throw new ValueError(
    "lies beyond what a Date holds. Declare it without its logical type in the reader's schema.",
  );
}

function printTimestamp(units: Long, digits: number): string {
  const perSecond = 10n ** BigInt(digits);
  const fraction = ((BigInt(units) % perSecond) + perSecond) % perSecond;
  const seconds = Number((BigInt(units) - fraction) / perSecond);
  return toDate(seconds * 1_000)
    .toISOString()
    .replace('000Z', String(fraction).padStart(digits, '0'));
}

function parseTimestamp(text: string, digits: number, hasZone: boolean): Long | undefined {
  const [, clock, fraction = '', zone] = TIMESTAMP.exec(text) ?? [];
  if (hasZone !== (zone !== undefined) || /[1-9]/.test(fraction.slice(digits))) return undefined;
  // Date would take 30 February for a day in March.
  if (new Date(`${clock}Z`).toJSON() !== `${clock}.000Z`) return undefined;
  const ms = Date.parse(`${clock}${zone ?? 'Z'}`);
  if (Number.isNaN(ms)) return undefined;
  return asLong(
    BigInt(ms / 1_000) * 10n ** BigInt(digits) + BigInt(fraction.slice(0, digits).padEnd(digits, '0')),
  );
}

function asLong(value: bigint): Long | undefined {
  return BigInt.asIntN(64, value) === value ? toLong(value) : undefined;
}

function decimal({ precision, scale = 0, size }: Annotation): LogicalType | undefined {
  if (typeof precision !== 'number' || typeof scale !== 'number') return undefined;
  if (!Number.isInteger(scale) || scale < 0 || scale > Math.min(precision, DECIMAL_DIGITS_MAX))
    return undefined;
  return {
    name: `decimal of scale ${scale}`,
    expected: `a decimal with at most ${precision - scale} digits before the point and ${scale} after it`,
    decimal: { precision, scale, size },
    fromStored: (bytes) => printDecimal(fromTwosComplement(bytes as Buffer), scale),
    toStored(value) {
      const unscaled = parseDecimal(value, scale);
      if (unscaled === undefined || String(unscaled).replace('-', '').length > precision) return undefined;
      return decimalBytes(unscaled, size);
    },
  };
}

function printDecimal(unscaled: bigint, scale: number): string {
  if (scale === 0) return String(unscaled);
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

function parseDecimal(value: unknown, scale: number): bigint | undefined {
  const isExactNumber = typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  if (!isExactNumber && typeof value !== 'string' && typeof value !== 'bigint') return undefined;
  // A small number prints with a negative exponent.
  const parts = /^(-?\d+)(?:\.(\d+))?(?:e-(\d{1,3}))?$/.exec(String(value));
  if (!parts) return undefined;
  const [, whole = '', fraction = '', exponent = '0'] = parts;
  const scaled = BigInt(whole + fraction) * 10n ** BigInt(scale);
  const divisor = 10n ** BigInt(fraction.length + Number(exponent));
  return scaled % divisor === 0n ? scaled / divisor : undefined;
}

function decimalBytes(value: bigint, fixedSize: number | undefined): Buffer | undefined {
  const fits = fixedSize === undefined || fixedSize >= shortestLength(value);
  return fits ? toTwosComplement(value, fixedSize) : undefined;
}
