// These functions convert each way of computing a window into a `WindowFold`, the one form that the runtime
// knows.
import type { WindowFold } from './operations.js';
import { amountReader } from '../amounts.js';
import type { Versioning } from '../process/state.js';
import { warnOfIgnoredMembers } from '../surplus.js';
import { synchronous, synchronousMethods } from '../synchronous.js';
import { aggregateVersioning, checkedVersioningOptions } from '../process/versioning.js';
import type { Aggregate, WindowProcess } from './functions.js';

const AGGREGATE_OPTIONS = ['create', 'add', 'merge', 'result', 'version', 'migrate'];

const emitContents: WindowProcess<unknown, unknown, unknown> = (contents, _info, out) => out.emit(contents);

export function aggregateFold<K, In, Accumulator>(
  aggregate: Aggregate<K, In, Accumulator, unknown>,
  process: WindowProcess<K, unknown, unknown> = emitContents,
): WindowFold {
  const create = synchronous(aggregate?.create, 'aggregate(): create');
  const add = synchronous(aggregate.add, 'aggregate(): add');
  const { merge, result } = synchronousMethods(
    aggregate,
    ['merge', 'result'],
    (name) => `aggregate(): ${name}`,
  );
  const emit = synchronous(process, 'The second argument of aggregate()');
  // An instance of the job's own class may have members for other callers, so only plain objects are suspect.
  const isSuspect = (): boolean => aggregate.constructor === Object;
  warnOfIgnoredMembers(aggregate, 'aggregate()', { known: AGGREGATE_OPTIONS, isSuspect });
  return erase<K, In, Accumulator>({
    name: 'aggregate',
    create,
    first: (record) => add(create(), record),
    add,
    merge,
    isSliceable: merge !== undefined,
    versioning: aggregateVersioning(aggregate, 'aggregate()'),
    finish(accumulator, info, out, state) {
      emit(result ? result(accumulator, info) : accumulator, info, out, state);
    },
  });
}

export function reduceFold<K, T>(
  reduce: (a: T, b: T) => T,
  process: WindowProcess<K, T, unknown> = emitContents,
  versioning?: Versioning<T, K>,
): WindowFold {
  const add = synchronous(reduce, 'The argument of reduce()');
  return erase<K, T, T>({
    name: 'reduce',
    first: (record) => record,
    add,
    merge: add,
    versioning: checkedVersioningOptions(versioning, 'reduce()'),
    finish: synchronous(process, 'The second argument of reduce()'),
  });
}

export function sumFold<T>(amount: keyof T | ((record: T) => number) | undefined): WindowFold {
  const amountOf = amountReader(amount, 'sum()');
  return erase<unknown, T, number>({
    name: 'sum',
    first: amountOf,
    add: (sum, record) => sum + amountOf(record),
    merge: (a, b) => a + b,
    isSliceable: true,
    summedField: typeof amount === 'string' ? amount : undefined,
    finish: (sum, { key, window }, out) => out.emit({ key, start: window.start, end: window.end, sum }),
  });
}

export function processFold<K, In, Out, State>(
  process: WindowProcess<K, In[], Out, State>,
  versioning: Versioning<In, K> | undefined,
): WindowFold {
  const finish = synchronous(process, 'The argument of process()') as WindowProcess<K, In[], unknown>;
  return { ...listFold('process', finish), versioning: checkedVersioningOptions(versioning, 'process()') };
}

/** Returns a fold whose accumulator is the list of the window's records. */
export function listFold<K, In>(
  name: WindowFold['name'],
  finish: WindowFold<K, In, In[]>['finish'],
): WindowFold {
  return erase<K, In, In[]>({
    name,
    first: (record) => [record],
    add: (records, record) => {
      records.push(record);
      return records;
    },
    finish,
  });
}

function erase<K, In, Accumulator>(fold: WindowFold<K, In, Accumulator>): WindowFold {
  return fold as WindowFold;
}
