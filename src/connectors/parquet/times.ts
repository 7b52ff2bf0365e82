// Parses dates and times. Each function returns undefined for a value that it cannot represent exactly.

const DAY_MS = 86_400_000;
const DATE_MS_MAX = 8.64e15;
const DATE = /^\d{4}-\d\d-\d\d$/;
const TIME = /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,6})0{0,3})?)?$/;
const TIMESTAMP = /^(.{10})[T ]([\d:.]+)(Z|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?$/;

/** Returns days since 1970. */
export function toDays(value: unknown): number | undefined {
  if (value instanceof Date) return value.getTime() % DAY_MS === 0 ? value.getTime() / DAY_MS : undefined;
  if (typeof value !== 'string' || !DATE.test(value)) return undefined;
  const date = new Date(value);
  // Date takes 30 February for a day in March.
  return date.getUTCDate() === Number(value.slice(8)) ? date.getTime() / DAY_MS : undefined;
}

/** Returns microseconds since midnight. */
export function toTimeOfDay(value: unknown): bigint | undefined {
  const match = typeof value === 'string' ? TIME.exec(value) : null;
  if (!match) return undefined;
  const [, hours, minutes, seconds = '0', fraction = ''] = match;
  const wholeSeconds = (Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds);
  return BigInt(wholeSeconds * 1e6 + Number(fraction.padEnd(6, '0')));
}

/** Returns microseconds since 1970. Text must name its zone if, and only if, the column has one. */
export function toTimestamp(value: unknown, hasZone: boolean): bigint | undefined {
  const ms = value instanceof Date ? value.getTime() : value;
  if (typeof ms === 'number')
    return Number.isInteger(ms) && Math.abs(ms) <= DATE_MS_MAX ? BigInt(ms) * 1000n : undefined;

  const match = typeof value === 'string' ? TIMESTAMP.exec(value) : null;
  if (!match) return undefined;
  const [, date, time, zone, sign, hours = '0', minutes = '0'] = match;
  const days = toDays(date);
  const micros = toTimeOfDay(time);
  if (days === undefined || micros === undefined || hasZone !== (zone !== undefined)) return undefined;
  const offsetMs = (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  return BigInt(days * DAY_MS - offsetMs) * 1000n + micros;
}
