import { isUtf8 } from 'node:buffer';
import { deepStrictEqual, equal } from 'node:assert/strict';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { JsonDecoder } from '../../src/connectors/formats/json/decoder.js';
import { JsonEncoder } from '../../src/connectors/formats/json/encoder.js';
import { parseJson } from '../../src/connectors/formats/json/parse.js';
import * as generatedCode from '../../src/support/generated-code.js';
import { toJson } from '../../src/support/record-text.js';
import { range } from './helpers.js';
import { dumps, mutations, numbers, recordStreams, usedFields } from './json-values.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 100);

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

const fail = (...change: unknown[]): never => {
  throw new Error(`The plain path reports ${JSON.stringify(change)}.`);
};

/** Decodes ranges that lie side by side, checks each value against `parseJson`, and counts the values. */
function decodeAll(decoder: JsonDecoder, texts: readonly (Uint8Array | string)[], used?: readonly string[]) {
  const ranges = texts.map((text) => Buffer.from(text));
  const all = Buffer.concat(ranges);
  let [start, count] = [0, 0];
  for (const bytes of ranges) {
    const value = decoder.decode(all, start, (start += bytes.length));
    if (value === undefined) continue;
    count++;
    equal(isUtf8(bytes), true);
    let expected: any = parseJson(bytes.toString(), fail);
    if (used && typeof expected === 'object' && expected !== null && !Array.isArray(expected))
      expected = Object.fromEntries(Object.entries(expected).filter(([name]) => used.includes(name)));
    deepStrictEqual(value, expected);
    equal(toJson(value), toJson(expected));
  }
  return count;
}

function trainedOn(...texts: string[]): JsonDecoder {
  const decoder = new JsonDecoder();
  decodeAll(
    decoder,
    range(1, 50).flatMap(() => texts),
  );
  return decoder;
}

test('the decoder gives what parseJson gives, or leaves the value to it', () => {
  let [total, decoded, decodedMutants] = [0, 0, 0];
  const changes = fc.array(mutations, { minLength: 60, maxLength: 60 });
  const property = fc.property(
    recordStreams,
    fc.boolean(),
    usedFields,
    changes,
    (records, isSpaced, used, mutate) => {
      const decoder = new JsonDecoder(used);
      const texts = records.map((record) => Buffer.from(isSpaced ? dumps(record) : JSON.stringify(record)));
      decodeAll(decoder, [...texts, ...texts, ...texts, ...texts], used);
      total += texts.length;
      decoded += decodeAll(decoder, texts, used);
      for (const [index, text] of texts.entries()) {
        // The hits keep the decoder from pausing.
        decodeAll(decoder, texts.slice(0, 6), used);
        decodedMutants += decodeAll(decoder, [mutate[index]!(text)], used);
      }
    },
  );
  fc.assert(property, { numRuns: RUNS });
  expect(decoded / total).toBeGreaterThan(0.8);
  expect(decodedMutants).toBeGreaterThan(0);
});

test('numbers are rounded as JSON.parse rounds them', () => {
  const token = fc.oneof(
    numbers.map(String),
    fc.stringMatching(/^-?\d{0,18}(\.\d{0,18})?([eE][+-]?\d{0,3})?$/),
  );
  const decoder = trainedOn('[1]');
  const checker = new JsonDecoder([]);
  let decoded = 0;
  const property = fc.property(token, (text) => {
    decoded += decodeAll(decoder, [`[${text}]`, ...range(1, 5).map(() => '[1]')]) - 5;
    decodeAll(checker, [`{"a":${text}}`, ...range(1, 5).map(() => '{"a":1}')], []);
  });
  fc.assert(property, { numRuns: 30 * RUNS });
  expect(decoded).toBeGreaterThan(15 * RUNS);
});

test.each([
  '{"a":-0,"b":-12.50}',
  '{"a":1e-7,"b":0.30000000000000004}',
  '{"b":"é😀","a":"\\u00e9\\n\\ud83d"}',
  '{"a": null, "b": [{"c": true}, {}]}',
  '{"b":false}',
  '{}\n',
])('the decoder takes %j', (text) => {
  expect(decodeAll(trainedOn('{"a":1,"b":2}', '{"b":"x","a":"y"}', '{"b": [{"c": 1}]}'), [text])).toBe(1);
});

test.each([
  '{"a":1,"b":2,"a":3}',
  '{"a":9007199254740993}',
  '{"a":0.12345678901234567890}',
  '{"a":1e999}',
  '{"a":1,}',
  '{"a":1"b":2}',
  '{"a":01}',
  '{"a":1} x',
  '{"__proto__":1}',
])('the decoder leaves %j to parseJson', (text) => {
  const decoder = trainedOn('{"a":1,"b":2}', '{"b":2,"a":1}');
  expect(
    decodeAll(
      decoder,
      range(1, 200).map(() => text),
    ),
  ).toBe(0);
});

