import fc from 'fast-check';
import { parquetMetadata, parquetReadObjects } from 'hyparquet';
import { describe, expect, test } from 'vitest';
import { takeJobWarnings } from '../../src/api/warnings.js';
import { parseColumns } from '../../src/connectors/parquet/columns.js';
import { ParquetFile } from '../../src/connectors/parquet/parquet-file.js';
import { rowConverter } from '../../src/connectors/parquet/rows.js';
import { InputError } from '../../src/support/errors.js';
import { sharedTree } from '../support/values.js';
import { PRIMITIVES, samplesOf } from './generated-rows.js';
import { range } from './helpers.js';

const converterFor = (columns: unknown) => rowConverter(parseColumns(columns, 'columns'), 'sink');

describe('a declaration', () => {
  test.each<[unknown, string]>([
    [{}, 'columns must give the type of at least one field'],
    [['id'], 'but is an array'],
    [{ id: 'lnog' }, `columns.id has the unknown type "lnog". Did you mean 'long'?`],
    [{ price: 'decimal(39,2)' }, 'of up to 38 digits'],
    [{ place: { lat: 'double' } }, 'columns.place must be a type such as'],
    [{ tags: { list: 'string', optinal: true } }, 'Did you mean "optional"?'],
    [{ counts: { map: ['string?', 'int'] } }, 'A key can be neither nested nor optional'],
    [{ a: { list: { struct: { b: 7 } } } }, 'columns.a.list.struct.b must be a type'],
  ])('%j is rejected', (columns, message) => {
    expect(() => parseColumns(columns, 'columns')).toThrow(message);
  });
});

test('names that differ only in case are kept, with a warning', () => {
  takeJobWarnings();
  const convert = converterFor({ id: 'int', place: { struct: { id: 'int', ID: 'int' } } });
  expect(convert({ id: 1, place: { id: 2, ID: 3 } })).toEqual({ id: 1, place: { id: 2, ID: 3 } });
  expect(takeJobWarnings()).toMatchObject([
    { message: expect.stringContaining('columns.place.struct has both "id" and "ID"') },
  ]);
});

test('lists that are shared without end are rejected, and a few repeats are not', () => {
  const lists = (depth) => range(1, depth).reduce<unknown>((list) => ({ list }), 'int?');
  const tree = (depth) => sharedTree(depth, (child) => [child, child, child]);
  expect(() => converterFor({ tree: lists(30) })({ tree: tree(30) })).toThrow(
    'the field "tree" refers to the same objects',
  );
  expect(converterFor({ tree: lists(3) })({ tree: tree(3) })).toEqual({ tree: tree(3) });
});

test('a promise in a field is rejected with advice', () => {
  expect(() => converterFor({ n: 'int' })({ n: Promise.resolve(1) })).toThrow(
    'the field "n" is a promise (await it in mapAsync())',
  );
});

describe('a value', () => {
  test.each<[string, unknown, unknown]>([
    ['int', 7n, 7],
    ['long', -(2n ** 63n), -(2n ** 63n)],
    ['float', 36.6, Math.fround(36.6)],
    ['float', NaN, NaN],
    ['decimal(4,2)', 1.15, 115n],
    ['decimal(4,2)', '-0.500', -50n],
    ['decimal(9,8)', 1e-7, 10n],
    ['date', '2024-02-29', 19_782],
    ['date', new Date('1969-12-31'), -1],
    ['time', '00:01', 60_000_000n],
    ['timestamp', '1970-01-01 00:00:00.5', 500_000n],
    ['timestamptz', '1970-01-01T00:00:00.000001000-01:30', 5_400_000_001n],
    ['timestamptz', -1, -1_000n],
    ['boolean', false, false],
    ['string?', undefined, null],
  ])('for %s, %s is stored exactly', (type, value, stored) => {
    expect(converterFor({ value: type })({ value })).toEqual({ value: stored });
  });

  test.each<[string, unknown]>([
    ['boolean', 1],
    ['int', 1.5],
    ['int', 2 ** 31],
    ['int', '1'],
    ['long', 2 ** 53],
    ['long', 2n ** 63n],
    ['float', 1 / 3],
    ['float', 1e39],
    ['double', 1n],
    ['decimal(4,2)', 0.1 + 0.2],
    ['decimal(4,2)', 100],
    ['decimal(38,0)', 2 ** 60],
    ['decimal(4,2)', NaN],
    ['string', 1],
    ['string', '\ud83c'],
    ['uuid', 'f79c3e09'],
    ['fixed[2]', Buffer.of(1)],
    ['date', '2026-02-30'],
    ['date', new Date(1)],
    ['time', '24:00:00'],
    ['timestamp', '2026-03-14T09:00:00Z'],
    ['timestamptz', '2026-03-14T09:00:00'],
    ['timestamptz', '2026-03-14T09:00:00.0000001Z'],
    ['timestamptz', 0.5],
    ['timestamptz', new Date(NaN)],
  ])('for %s, %s is rejected', (type, value) => {
    const convert = () => converterFor({ value: type })({ value });
    expect(convert).toThrow(InputError);
    expect(convert).toThrow(/^sink: the field "value" is .*, but the type .* takes /);
  });

  test.each<[unknown, string]>([
    ['text', "a record is 'text', but must be an object"],
    [{}, 'the field "stops" is missing, but is required'],
    [{ stops: [{ at: 1 }, { at: null }] }, 'the field "stops[1].at" is null, but is required'],
    [{ stops: [{ at: 1, by: 2 }] }, 'the field "stops[0].by" has no column'],
    [{ stops: [{ AT: 1 }] }, 'the field "stops[0].AT" has no column. Did you mean "at"?'],
    [{ stops: [new Map()] }, 'the field "stops[0]" is Map(0) {}, but must be an object'],
    [{ stops: [], names: { 1: 'one' } }, `the field "names['1'] (the key)" is '1', but the type int`],
  ])('the place of a misfit is named in %j', (record, message) => {
    const convert = converterFor({
      stops: { list: { struct: { at: 'int' } } },
      names: { map: ['int', 'string'], optional: true },
      constructor: 'string?',
    });
    expect(() => convert(record)).toThrow(message);
  });
});

