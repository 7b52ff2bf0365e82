// The names and references that registries hold, and the values that a schema changes.
import avsc from 'avsc';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { avro } from '../../../src/connectors/kafka/formats/avro.js';
import { parseSchema } from '../../../src/connectors/avro/parse-schema.js';
import { compileReader } from '../../../src/connectors/avro/reader.js';
import { messageReader, messageWriter } from '../../../src/connectors/kafka/formats/avro/wire-format.js';
import { seeded, sharedTree } from '../../support/values.js';
import { startFakeRegistry } from './fake-registry.js';
import { decodeAll, encodeAll, framed, recordOf } from './helpers.js';

const parse = (schema) => parseSchema(JSON.stringify(schema));
const to = (name: string, subject: string, version = 1) => ({ name, subject, version });

async function passed(schema, records, readerOptions = {}) {
  const { url: registry } = await startFakeRegistry();
  const warnings: string[] = [];
  const warn = (message) => warnings.push(message);
  const messages = await encodeAll(avro({ registry, schema }), records, 'orders', warn);
  return { records: await decodeAll(avro({ registry, ...readerOptions }), messages, warn), warnings };
}

describe('a schema', () => {
  test('may have a hyphen in its namespace, and names beyond ASCII', async () => {
    const row = recordOf({ größe: { type: 'enum', name: 'Maß', symbols: ['Stück', '個'] } }, 'Value');
    const fields = { before: ['null', row], after: 'Value', again: 'db-1.public.Value' };
    const record = { before: null, after: { größe: '個' }, again: { größe: 'Stück' } };
    const schema = { ...recordOf(fields, 'Envelope'), namespace: 'db-1.public' };
    expect(await passed(schema, [record])).toEqual({ records: [record], warnings: [] });
  });

  test('resolves names as avsc does', () => {
    const fixed = (size, more) => ({ type: 'fixed', name: 'Id', size, ...more });
    const inner = recordOf({ own: fixed(1), again: 'Id', outer: 'a.Id', top: '.Id' }, 'b.Inner');
    const fields = { top: fixed(2, { namespace: '' }), own: fixed(3), inner, again: 'Id' };
    const schema = { ...recordOf(fields), namespace: 'a' };
    const theirs = avsc.Type.forSchema(schema);
    const value = JSON.parse(JSON.stringify(theirs.random()), (_, one) =>
      one.type ? Buffer.from(one) : one,
    );
    expect(messageWriter(parse(schema), 1)(value).subarray(5)).toEqual(theirs.toBuffer(value));
  });

  test.each([
    [{ type: 'record', fields: [] }, 'has no name'],
    [{ type: 'record', name: 'A' }, 'has no list of "fields"'],
    [{ type: 'record', name: 'A', fields: [{ name: 'a' }] }, `'a' has no "type"`],
    [{ type: 'record', name: 'A', fields: Array(2).fill({ name: 'a', type: 'int' }) }, "the field 'a' twice"],
    [{ type: 'array' }, 'has no "items"'],
    [{ type: 'fixed', name: 'F', size: -1 }, 'no count of bytes'],
    [{ type: 'enum', name: 'E', symbols: ['A'], default: 'B' }, 'none of its symbols'],
    [['int', 'int'], "the branch 'int' twice"],
    [['int', ['null']], 'a branch of another'],
    [recordOf({ a: recordOf({ x: 'int' }, 'P'), b: recordOf({ y: 'int' }, 'P') }), 'P is defined twice'],
    [7, '7 is no type'],
  ])('%j is rejected', (schema, problem) => {
    expect(() => parse(schema)).toThrow(problem);
  });
});

describe('references', () => {
  const point = (...names) => recordOf(Object.fromEntries(names.map((name) => [name, 'int'])), 'Point');

  test('may lead to one type by two ways, of which the first counts, with a warning', async () => {
    const { url, add } = await startFakeRegistry();
    add(point('x', 'y'), { subject: 'point' });
    add(point('y', 'x'), { subject: 'point' });
    add(recordOf({ at: 'Point' }, 'Start'), { subject: 'start', references: [to('Point', 'point', 1)] });
    add(recordOf({ at: 'Point' }, 'End'), { subject: 'end', references: [to('Point', 'point', 2)] });
    const id = add(recordOf({ start: 'Start', end: 'End' }), {
      references: [to('Start', 'start'), to('End', 'end')],
    });
    const warn = vi.fn();
    expect(await decodeAll(avro({ registry: url }), [framed(id, 2, 4, 6, 8)], warn)).toEqual([
      { start: { at: { x: 1, y: 2 } }, end: { at: { x: 3, y: 4 } } },
    ]);
    expect(warn).toHaveBeenCalledExactlyOnceWith(
      expect.stringContaining("Point both as version 1 of 'point' and as version 2"),
    );
  });

  test('may each define one type, if they agree', () => {
    const holder = (name, at) => JSON.stringify(recordOf({ at }, name));
    const parseWith = (other) =>
      parseSchema('["Start", "End"]', [holder('Start', point('x', 'y')), holder('End', other)]);
    expect(messageWriter(parseWith({ ...point('x', 'y'), doc: 'Again' }), 1)({ at: { x: 1, y: 2 } })).toEqual(
      framed(1, 0, 2, 4),
    );
    expect(() => parseWith(point('y', 'x'))).toThrow('the type Point is defined twice, in different ways');
  });

  /** The default context holds a Point with its fields the other way round. */
  async function withContexts() {
    const fake = await startFakeRegistry();
    fake.add(point('y', 'x'), { subject: 'point' });
    fake.add(point('x', 'y'), { subject: ':.eu:point' });
    fake.add(recordOf({ at: 'Point' }, 'Stop'), { subject: ':.eu:stop', references: [to('Point', 'point')] });
    return fake;
  }
  const TRIP = recordOf({ stop: 'Stop' });
  const trip = { stop: { at: { x: 1, y: 2 } } };

  test.each([
    ['the subject that is set', ':.eu:trips', ':.eu:trips', 'stop'],
    ['the context that is set, if the answer names no subject', ':.eu:', undefined, 'stop'],
    ['the subject that the registry found', 'trips', ':.eu:trips', 'stop'],
    ['a reference that names one', undefined, 'trips', ':.eu:stop'],
    ['a reference that names another', ':.us:trips', ':.us:trips', ':.eu:stop'],
  ])('are read in the context of %s', async (_name, subject, stored, stop) => {
    const { url, add } = await withContexts();
    const id = add(TRIP, { subject: stored, references: [to('Stop', stop)] });
    expect(await decodeAll(avro({ registry: url, subject }), [framed(id, 2, 4)])).toEqual([trip]);
  });

  test("are written in the context of the sink's subject", async () => {
    const { url } = await withContexts();
    const options = { registry: url, subject: ':.eu:trips' };
    const own = await encodeAll(avro({ ...options, schema: TRIP, references: [to('Stop', 'stop')] }), [trip]);
    expect(own).toEqual([framed(4, 2, 4)]);
    expect(await encodeAll(avro(options), [trip])).toEqual(own);
  });
});

