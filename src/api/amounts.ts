// An amount is the number that `sum`, `minBy` and `maxBy` take from a record.
import { InputError } from '../support/errors.js';
import { specialise } from '../support/specialise.js';
import { describeValue } from './checks.js';
import { synchronous } from './synchronous.js';

type Selector<T> = keyof T | ((record: T) => number) | undefined;

/**
 * Returns a function that reads a record's amount, and throws if that is not a number. Without a selector,
 * the record itself is the amount. `method` names the caller in errors, such as `sum()`.
 */
export function amountReader<T>(selector: Selector<T>, method: string): (record: T) => number {
  return specialise(checkedAmount<T>)(selectorFunction(selector, method), (value) =>
    notANumber(value, selector, method),
  );
}

function checkedAmount<T>(
  select: (record: T) => unknown,
  errorFor: (value: unknown) => Error,
): (record: T) => number {
  return (record) => {
    const value = select(record);
    if (typeof value === 'number' && !Number.isNaN(value)) return value;
    throw errorFor(value);
  };
}

function selectorFunction<T>(selector: Selector<T>, method: string): (record: T) => unknown {
  if (selector === undefined) return (record) => record;
  if (typeof selector === 'function') return synchronous(selector, `The argument of ${method}`);
  if (typeof selector === 'string' || typeof selector === 'number')
    return specialise(fieldReader<T>)(selector);
  throw new InputError(`${method} takes the name of a field or a function, not ${describeValue(selector)}.`);
}

function fieldReader<T>(field: keyof T): (record: T) => unknown {
  return (record) => record[field];
}

function notANumber<T>(value: unknown, selector: Selector<T>, method: string): TypeError {
  const isField = selector !== undefined && typeof selector !== 'function';
  const location = isField ? ` in the field ${describeValue(selector)}` : '';
  return new TypeError(
    `${method} takes numbers, but got ${describeValue(value)}${location}. ${adviceFor(value)}`,
  );
}

function adviceFor(value: unknown): string {
  if (typeof value === 'bigint') {
    return 'Give it a function that converts with Number(), or use reduce() to stay exact beyond 2^53.';
  }
  if (typeof value === 'string' || typeof value === 'boolean' || value instanceof Date) {
    return 'Give it a function that converts with Number().';
  }
  if (typeof value === 'object' && value !== null)
    return 'Give it a field or a function that returns a number.';
  return 'Filter such records out first, or give it a function that supplies a default.';
}
