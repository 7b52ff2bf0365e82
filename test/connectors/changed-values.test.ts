// What JSON, CSV and text write or read is whole, or a message names the field.
import { isDeepStrictEqual } from 'node:util';
import { readdirSync, readFileSync } from 'node:fs';
import { parse as parseCsv } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CsvPrinter } from '../../src/connectors/formats/csv-printer.js';
import { parseJson } from '../../src/connectors/formats/json/parse.js';
import { jsonPrinter, textPrinter } from '../../src/connectors/formats/printers.js';
import { resolveFormat } from '../../src/connectors/kafka/formats/format.js';
import { fileSink, fileSource } from '../../src/index.js';
import { warnOncePerField } from '../../src/support/field-changes.js';
import { tempFolder } from '../support/cli.js';
import { anyText, portable, seeded, sharedTree } from '../support/values.js';
import { contextOf, range, readFully, splitsOf } from './helpers.js';

const fromPrinter = (newPrinter) => (warn) => {
  const printer = newPrinter(warnOncePerField(warn));
  return (record) => printer.line(record);
};
const fromKafka = (format) => (warn) => {
  const encoder = resolveFormat(format).encoder('topic', { warn });
  return (record) => String(encoder.encode(record));
};
const csvWith = (options = {}) => fromPrinter((onChange) => new CsvPrinter(options, onChange));
const FORMATS = {
  jsonl: fromPrinter(jsonPrinter),
  text: fromPrinter(textPrinter),
  csv: csvWith(),
  "Kafka's text": fromKafka('text'),
  "Kafka's json": fromKafka('json'),
};

function write(format, ...records) {
  const warnings: string[] = [];
  return { lines: records.map(format((message) => warnings.push(message))), warnings };
}

function read(text: string) {
  const warnings: string[] = [];
  const decoder = resolveFormat('json').decoder('topic', { warn: (message) => warnings.push(message) });
  return { value: decoder.decode(Buffer.from(text)), warnings };
}

class Secretive {
  #cents = 5;
  currency = 'EUR';
  get cents() {
    return this.#cents;
  }
}

class Purse {
  #cents = 5;
  currency = 'EUR';
  isEmpty() {
    return this.#cents === 0;
  }
}

// The first arrays of a thread are all searched, so this comes before the tests that write many.
test.each(Object.keys(FORMATS))('%s names a field of an array, but not those of every match', (name) => {
  const page = Object.assign([1, 2], { total: 9 });
  expect(write(FORMATS[name], { page, plain: /(a)/.exec('a'), named: /(?<x>a)/.exec('a') }).warnings).toEqual(
    [
      expect.stringContaining('The field page is an array, and is written without its field "total"'),
      expect.stringContaining('The field named is an array, and is written without its field "groups"'),
    ],
  );
});

describe.each(Object.entries(FORMATS))('%s', (name, format) => {
  const jsonIn = (line: string) => (name === 'csv' ? parseCsv(line)[0][0] : line.slice('{"a":'.length, -1));

  test.each([
    [undefined, 'null', 'is undefined'],
    [() => 1, 'null', 'is a function'],
    [Symbol('s'), 'null', 'is a symbol'],
    [2n ** 63n, '"9223372036854775808"', 'is an integer beyond 2^53'],
    [new Error('lost'), '{}', 'is an instance of Error, and is written without its message'],
    [/a/, '{}', 'is an instance of RegExp'],
    [new ArrayBuffer(1), '{}', 'is an instance of ArrayBuffer'],
    [new Set([1]).values(), '{}', 'is an instance of '],
    [
      new Secretive(),
      '{"currency":"EUR"}',
      'is an instance of Secretive, and is written without its inherited field "cents"',
    ],
    [
      new Purse(),
      '{"currency":"EUR"}',
      'is an instance of Purse, and is written without its private field #cents',
    ],
    [Int8Array.of(7), '{"0":7}', 'is an instance of Int8Array'],
    [
      new Map<unknown, number>([
        [1, 1],
        ['1', 2],
      ]),
      '{"1":2}',
      'is a Map whose keys',
    ],
    [{ toJSON: () => Number.NaN }, 'null', 'is NaN'],
  ])('writes %o as release 0.1.0 did, and warns once', (value, json, problem) => {
    const { lines, warnings } = write(format, { a: [value] }, { a: [0, value] });
    expect(jsonIn(lines[0])).toBe(`[${json}]`);
    expect(warnings).toEqual([expect.stringContaining(`The field a[0] ${problem}`)]);
  });

  test.each([Number.NaN, Infinity, -Infinity, new Date('never')])('names the field of %o', (mean) => {
    const run = () => write(format, { a: { mean } }, { a: { mean } });
    if (name === "Kafka's json") return expect(run).toThrow(`record.a.mean is ${String(mean)}`);
    expect(jsonIn(run().lines[0])).toBe('{"mean":null}');
    expect(run().warnings).toEqual([expect.stringContaining(`The field a.mean is ${String(mean)}`)]);
  });

  test('says nothing of values whose content is all there', () => {
    const point = new (class Point {
      static #made = 0;
      static count() {
        return this.#made;
      }
      x = 1;
      #step() {}
      move() {
        this.#step();
      }
    })();
    const a = [
      new Date(0),
      5n,
      new Set([1]),
      new Map([[1, 2]]),
      Buffer.of(1),
      point,
      new URL('http://a/'),
      { gone: undefined },
    ];
    const { lines, warnings } = write(format, { a });
    expect(JSON.parse(jsonIn(lines[0]))).toEqual([
      '1970-01-01T00:00:00.000Z',
      '5',
      [1],
      { 1: 2 },
      { type: 'Buffer', data: [1] },
      { x: 1 },
      'http://a/',
      {},
    ]);
    expect(warnings).toEqual([]);
  });

  const cycle = { self: {} };
  cycle.self = cycle;
  test.each([
    ['a promise', { user: Promise.resolve(1) }, 'the field user is a promise. Await it in mapAsync()'],
    ['a promise for a record', Promise.resolve(1), 'the record is a promise. Await it in mapAsync()'],
    ['a cycle', { a: cycle }, 'the field a.self refers back'],
    [
      'shared objects',
      { tree: sharedTree(40) },
      /the field tree.* refers to the same objects .* limit of 64 MiB/,
    ],
    ['one string many times', { a: Array(1e5).fill('x'.repeat(2 ** 20)) }, 'longer than a string can be'],
  ])('refuses %s', (_what, record, problem) => {
    expect(() => write(format, record)).toThrow(problem);
  });
});

