// Shortcuts for the usual values of logical types. Any other value takes the type's own conversion.
import type { Long } from '../binary.js';
import type { DecimalLayout, LogicalType } from '../logical-types.js';
import { Clock, parseDate, printDate } from './times.js';

export type Conversions = Pick<LogicalType, 'fromStored' | 'toStored'>;

/** Both functions return undefined where they have no shortcut. */
interface Shortcut {
  print(stored: never): string | undefined;
  parse(text: string): Long | Buffer | undefined;
}

/** Buffer reads and writes integers of up to six bytes, which hold any 14 digits. */
const SHORT_DECIMAL_BYTES = 6;
const SHORT_DECIMAL_DIGITS = 14;
const DECIMAL = /^-?\d+(?:\.\d+)?$/;

const MILLIS = new Clock(3);
const MICROS = new Clock(6);

const TIME_SHORTCUTS: Readonly<Record<string, Shortcut>> = {
  date: { print: printDate, parse: parseDate },
  'time-millis': timeOfDay(MILLIS),
  'time-micros': timeOfDay(MICROS),
  'local-timestamp-millis': localTimestamp(MILLIS),
  'local-timestamp-micros': localTimestamp(MICROS),
  'timestamp-micros': {
    print: (units: number) => MICROS.printTimestamp(units)?.concat('Z'),
    parse: (text) => (text.endsWith('Z') ? MICROS.parseTimestamp(text.slice(0, -1)) : undefined),
  },
};

export function conversionsOf(logical: LogicalType): Conversions {
  const shortcut = logical.decimal ? decimal(logical.decimal) : TIME_SHORTCUTS[logical.name];
  if (!shortcut) return logical;
  return {
    fromStored: (stored) =>
      (typeof stored === 'bigint' ? undefined : shortcut.print(stored as never)) ??
      logical.fromStored(stored),
    toStored: (value) =>
      (typeof value === 'string' ? shortcut.parse(value) : undefined) ?? logical.toStored(value),
  };
}

function timeOfDay(clock: Clock): Shortcut {
  return { print: (units: number) => clock.printTime(units), parse: (text) => clock.parseTime(text) };
}

function localTimestamp(clock: Clock): Shortcut {
  return {
    print: (units: number) => clock.printTimestamp(units),
    parse: (text) => clock.parseTimestamp(text),
  };
}

function decimal({ precision, scale, size }: DecimalLayout): Shortcut {
  const bound = 10 ** Math.floor(Math.min(precision, SHORT_DECIMAL_DIGITS));
  return {
    print(bytes: Buffer) {
      if (bytes.length === 0 || bytes.length > SHORT_DECIMAL_BYTES) return undefined;
      const unscaled = bytes.readIntBE(0, bytes.length);
      if (scale === 0) return String(unscaled);
      const digits = String(Math.abs(unscaled)).padStart(scale + 1, '0');
      return `${unscaled < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
    },
    parse(text) {
      const point = text.indexOf('.');
      const decimals = point < 0 ? 0 : text.length - point - 1;
      if (decimals > scale || precision < 1 || !DECIMAL.test(text)) return undefined;
      const unscaled = Number(text.replace('.', '')) * 10 ** (scale - decimals);
      if (!(Math.abs(unscaled) < bound)) return undefined;
      let length = 1;
      for (let limit = 0x80; unscaled >= limit || unscaled < -limit; limit *= 0x100) length++;
      if (size !== undefined && size < length) return undefined;
      const bytes = Buffer.allocUnsafe(size ?? length);
      if (bytes.length > length) bytes.fill(unscaled < 0 ? 0xff : 0);
      bytes.writeIntBE(unscaled, bytes.length - length, length);
      return bytes;
    },
  };
}
