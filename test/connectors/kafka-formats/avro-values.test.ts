// Avro's values and its rules of evolution, with no registry.
import { deepStrictEqual } from 'node:assert';
import avsc from 'avsc';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ValueError } from '../../../src/connectors/avro/errors.js';
import { compileReader } from '../../../src/connectors/avro/reader.js';
import { parseSchema } from '../../../src/connectors/avro/parse-schema.js';
import { messageReader, messageWriter } from '../../../src/connectors/kafka/formats/avro/wire-format.js';
import { framed, recordOf } from './helpers.js';

const parse = (schema) => parseSchema(JSON.stringify(schema));
const write = (schema, value) => messageWriter(parse(schema), 1)(value);
const readerOf = (schema, as = schema, longs = 'number') =>
  messageReader(parse(schema), compileReader(parse(schema), parse(as), longs));
const passed = (schema, value, as?, longs?) => readerOf(schema, as, longs)(write(schema, value));
const logical = (type, logicalType, more = {}) => ({ type, logicalType, ...more });
const enumOf = (symbols, more = {}) => ({ type: 'enum', name: 'Kind', symbols, ...more });
const PRICE = logical('bytes', 'decimal', { precision: 22, scale: 2 });

function problemOf(action) {
  try {
    return action();
  } catch (error) {
    expect(error).toBeInstanceOf(ValueError);
    return error.describe();
  }
}

const MIXED = recordOf({
  count: 'int',
  id: 'long',
  ratio: 'double',
  isOpen: 'boolean',
  blob: 'bytes',
  note: ['null', 'string'],
  kind: enumOf(['A', 'B']),
  lists: { type: 'array', items: { type: 'map', values: 'int' } },
});
const mixed = fc.record(
  {
    count: fc.integer(),
    id: fc.integer({ min: -(2 ** 52), max: 2 ** 52 }),
    ratio: fc.double(),
    isOpen: fc.boolean(),
    blob: fc.uint8Array({ maxLength: 3_000 }).map((bytes) => Buffer.from(bytes)),
    note: fc.option(fc.string({ unit: 'binary' })),
    kind: fc.constantFrom('A', 'B'),
    lists: fc.array(fc.dictionary(fc.string(), fc.integer(), { noNullPrototype: true }), { maxLength: 3 }),
  },
  { noNullPrototype: true },
);

