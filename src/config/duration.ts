// The SDK imports this file, so it stays free of zod.
import { InputError } from '../support/errors.js';

/**
 * A duration is a whole number of milliseconds, or text such as `'5s'`, `'1 min'` or `'1h30m'`. The units are
 * `ms`, `s`, `m`, `h` and `d`, or their names. It cannot be negative.
 *
 * @example
 * const gap: Duration = '30m';
 */
export type Duration = string | number;

const UNITS = [
  { ms: 86_400_000, names: ['d', 'day', 'days'] },
  { ms: 3_600_000, names: ['h', 'hour', 'hours'] },
  { ms: 60_000, names: ['m', 'min', 'mins', 'minute', 'minutes'] },
  { ms: 1_000, names: ['s', 'sec', 'secs', 'second', 'seconds'] },
  { ms: 1, names: ['ms', 'milli', 'millis', 'millisecond', 'milliseconds'] },
] as const;

const MS_PER_UNIT = new Map<string, number>(
  UNITS.flatMap(({ ms, names }) => names.map((name) => [name, ms])),
);
const TEXT_LENGTH_MAX = 64;

export const DURATION_PATTERN = `^([0-9]+|([0-9]+([.][0-9]+)? ?(${[...MS_PER_UNIT.keys()].join('|')}) ?)+)$`;

/** Returns a whole, non-negative number of milliseconds, or undefined if the value is not a duration. */
export function toMilliseconds(value: unknown): number | undefined {
  const ms = typeof value === 'string' ? readText(value) : value;
  return typeof ms === 'number' && Number.isSafeInteger(ms) && ms >= 0 ? ms : undefined;
}

function readText(text: string): number | undefined {
  if (text.length > TEXT_LENGTH_MAX || !new RegExp(DURATION_PATTERN).test(text)) return undefined;
  let total = 0;
  for (const [, amount, unit] of text.matchAll(/([0-9.]+) ?([a-z]*)/g)) {
    total += Number(amount) * (MS_PER_UNIT.get(unit ?? '') ?? 1);
  }
  // The tolerance accepts floating-point error, as in 1.1 hours, but not half a millisecond.
  return Math.abs(total - Math.round(total)) < 1e-4 ? Math.round(total) : undefined;
}

/** Returns milliseconds, or throws an InputError that names `field`. */
export function parseDuration(value: unknown, field: string): number {
  const ms = toMilliseconds(value);
  if (ms !== undefined) return ms;
  const shown = typeof value === 'string' ? JSON.stringify(value.slice(0, TEXT_LENGTH_MAX)) : String(value);
  throw new InputError(
    `${field} must be a duration such as '5s', '1 min', '1h30m' or a whole number of milliseconds, but is ${shown}.`,
  );
}

/** Returns the shortest exact form of a duration, such as `1h30m`. */
export function formatDuration(ms: number): string {
  let text = '';
  let remainingMs = Math.round(ms);
  for (const unit of UNITS) {
    const amount = Math.floor(remainingMs / unit.ms);
    if (amount > 0) text += `${amount}${unit.names[0]}`;
    remainingMs -= amount * unit.ms;
  }
  return text === '' ? '0s' : text;
}
