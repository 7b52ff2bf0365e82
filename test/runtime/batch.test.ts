// Every operation on a batch keeps each column, or rejects a batch that has it.
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { BatchBuilder } from '../../src/runtime/batch/batch-builder.js';
import {
  borrowBatch,
  copyBatch,
  createBatch,
  createSelector,
  createSourceBatch,
  deriveBatch,
  forSecondInput,
  sliceBatch,
  withTimes,
} from '../../src/runtime/batch/batch.js';
import { fromInFlightBlock, toInFlightBlock } from '../../src/runtime/batch/encoding.js';
import { InputChannel } from '../../src/runtime/exchange/input-channel.js';
import { Packer } from '../../src/runtime/exchange/packer.js';
import { decodeBlocks } from '../../src/runtime/state/blocks.js';
import { openEdge } from './edge.js';

const [values, times, keys] = [
  [{ n: 1 }, { n: 2 }, { n: 3 }],
  [10, 20, 30],
  ['a', 'b', 'c'],
];
const records = createBatch(values, times, keys);
const accumulators = createBatch(values, times, keys, [4, 5, 6]);
const fromReader = createSourceBatch(values, { placeOf: String });

async function blockOf(batch) {
  const bytes = toInFlightBlock('input', batch);
  return (await decodeBlocks(Readable.from([bytes]), bytes.length, 'file').next()).value;
}

describe('all columns are kept', () => {
  test('in a slice', () => {
    expect(sliceBatch(forSecondInput(accumulators), 1, 2)).toEqual({
      values: [{ n: 2 }],
      times: [20],
      keys: ['b'],
      counts: [5],
      second: true,
    });
  });

  test('when an input channel hands out a batch in slices', () => {
    const channel = new InputChannel({ second: true });
    channel.push({ type: 'records', batch: accumulators, watermark: 7 });
    expect([channel.take(2), channel.take(2)]).toMatchObject([
      { batch: { keys: ['a', 'b'], counts: [4, 5], second: true }, watermark: -Infinity },
      { batch: { keys: ['c'], counts: [6], second: true }, watermark: 7 },
    ]);
  });

  test.each([accumulators, records, createBatch(values)])('on the wire (%#)', (batch) => {
    expect(openEdge().sendAsItIs(batch)).toEqual(batch);
  });

  test.each([records, createBatch(values, times), createBatch(values)])('in flight (%#)', async (batch) => {
    expect(fromInFlightBlock(await blockOf(batch), () => true)).toEqual(batch);
  });
});

test('in-flight records are stored as a block, from which a subtask takes its own keys', async () => {
  const block = await blockOf(records);
  expect(block).toMatchObject({ state: 'input', keys, namespaces: times, values });
  expect(fromInFlightBlock(block, (key) => key === 'b')).toEqual(createBatch([{ n: 2 }], [20], ['b']));
});

describe('a derived batch', () => {
  const selectOdd = createSelector(({ n }) => n % 2 === 1);

  test('keeps the times of its records, but not what describes the edge', () => {
    const input = forSecondInput(records);
    expect(deriveBatch(input, 1, ['x'])).toEqual({ values: ['x'], times: [20] });
    expect(selectOdd(input)).toEqual({ values: [{ n: 1 }, { n: 3 }], times: [10, 30] });
    expect(copyBatch(input)).toEqual({ values, times });
  });

  test('shares no record with a batch that it has copied or borrowed', () => {
    expect(copyBatch(records).values[0]).not.toBe(values[0]);
    expect(selectOdd(borrowBatch(records)).values[0]).not.toBe(values[0]);
    expect(selectOdd(records).values[0]).toBe(values[0]);
  });
});

const OPERATIONS_ON_RECORDS = {
  deriving: (batch) => deriveBatch(batch, 0, values),
  'setting times': (batch) => withTimes(batch, times),
  copying: copyBatch,
  borrowing: borrowBatch,
  selecting: createSelector(() => true),
  packing: (batch) => new Packer({ kind: 'rebalance' }).pack(batch, 0),
  building(batch) {
    const builder = new BatchBuilder();
    builder.addFrom(batch, 0);
    return builder.take();
  },
};

test.each(
  Object.entries({
    ...OPERATIONS_ON_RECORDS,
    storing: (batch) => toInFlightBlock('input', batch),
    routing: (batch) => openEdge().send(batch),
  }),
)('%s rejects accumulators, whose counts it would lose', (_name, operation) =>
  expect(() => operation(accumulators)).toThrow('accumulators'),
);

test('what is valid only within a chain is neither sliced nor stored', () => {
  expect(() => sliceBatch(fromReader, 1)).toThrow('cannot be sliced');
  for (const batch of [fromReader, borrowBatch(records)]) {
    expect(() => toInFlightBlock('input', batch)).toThrow('before an edge had packed it');
  }
});

test('every batch has the same fields in the same order', () => {
  const derived = Object.values(OPERATIONS_ON_RECORDS).map((operation) => operation(records));
  const others = [fromReader, sliceBatch(records, 1), forSecondInput(records)];
  for (const batch of [...derived, ...others]) expect(Object.keys(batch)).toEqual(Object.keys(records));
});
