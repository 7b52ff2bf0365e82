// What crosses an edge, enters state or is shown by a tool is whole, or is rejected with its field.
import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { registerCodec } from '../../src/api/codecs.js';
import { toJson } from '../../src/cli/state/to-json.js';
import { valueText } from '../../src/runtime/live-queries/text.js';
import { decode, encode } from '../../src/runtime/values/codec.js';
import { Copier } from '../../src/runtime/values/copier.js';
import { unportable } from '../../src/runtime/values/values.js';
import { messageOf } from '../../src/support/errors.js';
import { portable, seeded, sharedTree } from '../support/values.js';
import { overAnEdge } from './edge.js';

class Pair {
  constructor(readonly parts: unknown[]) {}
}
registerCodec(Pair, { name: 'pair', encode: ({ parts }) => [...parts], decode: (parts) => new Pair(parts) });

function refusalOf(value: unknown, copier = new Copier()): string {
  copier.copy(value);
  expect(copier.portable).toBe(false);
  const { message } = unportable(value, 'A value cannot be stored or sent');
  expect(() => encode(value)).toThrow(message);
  return message;
}

/** Reads the forms that docs/cli.md lists. */
function fromDump(json: any): unknown {
  if (typeof json !== 'object' || json === null) return json;
  if (Array.isArray(json)) return json.map(fromDump);
  const fieldsOf = (object) =>
    Object.fromEntries(Object.entries(object).map(([name, one]) => [name, fromDump(one)]));
  const [form, ...others] = Object.keys(json);
  if (others.length > 0 || !form?.startsWith('$')) return fieldsOf(json);
  const read = {
    $undefined: () => undefined,
    $bigint: BigInt,
    $number: Number,
    $date: (text) => new Date(text),
    $bytes: (text) => Buffer.from(text, 'base64'),
    $map: (entries) => new Map(entries.map(fromDump)),
    $set: (items) => new Set(items.map(fromDump)),
    $object: fieldsOf,
  }[form];
  return read ? read(json[form]) : globalThis[form.slice(1)].from(json[form].map(fromDump));
}

test('generated records cross an edge and come back from state exactly', () => {
  const property = fc.property(fc.array(portable, { minLength: 1, maxLength: 20, size: 'max' }), (values) => {
    const records = values.map((value, id) => ({ id, value }));
    deepStrictEqual(overAnEdge(records), records);
    for (const value of values)
      deepStrictEqual(decode(encode([value, new Pair([value])])), [value, new Pair([value])]);
    for (const value of values) deepStrictEqual(decode(encode(value)), value);
  });
  fc.assert(property, seeded(100));
});

test('a dump of state tells any value', () => {
  const property = fc.property(portable, (value) => {
    const line = JSON.stringify(toJson(value));
    // A Uint8Array has the form of a Buffer.
    if (line.includes('$bytes')) expect(JSON.stringify(toJson(fromDump(JSON.parse(line))))).toBe(line);
    else deepStrictEqual(fromDump(JSON.parse(line)), value);
  });
  fc.assert(property, seeded(500));
});

test("a regular expression's match keeps its groups", () => {
  const match = /(?<level>[A-Z]+): (?<text>.*)/.exec('at 9 WARN: low');
  const stored = decode(encode([match, new Pair([])]))[0];
  for (const arrived of [...overAnEdge(Array(10).fill(match)), decode(encode(match)), stored]) {
    expect([...arrived]).toEqual([...match]);
    expect([arrived.index, arrived.groups.level]).toEqual([5, 'WARN']);
  }
});

test('fields that an object inherits from a plain one cross an edge', () => {
  const order = Object.assign(Object.create({ currency: 'EUR' }), { cents: 5 });
  deepStrictEqual(overAnEdge([order]), [{ cents: 5, currency: 'EUR' }]);
});

test('an iterator is refused, and does not arrive as an empty object', () => {
  const copier = new Copier();
  for (let count = 0; count < 100; count++) copier.copy({});
  expect(refusalOf({ ids: new Map([[1, 2]]).keys() }, copier)).toMatch(
    /its field ids is an instance of .*Iterator/,
  );
});

test('a promise is rejected with its field and a pointer to mapAsync', () => {
  const row = Object.assign(Object.create(null), { users: [Promise.resolve(1)] });
  expect(refusalOf({ row })).toContain('its field row.users[0] is a promise. Await it in mapAsync()');
});

describe('shared references', () => {
  test.each([
    ['objects', undefined],
    ['arrays', (child) => [child, child]],
    ['Maps', (child) => new Map([[child, child]])],
    ['Sets', (child) => new Set([[child], [child]])],
    ['instances', (child) => new Pair([child, child])],
  ])('40 deep in %s are refused at the limit', (_name, pair) => {
    const tree = sharedTree(40, pair);
    expect(refusalOf({ id: 1, tree })).toMatch(
      /its field tree refers to the same objects .* limit of 64 MiB/,
    );
  });

  test('to one large buffer are refused', () => {
    expect(refusalOf({ pages: Array(10_000).fill(Buffer.alloc(2 ** 20)) })).toContain(
      'its field pages refers',
    );
  });

  test('hide no other problem', () => {
    expect(refusalOf([sharedTree(40), { run: () => 1 }])).toContain('its field [1].run is a function');
  });

  test('within the limit are copied apart, also in a large value', () => {
    const value = { text: 'x'.repeat(5 * 2 ** 20), tree: sharedTree(8) };
    const copier = new Copier();
    const copy = copier.copy(value);
    expect(copier.portable).toBe(true);
    expect(copy.tree.left).not.toBe(copy.tree.right);
    deepStrictEqual(decode(encode(copy)), value);
  });

  test('are left out of the message for what a step threw', () => {
    expect(messageOf({ code: 7, tree: sharedTree(40) })).toBe('{ code: 7, tree: … }');
    expect(messageOf(sharedTree(40, (child) => [child, child]))).toBe(
      'An array was thrown instead of an Error',
    );
  });

  test('are shown by a live query to the depth that fits', () => {
    expect(valueText(sharedTree(40, (child) => Array(100).fill(child)))).toMatch(/^\[ \[ \[Array\], .*…$/);
  });
});

test('a copy that leaves out a field of an array says so once, also among later arrays', () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const copier = new Copier();
  for (let count = 0; count < 20_000; count++) copier.copy([1, 2]);
  for (let count = 0; count < 3_000; count++) copier.copy({ page: Object.assign([1, 2], { total: 9 }) });
  expect(warn.mock.calls).toEqual([
    [expect.stringContaining('An array has the field "total"'), 'StreamJobWarning'],
  ]);
});