describe('a value', () => {
  const micros = { type: 'long', logicalType: 'timestamp-micros' };
  const TREE = recordOf({ left: ['null', 'Row'], right: ['null', 'Row'] });

  test('of a logical type or a union comes back whole', () => {
    const price = { type: 'bytes', logicalType: 'decimal', precision: 30, scale: 4 };
    const schema = parse(recordOf({ at: micros, price, any: ['null', 'float', 'int', 'double', 'string'] }));
    const [write, read] = [
      messageWriter(schema, 1),
      messageReader(schema, compileReader(schema, schema, 'number')),
    ];
    const digits = (count) => fc.nat(10 ** count - 1).map((n) => String(n).padStart(count, '0'));
    const record = fc.record({
      at: fc
        .tuple(fc.date({ noInvalidDate: true, min: new Date(-1e15), max: new Date(1e15) }), digits(3))
        .map(([date, rest]) => date.toISOString().replace('Z', `${rest}Z`)),
      price: fc.tuple(fc.bigInt(-(10n ** 25n), 10n ** 25n), digits(4)).map((parts) => parts.join('.')),
      any: fc.oneof(
        fc.constant(null),
        fc.double().filter((n) => !Object.is(n, -0)),
        fc.integer(),
        fc.string({ unit: 'binary' }),
      ),
    });
    fc.assert(
      fc.property(record, (value) => {
        expect(read(write(value))).toEqual(value);
      }),
      seeded(300),
    );
  });

  test.each([
    ['float', 16_777_217, 16_777_216, 'is a float in the schema'],
    [[micros, 'double'], 5, '1970-01-01T00:00:00.005000Z', 'fits both timestamp-micros and double'],
    [{ type: 'map', values: 'int' }, new (class Bag {})(), {}, 'is an instance of Bag'],
  ])('that %j changes is reported once', async (type, x, back, problem) => {
    expect(await passed(recordOf({ x: type }), [{ x }, { x }])).toEqual({
      records: [{ x: back }, { x: back }],
      warnings: [expect.stringContaining(`The field Row.x ${problem}`)],
    });
  });

  test('that a float holds is not reported', async () => {
    expect((await passed(recordOf({ x: 'float' }), [{ x: 0.5 }, { x: Number.NaN }])).warnings).toEqual([]);
  });

  test("that the reader's schema rounds is reported", async () => {
    const { warnings } = await passed(recordOf({ id: 'long' }), [{ id: 2n ** 53n }, { id: 2n ** 53n + 1n }], {
      schema: recordOf({ id: 'double' }),
    });
    expect(warnings).toEqual([expect.stringContaining('Row.id was written as the long 9007199254740993')]);
  });

  test("behind a class's getter is written", async () => {
    const order = new (class {
      get cents() {
        return 5;
      }
    })();
    expect((await passed(recordOf({ cents: ['null', 'int'] }), [order])).records).toEqual([{ cents: 5 }]);
  });

  const cycle = { left: {} };
  cycle.left = cycle;
  test.each([
    ['a promise', TREE, { left: Promise.resolve() }, 'the field left is a promise. Await it in mapAsync()'],
    ['shared objects', TREE, sharedTree(40), /the field left refers to the same objects .* limit of 64 MiB/],
    ['a cycle', TREE, cycle, 'the field left holds a cycle'],
    [
      'one string many times',
      { type: 'array', items: 'string' },
      Array(1e5).fill('x'.repeat(2 ** 20)),
      'limit of 16 MiB',
    ],
  ])('with %s is rejected', async (_name, schema, record, problem) => {
    await expect(passed(schema, [record])).rejects.toThrow(problem);
  });

  test('40 deep in a union of like records is written, or refused briefly', async () => {
    const named = recordOf({ next: ['null', 'Row', 'Named'], tag: 'string' }, 'Named');
    const schema = recordOf({ next: ['null', 'Row', named], tag: 'int' });
    const chain = (tag) => ({ next: sharedTree(40, (next) => ({ next, tag })), tag: 1 });
    expect((await passed(schema, [chain('a')])).records).toEqual([chain('a')]);
    await expect(passed(schema, [chain(true)])).rejects.toThrow(/^.{0,99}fits no branch.{0,1200}$/);
  });
});
