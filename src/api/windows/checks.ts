// These functions check the arguments that windows, triggers, evictors and joins have in common.
import { parseDuration, type Duration } from '../../config/duration.js';
import { InputError } from '../../support/errors.js';
import { describeValue } from '../checks.js';

/** Parses a duration above zero into milliseconds. */
export function parseLength(length: Duration, what: string): number {
  const ms = parseDuration(length, what);
  if (ms === 0) throw new InputError(`${what} must be at least 1ms.`);
  return ms;
}

export function parseSignedDuration(duration: Duration, what: string): number {
  if (typeof duration === 'number' && duration < 0) return -parseDuration(-duration, what);
  if (typeof duration === 'string' && duration.startsWith('-'))
    return -parseDuration(duration.slice(1), what);
  return parseDuration(duration, what);
}

export function checkCount(count: number, what: string): void {
  if (Number.isSafeInteger(count) && count >= 1) return;
  throw new InputError(`${what} must be a whole number from 1 up, but is ${describeValue(count)}.`);
}

export function checkTimeDomain(time: unknown, what: string): void {
  if (time === 'event' || time === 'processing') return;
  throw new InputError(`${what}: time must be 'event' or 'processing', but is ${describeValue(time)}.`);
}

export function checkFlag(flag: unknown, what: string): void {
  if (typeof flag === 'boolean') return;
  throw new InputError(`${what} must be true or false, but is ${describeValue(flag)}.`);
}