describe('values', () => {
  test('are written as avsc writes them, and come back as plain objects', () => {
    const [theirs, ours, read] = [
      avsc.Type.forSchema(MIXED),
      messageWriter(parse(MIXED), 1),
      readerOf(MIXED),
    ];
    fc.assert(
      fc.property(mixed, (value) => {
        deepStrictEqual(ours(value).subarray(5), theirs.toBuffer(value));
        deepStrictEqual(read(ours(value)), value);
      }),
    );
  });

  test('any bytes give a record or a problem, and never a crash', () => {
    const read = readerOf(MIXED);
    const good = write(MIXED, fc.sample(mixed, { seed: 1, numRuns: 1 })[0]);
    const damaged = fc.tuple(fc.nat(good.length), fc.uint8Array());
    fc.assert(
      fc.property(damaged, ([cut, tail]) => {
        problemOf(() => read(Buffer.concat([good.subarray(0, Math.max(5, cut)), tail])));
      }),
      { numRuns: 500 },
    );
  });

  test('every long is exact', () => {
    const [encode, read] = [messageWriter(parse('long'), 1), readerOf('long', 'long', 'bigint')];
    const edges = [[-(2n ** 63n)], [2n ** 63n - 1n], [2n ** 48n], [-(2n ** 49n)], [-(2n ** 53n) + 1n]];
    fc.assert(
      fc.property(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), (long) => read(encode(long)) === long),
      { examples: edges },
    );
    expect(passed('long', Number.MIN_SAFE_INTEGER)).toBe(Number.MIN_SAFE_INTEGER);
    expect(problemOf(() => passed(recordOf({ id: 'long' }), { id: 2n ** 53n }))).toBe(
      "the field id is 9007199254740992, which a number cannot hold exactly. Set longs: 'bigint' in avro().",
    );
  });

  test.each([
    [logical('int', 'date'), '1969-12-31', -1],
    [logical('int', 'time-millis'), '00:00:01.500', 1_500],
    [logical('long', 'time-micros'), '23:59:59.999999', 86_399_999_999],
    [logical('long', 'timestamp-millis'), new Date(-1), -1],
    [logical('long', 'timestamp-micros'), '1969-12-31T23:59:59.999999Z', -1],
    [logical('long', 'timestamp-nanos'), '1970-01-01T00:00:01.000000002Z', 1_000_000_002],
    [logical('long', 'local-timestamp-millis'), '1970-01-02T00:00:00.000', 86_400_000],
    [PRICE, '-0.01', Buffer.from([0xff])],
    [PRICE, '1.28', Buffer.from([0, 0x80])],
    [logical('fixed', 'decimal', { name: 'F', size: 2, precision: 4 }), '-2', Buffer.from([0xff, 0xfe])],
    [
      logical('fixed', 'uuid', { name: 'F', size: 16 }),
      '11111111-1111-1111-1111-111111111111',
      Buffer.alloc(16, 0x11),
    ],
    [logical('string', 'timestamp-millis'), 'unsuitable', 'unsuitable'],
    [logical('int', 'of-our-own'), 7, 7],
  ])('%j gives %o for %o', (schema, value, stored) => {
    expect(passed(schema, value)).toEqual(value);
    expect(passed(schema, value, { ...schema, logicalType: undefined })).toEqual(stored);
  });

  test.each([
    [logical('long', 'timestamp-micros'), 1_500, '1970-01-01T00:00:01.500000Z'],
    [logical('long', 'timestamp-millis'), '1970-01-01T01:00:00.001000+01:00', new Date(1)],
    [logical('int', 'date'), new Date('2026-01-31'), '2026-01-31'],
    [PRICE, 12.5, '12.50'],
    [logical('bytes', 'decimal', { precision: 9, scale: 8 }), 1.5e-7, '0.00000015'],
    [{ type: 'map', values: 'int' }, new Map([['__proto__', 1]]), JSON.parse('{"__proto__":1}')],
    [['float', 'double'], 0.1, 0.1],
    [['int', 'long', 'string'], 2 ** 40, 2 ** 40],
    [[recordOf({ a: 'int' }, 'A'), recordOf({ a: 'int', b: 'int' }, 'B')], { a: 1, b: 2 }, { a: 1, b: 2 }],
    [recordOf({ next: ['null', 'Row'] }), { next: {} }, { next: { next: null } }],
    [recordOf({ constructor: { field: { type: 'int', default: 3 } } }), {}, { constructor: 3 }],
  ])('%j takes %o', (schema, value, expected) => {
    deepStrictEqual(passed(schema, value), expected);
  });

  test.each([
    ['int', 2 ** 31, 'must be a whole number of 32 bits, but is 2147483648.'],
    ['long', 2 ** 53, 'must be a whole number below 2^53 or a bigint'],
    ['long', 2n ** 63n, 'a bigint of 64 bits'],
    ['float', 1e39, 'in the range of a float'],
    ['string', '\ud83d', 'half of a surrogate pair'],
    ['string', undefined, 'must be a string, but is missing.'],
    [['null', 'int'], '7', "must be null, or a whole number of 32 bits, but is '7'."],
    [{ type: 'map', values: 'int' }, new Date(0), 'must be an object or a Map'],
    [
      { type: 'array', items: ['null', recordOf({ n: 'int' }, 'Item')] },
      [null, { n: 0.5 }],
      'x[1].n must be',
    ],
    [recordOf({}, 'Empty'), { more: 1 }, 'x.more is not in the schema'],
    [PRICE, 0.1 + 0.2, 'at most 20 digits before the point and 2 after it'],
    [PRICE, 10n ** 20n, 'at most 20 digits'],
    [logical('int', 'date'), '2026-02-30', 'must be a date'],
    [logical('int', 'date'), new Date(1), 'must be a date'],
    [logical('long', 'timestamp-millis'), '2026-01-31T12:00:00', 'must be a Date'],
    [logical('long', 'timestamp-millis'), '2026-01-31T12:00:00.0001Z', 'at most 3 decimals'],
    [logical('long', 'timestamp-micros'), 1_767_225_600_000_000, 'milliseconds since 1970'],
  ])('%j refuses %o', (type, x, problem) => {
    expect(problemOf(() => write(recordOf({ x: type }), { x }))).toContain(problem);
  });

  test.each([
    ['string', [4, 0x61], 'the message ends within it'],
    ['string', [1], 'the message ends within it'],
    ['string', [2, 0xe9], 'is not UTF-8 text'],
    ['int', [2, 2], '1 more bytes follow it'],
    ['int', [0x80, 0x80, 0x80, 0x80, 0x10], 'does not fit 32 bits'],
    ['long', Array(11).fill(0xff), 'does not fit 64 bits'],
    ['boolean', [2], 'is no boolean'],
    [['null', 'int'], [4], 'has no branch 2'],
    [
      { type: 'array', items: 'null' },
      [0xfe, 0xff, 0xff, 0xff, 0x0f],
      'more items than the message can hold',
    ],
  ])('%j in the bytes %j is a bad record', (schema, bytes, problem) => {
    expect(problemOf(() => readerOf(schema)(framed(1, ...bytes)))).toContain(problem);
  });

  test('an array may come in blocks that state their size', () => {
    expect(readerOf({ type: 'array', items: 'int' })(framed(1, 3, 4, 2, 4, 2, 6, 0))).toEqual([1, 2, 3]);
  });
});