/** What a reader finds of a value, by the documented forms. Whatever has no such form is left as it is. */
function documented(value: any): unknown {
  if (typeof value === 'bigint' || value instanceof Date)
    return value instanceof Date ? value.toJSON() : String(value);
  if (typeof value !== 'object' || value === null) return value === 0 ? 0 : value;
  if (Buffer.isBuffer(value)) return value.toJSON();
  if (ArrayBuffer.isView(value)) return value;
  if (Array.isArray(value) || value instanceof Set) return Array.from(value, documented);
  if (value instanceof Map && [...value.keys()].some((key) => typeof key === 'object'))
    return documented([...value]);
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(
    entries.filter(([, one]) => one !== undefined).map(([key, one]) => [key, documented(one)]),
  );
}

test.each(['jsonl', 'text', "Kafka's text"])(
  'a generated record comes back from %s, or is reported',
  (name) => {
    const property = fc.property(portable, (value) => {
      const { lines, warnings } = write(FORMATS[name], { value });
      const isWhole = isDeepStrictEqual(JSON.parse(lines[0]), documented({ value }));
      if (!isWhole) expect(warnings).toContainEqual(expect.stringMatching(/^The field value/));
    });
    fc.assert(property, seeded(500));
  },
);

describe('CSV', () => {
  test('gives back generated fields, or reports them', () => {
    const field = fc.oneof(anyText, fc.double(), fc.bigInt(), fc.boolean(), fc.date({ noInvalidDate: true }));
    const property = fc.property(field, (value) => {
      const { lines, warnings } = write(FORMATS.csv, { id: 1, value });
      const [[, text]] = parseCsv(Buffer.from(lines[0]));
      const isWhole = text === (value instanceof Date ? value.toISOString() : String(value));
      expect(warnings).toEqual(isWhole ? [] : [expect.stringMatching(/^The field value/)]);
    });
    fc.assert(property, seeded(500));
  });

  test.each([
    [{ at: new Date('never') }, 'the field at is an invalid Date'],
    [[1, new Date('never')], 'the field [1] is an invalid Date'],
    [{ run() {} }, 'the field run is [Function: run]'],
  ])('refuses %o', (record, problem) => {
    expect(() => write(FORMATS.csv, record)).toThrow(problem);
  });

  test.each([
    [{}, [{ phone: '+49 30' }, { phone: '+1' }], 'The field phone starts like a formula'],
    [{}, [{ note: null }, { note: '' }, { note: '' }], 'The field note is an empty string in some records'],
    [{ columns: ['constructor'] }, [{ a: 1 }, { a: 2 }], 'The field constructor is among the "columns"'],
    [{}, [new Secretive()], 'The record is an instance of Secretive'],
  ])('with %j warns once of %o', (options, records, warning) => {
    expect(write(csvWith(options), ...records).warnings).toEqual([expect.stringContaining(warning)]);
  });

  test('says nothing of what the options ask for', () => {
    const format = csvWith({ columns: ['cents', 'text'], escapeFormulas: true });
    expect(write(format, Object.assign(new Secretive(), { text: '=1' }))).toEqual({
      lines: ["5,'=1"],
      warnings: [],
    });
  });

  test("writes the string that a value's toJSON gives without further quotes", () => {
    expect(write(FORMATS.csv, { url: new URL('http://a/'), n: Number.NaN }).lines).toEqual(['http://a/,NaN']);
  });
});

