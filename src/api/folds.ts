// Turns each way to compute a window into the one form that the runtime knows.
import type { WindowFold } from '../graph/windowing-operations.js';
import { InputError } from '../support/errors.js';
import { checkFunction, describeValue } from './checks.js';
import type { Collector } from './process.js';
import type { Aggregate, WindowInfo } from './windows.js';

export function aggregateFold<K, In, Accumulator>(
  aggregate: Aggregate<K, In, Accumulator, unknown>,
): WindowFold {
  checkFunction(aggregate?.create, 'aggregate(): create');
  checkFunction(aggregate.add, 'aggregate(): add');
  if (aggregate.merge !== undefined) checkFunction(aggregate.merge, 'aggregate(): merge');
  if (aggregate.result !== undefined) checkFunction(aggregate.result, 'aggregate(): result');

  const { create, add, merge, result } = aggregate;
  return erase<K, In, Accumulator>({
    name: 'aggregate',
    first: (record) => add(create(), record),
    add,
    merge,
    finish: (accumulator, info, out) => out.emit(result ? result(accumulator, info) : accumulator),
  });
}

export function reduceFold<T>(reduce: (a: T, b: T) => T): WindowFold {
  checkFunction(reduce, 'The argument of reduce()');
  return erase<unknown, T, T>({
    name: 'reduce',
    first: (record) => record,
    add: reduce,
    finish: (reduced, _info, out) => out.emit(reduced),
  });
}

export function sumFold<T>(amount: keyof T | ((record: T) => number) | undefined): WindowFold {
  const select = selectorOf(amount);
  const amountOf = (record: T): number => {
    const value = select(record);
    if (typeof value === 'number' && !Number.isNaN(value)) return value;
    throw new TypeError(`sum() adds numbers, but met ${describeValue(value)}.`);
  };
  return erase<unknown, T, number>({
    name: 'sum',
    first: amountOf,
    add: (sum, record) => sum + amountOf(record),
    merge: (a, b) => a + b,
    finish: (sum, { key, window }, out) => out.emit({ key, start: window.start, end: window.end, sum }),
  });
}

function selectorOf<T>(amount: keyof T | ((record: T) => number) | undefined): (record: T) => unknown {
  if (amount === undefined) return (record) => record;
  if (typeof amount === 'function') return amount;
  if (typeof amount === 'string' || typeof amount === 'number') return (record) => record[amount];
  throw new InputError(`sum() takes the name of a field or a function, not ${describeValue(amount)}.`);
}

export function processFold<K, In, Out>(
  process: (records: In[], info: WindowInfo<K>, out: Collector<Out>) => void,
): WindowFold {
  checkFunction(process, 'The argument of process()');
  return erase<K, In, In[]>({
    name: 'process',
    first: (record) => [record],
    add: (records, record) => {
      records.push(record);
      return records;
    },
    finish: process,
  });
}

function erase<K, In, Accumulator>(fold: WindowFold<K, In, Accumulator>): WindowFold {
  return fold as WindowFold;
}
