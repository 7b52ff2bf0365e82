// Times are sent as instants, so that neither the server's nor the column's time zone can shift them.
import { toDays, toTimestamp } from '../parquet/times.js';
import type { TypeRule } from './column-types.js';

const DAY_MS = 86_400_000;
const AN_INSTANT =
  "a Date, whole milliseconds since 1970, or text with a zone such as '2026-03-14T09:26:53Z'";

export const DATE_TIME_RULE: TypeRule = {
  takes: `${AN_INSTANT}, from 1970 to 2105`,
  encode(value) {
    const micros = instantWithin(value, 1970, 2105);
    return micros === undefined ? undefined : String(micros / 1_000_000n);
  },
};

export function dateTime64Rule(precision: number): TypeRule {
  // Nanoseconds outgrow 64 bits earlier.
  const lastYear = precision === 9 ? 2261 : 2299;
  return {
    takes: `${AN_INSTANT}, from 1900 to ${lastYear}`,
    encode(value) {
      const micros = instantWithin(value, 1900, lastYear);
      if (micros === undefined) return undefined;
      const pastMs = ((micros % 1_000n) + 1_000n) % 1_000n;
      const iso = new Date(Number((micros - pastMs) / 1_000n)).toISOString();
      return `"${iso.slice(0, -1)}${String(pastMs).padStart(3, '0')}Z"`;
    },
  };
}

export function dateRule(first: string, last: string): TypeRule {
  return {
    takes: `text such as '2026-03-14', or a Date or milliseconds at midnight UTC, from ${first} to ${last}`,
    encode(value) {
      const days = toDays(typeof value === 'number' ? new Date(value) : value);
      if (days === undefined) return undefined;
      const day = new Date(days * DAY_MS).toISOString().slice(0, 10);
      return day >= first && day <= last ? `"${day}"` : undefined;
    },
  };
}

/** Microseconds since 1970. */
function instantWithin(value: unknown, firstYear: number, lastYear: number): bigint | undefined {
  const micros = toTimestamp(value, true);
  if (micros === undefined) return undefined;
  return micros >= Date.UTC(firstYear, 0) * 1_000 && micros < Date.UTC(lastYear + 1, 0) * 1_000
    ? micros
    : undefined;
}
