// The compiled way across an edge gives the same records, keys, weights and errors as the plain one.
import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { createBatch } from '../../src/runtime/batch/batch.js';
import { HEADER } from '../../src/runtime/exchange/encoding/format.js';
import { COMPILE_VARIABLE } from '../../src/support/generated-code.js';
import { upTo } from '../../src/support/lists.js';
import { anyText, portable, seeded, sharedTree } from '../support/values.js';
import { openEdge } from './edge.js';

afterEach(() => void vi.unstubAllEnvs());

/** An edge has compiled a shape once it has seen this many records of it. */
const LEARNT = 40;
const byId = { kind: 'key', keyOf: ({ id }) => id };
const repeat = (records) => upTo(LEARNT).flatMap(() => records);
const hasShapes = (bytes) => bytes.readUInt32LE(HEADER.shapes) > 0;

function outcomeOf(mode, options, records) {
  vi.stubEnv(COMPILE_VARIABLE, mode);
  const edge = openEdge({ remote: [false, true, true], ...options });
  try {
    edge.send(createBatch(records, upTo(records.length)));
    return { result: edge.arrived(), encoded: edge.encoded };
  } catch (error) {
    return { result: { error: error.constructor.name, message: error.message } };
  }
}

function expectSame(options, records) {
  const compiled = outcomeOf('on', options, records);
  const reference = outcomeOf('off', options, records);
  deepStrictEqual(compiled.result, reference.result);
  expect(reference.encoded?.some(hasShapes)).toBeFalsy();
  return compiled;
}

const id = fc.oneof(fc.integer(), anyText, fc.boolean(), fc.bigInt(), fc.tuple(anyText, fc.nat()));
const plain = (fields) => fc.record(fields, { requiredKeys: ['id'], noNullPrototype: true });
const record = plain({
  id,
  a: portable,
  b: anyText,
  inner: plain({ id, list: fc.array(portable, { maxLength: 3 }) }),
});
const route = fc.record({
  partitioning: fc.constantFrom(
    byId,
    { kind: 'rebalance' },
    { kind: 'broadcast' },
    { kind: 'global' },
    { kind: 'custom', subtaskOf: ({ b = '' }, count) => b.length % count },
  ),
  keyOnlyReads: fc.boolean(),
  remote: fc.constantFrom([false, true, true], [true], [false]),
});

test('records that change shape arrive as on the plain path', () => {
  let compiledRuns = 0;
  const property = fc.property(
    route,
    fc.array(record, { minLength: 1, maxLength: 6 }),
    (options, records) => {
      const { result, encoded } = expectSame(options, repeat(records));
      expect(result.error).toBeUndefined();
      if (encoded.some(hasShapes)) compiledRuns++;
    },
  );
  fc.assert(property, seeded(120));
  expect(compiledRuns).toBeGreaterThan(30);
});

test('values of any kind arrive as on the plain path, also as their own keys', () => {
  const anyValues = fc.property(
    fc.array(portable, { maxLength: 6 }),
    (values) => void expectSame({}, repeat(values)),
  );
  fc.assert(anyValues, seeded(50));
  const partitioning = { kind: 'key', keyOf: (value) => value };
  expectSame({ partitioning }, repeat([0, -0, 1.5, '', 'a', '\uffffa', 'x'.repeat(300), true, 7n, ['a', 1]]));
});

function nested(depth) {
  return depth === 0 ? 1 : { id: 1, a: nested(depth - 1) };
}
const cycle = { id: 1, a: {} };
cycle.a = cycle;

