// A running aggregate emits its result so far for each record. Each is implemented as a keyed process
// function.
import type { ProcessOperation } from '../graph.js';
import { amountReader } from '../amounts.js';
import { fieldsReadBy } from '../key-fields.js';
import { specialise } from '../../support/specialise.js';
import type { KeyedProcess } from './process.js';
import type { Versioning } from './state.js';
import { knownOptionsOf } from '../surplus.js';
import { synchronous } from '../synchronous.js';

/** The name of a field that holds a number, or a function that returns one. */
export type Amount<T> =
  { [Field in keyof T]-?: T[Field] extends number ? Field : never }[keyof T] | ((record: T) => number);

/**
 * The record that `sum` on a keyed stream emits.
 *
 * @example
 * trades.keyBy((trade) => trade.userId).sum('amount').filter(({ sum }) => sum > 1000);
 */
export interface RunningSum<K> {
  /** The key of the record that was added. */
  key: K;
  /** The key's sum so far. */
  sum: number;
}

/** @internal */
export function runningReduce<T>(reduce: (a: T, b: T) => T, versioning?: Versioning<T>): ProcessOperation {
  const guarded = synchronous(reduce, 'The argument of reduce()');
  const options = knownOptionsOf(versioning, ['version', 'migrate'], 'reduce()');
  return keyedOperation<T>('reduce', specialise(reducing<T>)(guarded, options));
}

/** @internal */
export function runningSum<T>(amount: Amount<T> | undefined): ProcessOperation {
  const amountOf = amountReader(amount, 'sum()');
  const summedFields = typeof amount === 'function' ? fieldsReadBy(amount) : [String(amount ?? 'the record')];
  return { ...keyedOperation<T>('sum', specialise(summing<T>)(amountOf)), summedFields };
}

/** @internal */
export function runningExtreme<T>(name: 'minBy' | 'maxBy', amount: Amount<T> | undefined): ProcessOperation {
  const amountOf = amountReader(amount, `${name}()`);
  return keyedOperation<T>(name, specialise(keepingExtreme<T>)(name, amountOf));
}

// Each step gets its own copy of one of these functions, so that V8 can inline that step's state and argument.

function reducing<T>(
  reduce: (a: T, b: T) => T,
  options: Versioning<T> | undefined,
): KeyedProcess<unknown, T, unknown> {
  return (context) => {
    const reduced = context.reducingState('reduce', reduce, options);
    return {
      onRecord(record, out) {
        reduced.add(record);
        out.emit(reduced.get());
      },
    };
  };
}

/** The runtime relies on each emitted record being a new object. */
function summing<T>(amountOf: (record: T) => number): KeyedProcess<unknown, T, unknown> {
  return (context) => {
    const total = context.valueState<number>('sum');
    return {
      onRecord(record, out) {
        const sum = (total.get() ?? 0) + amountOf(record);
        total.set(sum);
        out.emit({ key: context.key, sum });
      },
    };
  };
}

function keepingExtreme<T>(
  name: 'minBy' | 'maxBy',
  amountOf: (record: T) => number,
): KeyedProcess<unknown, T, unknown> {
  const sign = name === 'maxBy' ? 1 : -1;
  return (context) => {
    const extreme = context.valueState<T>(name);
    return {
      onRecord(record, out) {
        const score = sign * amountOf(record);
        const current = extreme.get();
        if (current === undefined || score > sign * amountOf(current)) extreme.set(record);
        out.emit(extreme.get());
      },
    };
  };
}

function keyedOperation<T>(name: string, setUp: KeyedProcess<unknown, T, unknown>): ProcessOperation {
  return { kind: 'process', name, keyed: true, inputs: 'one', setUp };
}
