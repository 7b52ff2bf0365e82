// Turns each way to compute a window into the one form that the runtime knows.
import type { WindowFold } from './windowing-operations.js';
import { amountReader } from './amounts.js';
import { synchronous, synchronousMethods } from './synchronous.js';
import type { Aggregate, WindowProcess } from './window-functions.js';

const emitAsItIs: WindowProcess<unknown, unknown, unknown> = (contents, _info, out) => out.emit(contents);

export function aggregateFold<K, In, Accumulator>(
  aggregate: Aggregate<K, In, Accumulator, unknown>,
  process: WindowProcess<K, unknown, unknown> = emitAsItIs,
): WindowFold {
  const create = synchronous(aggregate?.create, 'aggregate(): create');
  const add = synchronous(aggregate.add, 'aggregate(): add');
  const { merge, result } = synchronousMethods(
    aggregate,
    ['merge', 'result'],
    (name) => `aggregate(): ${name}`,
  );
  const emit = synchronous(process, 'The second argument of aggregate()');
  return erase<K, In, Accumulator>({
    name: 'aggregate',
    create,
    first: (record) => add(create(), record),
    add,
    merge,
    isSliceable: merge !== undefined,
    finish(accumulator, info, out, state) {
      emit(result ? result(accumulator, info) : accumulator, info, out, state);
    },
  });
}

export function reduceFold<K, T>(
  reduce: (a: T, b: T) => T,
  process: WindowProcess<K, T, unknown> = emitAsItIs,
): WindowFold {
  const add = synchronous(reduce, 'The argument of reduce()');
  return erase<K, T, T>({
    name: 'reduce',
    first: (record) => record,
    add,
    merge: add,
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
    finish: (sum, { key, window }, out) => out.emit({ key, start: window.start, end: window.end, sum }),
  });
}

export function processFold<K, In, Out, State>(process: WindowProcess<K, In[], Out, State>): WindowFold {
  return listFold(
    'process',
    synchronous(process, 'The argument of process()') as WindowProcess<K, In[], unknown>,
  );
}

/** Keeps the records themselves. */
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
    merge: joinLists,
    finish,
  });
}

/** The longer takes in the shorter, or a long session that keeps meeting short ones would take quadratic time. */
export function joinLists<T>(a: T[], b: T[]): T[] {
  const [longer, shorter] = a.length >= b.length ? [a, b] : [b, a];
  for (const item of shorter) longer.push(item);
  return longer;
}

function erase<K, In, Accumulator>(fold: WindowFold<K, In, Accumulator>): WindowFold {
  return fold as WindowFold;
}