describe.each([[[false]], [[true]]])('where the receivers are remote: %j', (remote) => {
  const options = { partitioning: byId, keyOnlyReads: true, remote };

  test.each([
    ['a function', { id: 1, a: [() => 1] }],
    ['a symbol', { id: 1, a: Symbol('a') }],
    ['an instance', { id: 1, a: new URL('file:///') }],
    ['a promise', Promise.resolve()],
    ['a cycle', cycle],
    ['too many levels', nested(101)],
    ['too many repeats', { id: 1, a: sharedTree(40) }],
    ['too many bytes', { id: 1, a: 'x'.repeat(17 * 2 ** 20) }],
    ['no key', { id: null, a: 1 }],
    ['no key and a function', { id: null, a: () => 1 }],
  ])('a record with %s has the same error, also in a field that is dropped', (_name, bad) => {
    for (const usedFields of [undefined, []])
      expect(
        expectSame({ ...options, usedFields }, [...repeat([nested(2)]), bad]).result.error,
      ).toBeDefined();
  });

  test('the deepest record and a large one pass', () => {
    const records = [...repeat([nested(2)]), nested(100), { id: 'k', a: ['k', 'x'.repeat(5 * 2 ** 20)] }];
    deepStrictEqual(expectSame(options, records).result.values, [records]);
  });

  test('a key function that changes its record changes only what is sent', () => {
    const partitioning = { kind: 'key', keyOf: (it) => (it.key = it.id % 3) };
    const records = upTo(LEARNT).map((n) => ({ id: n }));
    const { values } = outcomeOf('on', { partitioning, remote }, records).result;
    expect(values).toEqual([upTo(LEARNT).map((n) => ({ id: n, key: n % 3 }))]);
    expect(records.at(-1)).toEqual({ id: 39 });
  });

  test('a record may be changed and added again', () => {
    const edge = openEdge(options);
    const reused = { id: 0, inner: { list: [0] } };
    for (const n of upTo(LEARNT)) {
      reused.id = reused.inner.list[0] = n;
      edge.add(createBatch([reused]));
    }
    edge.writer.flush();
    expect(edge.arrived().values).toEqual([upTo(LEARNT).map((n) => ({ id: n, inner: { list: [n] } }))]);
    expect(edge.counters.recordsOut).toBe(LEARNT);
  });

  test('a record that fails halfway leaves no trace', () => {
    const edge = openEdge(options);
    const good = { id: 'k', a: { text: 'same', b: 1 } };
    const add = (it) => edge.add(createBatch([it]));
    repeat([good]).forEach(add);
    expect(() => add({ id: 'new', a: { text: 'unseen', b: [1n, () => 1] } })).toThrow('is a function');
    add({ id: 'new', a: { text: 'unseen', b: 2n } });
    edge.writer.flush();
    expect(edge.arrived().values[0].slice(-2)).toEqual([good, { id: 'new', a: { text: 'unseen', b: 2n } }]);
  });

  test('only the used fields cross, and the key is that of the whole record', () => {
    const edge = openEdge({ ...options, usedFields: ['a', 'absent'] });
    edge.send(createBatch(repeat([{ id: 7, a: { id: 1, b: 2 }, b: 'dropped' }])));
    const { values, keys } = edge.arrived();
    deepStrictEqual([values[0].at(-1), keys[0].at(-1)], [{ a: { id: 1, b: 2 } }, 7]);
  });
});

test('only an owned record without objects stays in its slot uncopied', () => {
  const isShared = (value, isOwned) => {
    const edge = openEdge({ remote: [false] });
    edge.send({ ...createBatch(repeat([value])), isOwned });
    return edge.arrived().values[0].at(-1) === value;
  };
  expect([isShared({ n: 1 }, true), isShared({ n: 1 }, false), isShared({ n: [1] }, true)]).toEqual([
    true,
    false,
    false,
  ]);
});

test('a repeated string, and a key that is a field, are sent once', () => {
  const edge = openEdge({ partitioning: byId, keyOnlyReads: true });
  const records = repeat([{ id: 'a rather long key' }]);
  edge.send(createBatch(records));
  edge.send(createBatch(records));
  expect(edge.encoded[1].toString('latin1').split('a rather long key')).toHaveLength(2);
});

test('objects with ever new fields arrive whole', () => {
  expectSame(
    {},
    upTo(6_000).flatMap((n) => upTo(n < 200 ? 20 : 1).map(() => ({ [`field ${n}`]: n }))),
  );
});
