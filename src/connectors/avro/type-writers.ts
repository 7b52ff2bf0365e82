// The writers of primitives, arrays and maps.
import { PROMISE_ADVICE } from '../../support/field-changes.js';
import { reportHiddenContent } from '../../support/hidden-content.js';
import { isThenable } from '../../support/promises.js';
import { show } from '../../support/record-text.js';
import { isRecord } from '../is-record.js';
import type { Long, Output } from './binary.js';
import { ValueError } from './errors.js';

/** Encodes a value, or throws a `ValueError` if the schema cannot hold it. */
export type Write = (output: Output, value: unknown) => void;

/** Warns of a change to the field that is being written. */
export type Report = (problem: string, advice: string) => void;

/** A `Writer` encodes the values of one type. */
export interface Writer {
  /** `expected` completes the sentence "... must be". */
  readonly expected: string;
  /** Checks the value itself, but not its items or fields. */
  accepts(value: unknown): boolean;
  /** Encodes a value that `accepts` has passed. */
  write(output: Output, value: never): void;
}

export const PRIMITIVES = {
  null: { expected: 'null', accepts: (value) => value === null || value === undefined, write: () => {} },
  boolean: {
    expected: 'a boolean',
    accepts: (value) => typeof value === 'boolean',
    write: (output, value: boolean) => output.boolean(value),
  },
  int: {
    expected: 'a whole number of 32 bits',
    accepts: (value) => typeof value === 'number' && value === (value | 0),
    write: (output, value: number) => output.long(value),
  },
  long: {
    expected: 'a whole number below 2^53 or a bigint of 64 bits',
    accepts: (value) =>
      typeof value === 'bigint' ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value),
    write: (output, value: Long) => output.long(value),
  },
  double: {
    expected: 'a number',
    accepts: (value) => typeof value === 'number',
    write: (output, value: number) => output.double(value),
  },
  bytes: {
    expected: 'a Buffer',
    accepts: (value) => value instanceof Uint8Array,
    write: (output, value: Uint8Array) => output.bytes(value),
  },
  string: {
    expected: 'a string',
    accepts: (value) => typeof value === 'string',
    write: (output, value: string) => output.string(value),
  },
} satisfies Record<string, Writer>;

export function checked(writer: Writer): Write {
  return (output, value) => {
    if (writer.accepts(value)) return writer.write(output, value as never);
    if (isThenable(value)) throw new ValueError(`is a promise. ${PROMISE_ADVICE}`);
    throw new ValueError(
      `must be ${writer.expected}, but is ${value === undefined ? 'missing' : show(value)}.`,
    );
  };
}

export function converted(stored: Writer, expected: string, convert: (value: unknown) => unknown): Writer {
  return {
    expected,
    accepts: (value) => stored.accepts(convert(value)),
    write: (output, value: unknown) => stored.write(output, convert(value) as never),
  };
}

export function floatWriter(report: Report): Writer {
  return {
    expected: 'a number in the range of a float',
    accepts: (value) =>
      typeof value === 'number' && Number.isFinite(Math.fround(value)) === Number.isFinite(value),
    write(output, value: number) {
      if (!Object.is(Math.fround(value), value)) reportRounding(report);
      output.float(value);
    },
  };
}

export function reportRounding(report: Report): void {
  report(
    'is a float in the schema, so its value is rounded to about 7 digits',
    'Declare it as a double, or round it with Math.fround().',
  );
}

export function arrayWriter(writeItem: Write): Writer {
  return {
    expected: 'an array',
    accepts: Array.isArray,
    write(output, items: readonly unknown[]) {
      if (items.length > 0) output.long(items.length);
      for (let index = 0; index < items.length; index++) {
        try {
          writeItem(output, items[index]);
        } catch (error) {
          throw ValueError.within(`[${index}]`, error);
        }
      }
      output.long(0);
    },
  };
}

export function mapWriter(writeItem: Write, report: Report): Writer {
  return {
    expected: 'an object or a Map',
    accepts: (value) => value instanceof Map || isRecord(value),
    write(output, map: object) {
      if (!(map instanceof Map))
        reportHiddenContent(map, [], (_path, problem, advice) => report(problem, advice));
      const entries: [unknown, unknown][] = map instanceof Map ? [...map] : Object.entries(map);
      if (entries.length > 0) output.long(entries.length);
      for (const [key, item] of entries) {
        if (typeof key !== 'string') throw new ValueError(`must have strings as keys, but has ${show(key)}.`);
        try {
          output.string(key);
          writeItem(output, item);
        } catch (error) {
          throw ValueError.within(`[${show(key)}]`, error);
        }
      }
      output.long(0);
    },
  };
}
