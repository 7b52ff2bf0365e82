// Times are sent as instants, so that neither the server's nor the column's time zone can shift them.
import { toDays, toTimestamp } from '../../parquet/times.js';
import { warnOnce, type Field, type TypeRule } from './rule.js';

const DAY_MS = 86_400_000;
const AN_INSTANT =
  "a Date, whole milliseconds since 1970, or text with a zone such as '2026-03-14T09:26:53Z'";

const TIME = /^-?\d{1,3}:[0-5]\d:[0-5]\d(?:\.(\d{1,9}))?$/;
/** This matches the digits of a second's fraction that come after the microseconds. */
const NANOSECONDS = /(?<=\.\d{6})\d{1,3}(?=[Z+-])/;

export function dateTimeRule(field: Field): TypeRule {
  return instantRule(0, [1970, 2105], field);
}

export function dateTime64Rule(precision: number, field: Field): TypeRule {
  // Nanoseconds outgrow 64 bits earlier.
  return instantRule(precision, [1900, precision === 9 ? 2261 : 2299], field);
}

function instantRule(precision: number, [firstYear, lastYear]: [number, number], field: Field): TypeRule {
  const fractionOf = fractionTruncator(precision, field);
  return {
    expected: `${AN_INSTANT}, from ${firstYear} to ${lastYear}`,
    encode(value) {
      const nanos = typeof value === 'string' ? (NANOSECONDS.exec(value)?.[0] ?? '') : '';
      const micros = instantWithin(
        nanos ? String(value).replace(NANOSECONDS, '') : value,
        firstYear,
        lastYear,
      );
      if (micros === undefined) return undefined;
      const pastSecond = ((micros % 1_000_000n) + 1_000_000n) % 1_000_000n;
      const second = new Date(Number((micros - pastSecond) / 1_000n)).toISOString().slice(0, 19);
      return `"${second}${fractionOf(String(pastSecond).padStart(6, '0') + nanos, value)}Z"`;
    },
  };
}

export function timeRule(precision: number, field: Field): TypeRule {
  const fractionOf = fractionTruncator(precision, field);
  return {
    expected: "text such as '09:26:53', from -999:59:59 to 999:59:59",
    encode(value) {
      const match = typeof value === 'string' ? TIME.exec(value) : null;
      return match ? `"${match[0].split('.')[0]}${fractionOf(match[1] ?? '', value)}"` : undefined;
    },
  };
}

/** Returns a function that truncates a second's fraction to the type's precision, and adds the point. */
function fractionTruncator(precision: number, field: Field): (digits: string, value: unknown) => string {
  const warn = warnOnce(field, `The time is truncated after ${precision} digits of the second's fraction.`);
  return (digits, value) => {
    if (Number(digits.slice(precision)) !== 0) warn(value);
    return precision === 0 || digits === '' ? '' : `.${digits.slice(0, precision)}`;
  };
}

export function dateRule(first: string, last: string): TypeRule {
  return {
    expected: `text such as '2026-03-14', or a Date or milliseconds at midnight UTC, from ${first} to ${last}`,
    encode(value) {
      const days = toDays(typeof value === 'number' ? new Date(value) : value);
      if (days === undefined) return undefined;
      const day = new Date(days * DAY_MS).toISOString().slice(0, 10);
      return day >= first && day <= last ? `"${day}"` : undefined;
    },
  };
}

/** Returns microseconds since 1970, or undefined outside the given years. */
function instantWithin(value: unknown, firstYear: number, lastYear: number): bigint | undefined {
  const micros = toTimestamp(value, true);
  if (micros === undefined) return undefined;
  return micros >= Date.UTC(firstYear, 0) * 1_000 && micros < Date.UTC(lastYear + 1, 0) * 1_000
    ? micros
    : undefined;
}
