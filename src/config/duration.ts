// The SDK imports this file, so it stays free of zod.
import { InputError } from '../support/errors.js';

/**
 * Milliseconds, or text such as `'5s'`, `'1 min'` or `'1h30m'`.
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

/** A whole number of milliseconds that is not negative, or undefined if the value is no duration. */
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
  // In floating point, 1.1 hours is a hair off a whole number; half a millisecond is not rounded away.
  return Math.abs(total - Math.round(total)) < 1e-4 ? Math.round(total) : undefined;
}

/** Gives milliseconds. `field` names the value in the error. */
export function parseDuration(value: unknown, field: string): number {
  const ms = toMilliseconds(value);
  if (ms !== undefined) return ms;
  const shown = typeof value === 'string' ? JSON.stringify(value.slice(0, TEXT_LENGTH_MAX)) : String(value);
  throw new InputError(
    `${field} must be a duration such as '5s', '1 min', '1h30m' or a whole number of milliseconds, but is ${shown}.`,
  );
}

/** The shortest exact form, such as `1h30m`. */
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