describe('a map', () => {
  test.each<[string, unknown, unknown]>([
    ['long', 1, 1n],
    ['decimal(4,2)', '1.5', '1.50'],
    ['date', new Date(0), '1970-01-01'],
    ['uuid', 'f79c3e09-677c-4bbd-a479-3f349cb785e7', 'F79C3E09-677C-4BBD-A479-3F349CB785E7'],
    ['binary', Buffer.of(1), Uint8Array.of(1)],
  ])('with two keys that are one %s is rejected', (type, first, second) => {
    const counts = new Map([first, second].map((key, index) => [key, index]));
    expect(() => converterFor({ counts: { map: [type, 'int'] } })({ counts })).toThrow(
      /the field "counts\[.*\] \(the key\)" is the same .* as an earlier key/,
    );
  });
});

test('any value in any nested column is either taken or refused by the name of its field', () => {
  const values = fc.oneof(
    fc.anything({ withBigInt: true, withDate: true, withMap: true, withTypedArray: true, maxDepth: 1 }),
    fc.constantFrom(NaN, Infinity, new Date(NaN), 'a\udc00', '1e999', '-', 2n ** 200n),
  );
  const property = fc.property(fc.constantFrom('time', ...Object.keys(PRIMITIVES)), values, (type, value) => {
    const columns = { lines: { list: { struct: { sku: type } } } };
    const file = new ParquetFile(parseColumns(columns, 'columns'));
    try {
      file.add(converterFor(columns)({ lines: [{ sku: value }] }));
    } catch (error) {
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toContain('the field "lines[0].sku" is ');
      return;
    }
    expect(file.finish().statistics.rows).toBe(1);
  });
  fc.assert(property, { seed: 14, numRuns: 1_000 });
});

describe('a file', () => {
  function write(columns: unknown, ...groups: object[][]) {
    const file = new ParquetFile(parseColumns(columns, 'columns'));
    const toRow = converterFor(columns);
    const pieces = groups.map((records) => {
      for (const record of records) file.add(toRow(record));
      return file.flush();
    });
    const { bytes, statistics } = file.finish();
    return { file: new Uint8Array(Buffer.concat([...pieces, bytes])).buffer, statistics };
  }

  test('has field ids, and statistics over all its row groups', async () => {
    const groups = [[{ text: '\uffff', ratio: NaN }, { ratio: 2 }], [{ text: '🌍', ratio: -1 }]];
    const { file, statistics } = write({ text: 'string?', ratio: 'double' }, ...groups);
    expect(await parquetReadObjects({ file })).toEqual(groups.flat().map((row) => ({ text: null, ...row })));
    expect(parquetMetadata(file).schema.map(({ field_id }) => field_id)).toEqual([undefined, 1, 2]);
    expect(statistics).toMatchObject({
      rows: 3,
      bytes: file.byteLength,
      rowGroupOffsets: [4, expect.any(Number)],
      columns: [
        { nulls: 1, lower: '\uffff', upper: '🌍' },
        { nulls: 0, nans: 1, lower: -1, upper: 2 },
      ],
    });
  });

  test('keeps null and empty apart at each level of generated columns', async () => {
    const { type } = fc.letrec((tie) => ({
      type: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom('int', 'int?', 'boolean', 'boolean?'),
        fc.record({ list: tie('type'), optional: fc.boolean() }),
        fc.record({ map: fc.tuple(fc.constant('int'), tie('type')), optional: fc.boolean() }),
        fc.record({ struct: fc.record({ key: tie('type'), list: tie('type') }), optional: fc.boolean() }),
      ),
    }));
    const tables = type.chain((value) =>
      fc.tuple(fc.constant({ value }), fc.array(samplesOf({ struct: { value } }), { minLength: 1 })),
    );
    const property = fc.asyncProperty(tables, async ([columns, rows]) => {
      const read = await parquetReadObjects(
        write(
          columns,
          rows.map(({ written }) => written),
        ),
      );
      // The reader gives undefined for some nulls.
      const plain = JSON.parse(JSON.stringify(read, (_name, value) => value ?? null));
      expect(plain).toEqual(rows.map((row) => row.read));
    });
    await fc.assert(property, { seed: 14, numRuns: 150 });
  });

  test('writes booleans plainly, since Iceberg in Spark reads no other encoding', () => {
    const { file } = write(
      { flag: 'boolean' },
      range(1, 17).map(() => ({ flag: true })),
    );
    expect(parquetMetadata(file).row_groups[0]!.columns[0]!.meta_data!.encodings).toEqual(['PLAIN']);
  });

  test('keeps the sign of a zero among many', async () => {
    const records = range(1, 100).map((index) => ({ zeros: [index === 50 ? -0 : 0] }));
    expect(await parquetReadObjects(write({ zeros: { list: 'double' } }, records))).toEqual(records);
  });

  test('asks to be flushed by the size of its rows, and then holds none', () => {
    const file = new ParquetFile(parseColumns({ text: 'string' }, 'columns'));
    const row = { text: 'x'.repeat(100_000) };
    let rows = 0;
    for (; !file.shouldFlush; rows++) file.add(row);
    expect(rows).toBe(84);
    expect(file.flush().length).toBe(file.writtenBytes);
    expect(file.bufferedBytes).toBe(0);
  });
});