describe("a reader's schema", () => {
  test('drops, renames, promotes and adds fields', () => {
    const old = recordOf({ gone: 'long', qty: 'int', name: 'bytes' }, 'old.Order');
    const fields = {
      name: ['null', 'string'],
      quantity: { field: { type: 'double', aliases: ['qty'] } },
      tags: { field: { type: { type: 'array', items: 'string' }, default: ['new'] } },
      note: { field: { type: ['string', 'null'], default: null } },
      price: { field: { type: PRICE, default: '\u00ff' } },
    };
    const read = readerOf(old, { ...recordOf(fields, 'Purchase'), aliases: ['old.Order'] });
    const message = write(old, { gone: 2n ** 60n, qty: 2, name: Buffer.from('é') });
    expect(read(message)).toEqual({ name: 'é', quantity: 2, tags: ['new'], note: null, price: '-0.01' });
    expect(read(message).tags).not.toBe(read(message).tags);
  });

  test('keeps a default beyond 2^53 exact', () => {
    const empty = parse(recordOf({}));
    const reader =
      '{"type":"record","name":"Row","fields":[{"name":"most","type":"long","default":9223372036854775807}]}';
    const read = messageReader(empty, compileReader(empty, parseSchema(reader), 'bigint'));
    expect(read(framed(1))).toEqual({ most: 2n ** 63n - 1n });
  });

  test.each([
    [['null', 'int'], 7, 'long', 7],
    ['string', 'a', ['bytes', 'string'], 'a'],
    [enumOf(['A', 'B']), 'B', enumOf(['B', 'A']), 'B'],
    [enumOf(['A', 'B']), 'B', enumOf(['A', 'OTHER'], { default: 'OTHER' }), 'OTHER'],
    ['long', 5, logical('long', 'timestamp-millis'), new Date(5)],
  ])('reads %j %o as %j', (writer, value, reader, expected) => {
    expect(passed(writer, value, reader)).toEqual(expected);
  });

  test.each([
    [['null', 'int'], null, 'int', 'was written as null, which cannot be read as int'],
    ['long', 1, 'int', 'cannot be read as int'],
    [enumOf(['A', 'B']), 'B', enumOf(['A']), 'is B. Add that symbol, or a default'],
    [recordOf({}), {}, recordOf({ id: 'int' }), 'the field id was not written. Give it a default'],
    [recordOf({}), {}, recordOf({}, 'Other'), 'record Row, which cannot be read as record Other'],
    [logical('long', 'timestamp-millis'), 1, logical('long', 'timestamp-micros'), 'read as timestamp-micros'],
    [PRICE, '1', { ...PRICE, scale: 3 }, 'decimal of scale 2, which cannot be read as decimal of scale 3'],
  ])('refuses %j %o as %j', (writer, value, reader, problem) => {
    expect(problemOf(() => passed(writer, value, reader))).toContain(problem);
  });
});
