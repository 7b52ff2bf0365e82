import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createBatch } from '../../src/runtime/batch/batch.js';
import { decodeBatch } from '../../src/runtime/exchange/encoding/batch-decoder.js';
import { Copier } from '../../src/runtime/values/copier.js';
import { upTo } from '../../src/support/lists.js';
import { openEdge, overAnEdge as sent } from './edge.js';

const text = fc.oneof(fc.string(), fc.string({ unit: 'binary', size: 'medium' }), fc.constant('half \ud83d'));
const name = fc.oneof(text, fc.constantFrom('0', '7', 'number', 'toJSON', '"]; throw 1; //', '\u2028'));

/** Makes an arbitrary whose values are alike, as the records of one stream are. */
const { kind } = fc.letrec((tie) => ({
  kind: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(fc.integer(), fc.double(), fc.constantFrom(0, -0), text, fc.boolean(), fc.bigInt()),
    fc.constantFrom(fc.constant(null), fc.constant(undefined), fc.array(fc.integer())),
    fc
      .dictionary(name, tie('kind'), { maxKeys: 4, noNullPrototype: true })
      .map((fields) => fc.record(fields, { noNullPrototype: true })),
    fc.array(tie('kind'), { minLength: 2, maxLength: 3 }).map((kinds) => fc.oneof(...kinds)),
  ),
}));
const batch = kind.chain((values) => fc.array(values, { minLength: 1, maxLength: 80, size: 'max' }));

test('a batch arrives as it was sent, with its fields in their order', () => {
  const orderOf = (values) => values.map((value) => Object.keys(Object(value)));
  fc.assert(
    fc.property(batch, (values) => {
      deepStrictEqual(sent(values), values);
      deepStrictEqual(orderOf(sent(values)), orderOf(values));
    }),
    { numRuns: 300 },
  );
});

test('a copier that has learnt shapes still gives exact copies', () => {
  fc.assert(
    fc.property(batch, (values) => {
      const copier = new Copier();
      for (const value of [...values, ...values, ...values]) deepStrictEqual(copier.copy(value), value);
    }),
  );
});

test('a field named __proto__ stays a field', () => {
  const values = upTo(20).map((n) => JSON.parse(`{"__proto__": {"n": ${n}}}`));
  expect(sent(values).map((value) => JSON.stringify(value))).toEqual(values.map((v) => JSON.stringify(v)));
});

test('a learnt shape hides neither a cycle nor a function deep inside', () => {
  const copier = new Copier();
  for (const n of upTo(200)) copier.copy({ inner: { inner: n } });
  const cycle = { inner: {} };
  cycle.inner = cycle;
  for (const value of [cycle, { inner: { inner: () => 1 } }]) {
    copier.copy(value);
    expect(copier.portable).toBe(false);
  }
});

test.each([
  ['are their own keys', upTo(20)],
  ['have other keys', upTo(20).map(String)],
  ['have no keys', undefined],
])('records that %s keep their times and counts', (_name, keys) => {
  const [values, times, counts] = [upTo(20), upTo(20).map((n) => n || Number.NaN), upTo(20).toReversed()];
  const batch = createBatch(values, times, keys, counts);
  expect(openEdge().sendAsItIs(batch)).toEqual(batch);
});

test('a batch that is truncated is rejected', () => {
  const edge = openEdge();
  edge.send(createBatch(upTo(20).map(String)));
  expect(() => decodeBatch(edge.encoded[0].subarray(0, -1))).toThrow('ends too early');
});