test('the decoder does not read on into the next range, or from a buffer as it was before', () => {
  const decoder = trainedOn('12');
  const bytes = Buffer.from('1234');
  expect(decoder.decode(bytes, 0, 2)).toBeUndefined();
  expect(decoder.decode(bytes, 2, 4)).toBe(34);
  expect(decoder.decode(bytes.fill('5'), 2, 4)).toBe(55);
});

test('a dictionary within a record keeps the record on the fast path', () => {
  const texts = range(1, 2_000).map((id) => JSON.stringify({ id, counts: { [`key${id}`]: [id] } }));
  expect(decodeAll(trainedOn(...texts.slice(0, 400)), texts)).toBe(texts.length);
});

test('ever new shapes cause a bounded amount of code', () => {
  const compile = vi.spyOn(generatedCode, 'compile');
  const records = range(1, 20_000).map((id) => ({ [`key${id % 100}`]: { [`key${id}`]: id } }));
  decodeAll(
    new JsonDecoder(),
    records.map((record) => JSON.stringify(record)),
  );
  const [encoder, bytes] = [new JsonEncoder(), Buffer.alloc(1_000)];
  for (const record of records) encoder.encode(record, bytes, 0);
  expect(compile.mock.calls.length).toBeGreaterThan(1);
  expect(compile.mock.calls.length).toBeLessThan(20);
});

class Point {
  x = 1;
}
const loop: any = { a: [] };
loop.a.push(loop);
const ODD_VALUES = [
  undefined,
  NaN,
  -Infinity,
  1e300,
  5n,
  2n ** 60n,
  Symbol('s'),
  () => {},
  new Date(0),
  new Date(NaN),
  new Map([[1, 2]]),
  new Set([1]),
  new Point(),
  Object.create(null),
  Object(1),
  Buffer.from('a'),
  loop,
  [undefined],
  { toJSON: () => 1 },
  { toJSON: 1 },
  Object.assign([], { toJSON: () => 1 }),
  Promise.resolve(),
  Object.defineProperty({}, 'toJSON', { value: () => 2 }),
  JSON.parse('{"__proto__":{"a":1}}'),
];

/** Replaces one of the innermost values. */
function withValueAt(record: any, place: number, value: unknown): unknown {
  const names = typeof record === 'object' && record !== null ? Object.keys(record) : [];
  const name = names[place % names.length];
  if (name === undefined) return value;
  const field = withValueAt(record[name], place >> 2, value);
  return Array.isArray(record) ? record.with(Number(name), field) : { ...record, [name]: field };
}

test('the encoder writes what toJson writes, or leaves the record to it', () => {
  let [total, encoded] = [0, 0];
  const changes = fc.array(fc.tuple(fc.nat(), fc.constantFrom(...ODD_VALUES), fc.nat(400)), {
    minLength: 60,
  });
  const large = Buffer.alloc(100_000);
  const property = fc.property(recordStreams, changes, (records, odd) => {
    const encoder = new JsonEncoder();
    const isEncoded = (record: unknown, bytes: Buffer): boolean => {
      const end = encoder.encode(record, bytes.fill('#', 0, Math.min(3, bytes.length)), 3);
      if (end === -1) return false;
      deepStrictEqual(bytes.subarray(0, end), Buffer.from(`###${toJson(record, { onChange: fail })}`));
      return true;
    };
    for (const [index, record] of records.entries()) {
      const [place, value, size] = odd[index]!;
      total++;
      if (isEncoded(record, large)) encoded++;
      isEncoded(withValueAt(record, place, value), large);
      isEncoded(record, Buffer.alloc(size));
    }
  });
  fc.assert(property, { numRuns: RUNS });
  expect(encoded / total).toBeGreaterThan(0.95);
});

test('the encoder writes numbers as String does', () => {
  const [encoder, bytes] = [new JsonEncoder(), Buffer.alloc(100)];
  const property = fc.property(
    fc.oneof(numbers, fc.double({ noNaN: true, noDefaultInfinity: true })),
    (value) => equal(bytes.toString('latin1', 0, encoder.encode(value, bytes, 0)), String(value)),
  );
  fc.assert(property, { numRuns: 100 * RUNS });
});

test('with compilation off, both leave everything to the plain path', () => {
  vi.stubEnv(generatedCode.COMPILE_VARIABLE, 'off');
  expect(decodeAll(trainedOn('{"a":1}'), ['{"a":1}'])).toBe(0);
  expect(new JsonEncoder().encode({ a: 1 }, Buffer.alloc(1_000), 0)).toBe(-1);
});

test('a decoded string does not keep its input alive', () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  const heapBytes = () => (collect(), process.memoryUsage().heapUsed);
  const decoder = trainedOn('["a"]');
  const before = heapBytes();
  const kept = range(1, 2_000).map((id) => {
    const text = JSON.stringify([String(id).padEnd(10 + (id % 6), '-')]);
    return decoder.decode(Buffer.from(text.padEnd(60_000)), 0, text.length);
  });
  expect(heapBytes() - before).toBeLessThan(5e6);
  expect(kept).not.toContain(undefined);
});