test.each([
  ['a\nb', 'holds a line break'],
  ['a\rb', 'holds a line break'],
  ['\ud83d', 'holds half of a surrogate pair'],
])('text warns once of %j', (text, problem) => {
  expect(write(FORMATS.text, text, text).warnings).toEqual([
    expect.stringContaining(`The record ${problem}`),
  ]);
});

test('JSON rejects objects that are shared behind a toJSON', () => {
  const tree = sharedTree(40, (child) => ({ toJSON: () => [child, child] }));
  expect(() => write(FORMATS.jsonl, { tree })).toThrow('limit of 64 MiB');
});

test('a dictionary with ever new fields does not fill the log', () => {
  const { warnings } = write(FORMATS.jsonl, ...range(1, 500).map((n) => ({ [`user${n}`]: Number.NaN })));
  expect(warnings).toHaveLength(101);
  expect(warnings.at(-1)).toContain('No further fields are reported.');
});

describe('reading JSON', () => {
  test.each([
    ['{"a":[{"n":1},{"n":1, "n" : 2}]}', 'The field a[1].n occurs twice'],
    ['{"a":{"b":1},"\\u0061":2}', 'The field a occurs twice'],
    ['{"price":12345678901234567.89}', 'The field price has more digits than a number holds'],
    ['[0,1.000000000000000000001]', 'The field [1] has more digits'],
    ['{"id":9007199254740993e0}', 'The field id has more digits'],
    ['{"tiny":1e-999}', 'The field tiny has more digits than a number holds, and is read as 0'],
  ])('warns of %s', (text, warning) => {
    expect(read(text)).toEqual({ value: JSON.parse(text), warnings: [expect.stringContaining(warning)] });
  });

  test.each([
    '{"a":{"a":1},"b":"\\":\\"a\\":","c":":"}',
    '[0.10000000000000001,0.30000000000000004,1.50000000000000000000,1e-300,"0.12345678901234567890123"]',
    '{"__proto__":{"a":1}}',
  ])('says nothing of %s', (text) => {
    expect(read(text)).toEqual({ value: JSON.parse(text), warnings: [] });
  });

  test('says nothing of what JSON.stringify wrote', () => {
    const property = fc.property(fc.jsonValue({ stringUnit: 'binary' }), fc.nat(1), (value, indent) => {
      expect(read(JSON.stringify(value, undefined, indent)).warnings).toEqual([]);
    });
    fc.assert(property, seeded(500));
  });

  test('finds the shortest loss beside numbers in any notation', () => {
    const written = fc.oneof(
      fc.double({ noNaN: true, min: -1e15, max: 1e15 }).map(String),
      fc
        .tuple(fc.integer({ min: -999, max: 99_999 }), fc.integer({ min: -12, max: 10 }))
        .map(([digits, power]) => `${digits}e${power}`),
      fc.tuple(fc.integer(), fc.nat(9)).map(([digits, power]) => String(digits / 10 ** power)),
    );
    const loss = fc.constantFrom(
      '{"":0,"":0}',
      '1e-999',
      '9999999999999.0001',
      '99999999999999.001',
      '0.12345678901234567',
    );
    const property = fc.property(fc.array(written), loss, (numbers, lossy) => {
      expect(read(`[${numbers.join()}]`).warnings).toEqual([]);
      expect(read(`[${[...numbers, lossy].join()}]`).warnings).toHaveLength(1);
    });
    fc.assert(property, seeded(1_000));
  });

  test('keeps any integer, also under the name __proto__', () => {
    const property = fc.property(fc.bigInt({ min: 2n ** 53n, max: 10n ** 400n }), (long) => {
      expect(Object.entries(parseJson(`{"__proto__":${long}}`))).toEqual([['__proto__', long]]);
    });
    fc.assert(property, seeded(50));
  });
});

test('a file source names the field and the line', async () => {
  const path = tempFolder({ 'a.jsonl': '{"n":1}\n{"n":1,"n":2}\n{"n":1,"n":3}\n{"big":[1e999]}\n' });
  const source = fileSource({ path, format: 'jsonl' });
  const { records, warnings, bad } = await readFully(source, await splitsOf(source));
  expect(records).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
  expect(warnings).toEqual([expect.stringMatching(/^The field n occurs twice .*a\.jsonl, line 2/)]);
  expect(bad).toMatchObject([{ problem: expect.stringContaining('the field big[0] is a number too large') }]);
});

test('a file sink warns once, however many files it writes', async () => {
  const [path, warnings] = [tempFolder(), []];
  const sink = fileSink({ path, format: 'jsonl', maxFileBytes: 1 });
  const context = contextOf({ warn: (message) => warnings.push(message) });
  const writer = await sink.open(context);
  await writer.write([{ mean: Number.NaN }, { mean: Infinity }]);
  await sink.commit(await writer.prepare(1), { ...context, checkpointId: 1 });
  expect(readdirSync(path).map((name) => readFileSync(`${path}/${name}`, 'utf8'))).toEqual(
    Array(2).fill('{"mean":null}\n'),
  );
  expect(warnings).toEqual([expect.stringContaining('The field mean is NaN')]);
});
