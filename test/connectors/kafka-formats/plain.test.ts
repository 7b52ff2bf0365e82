import fc from 'fast-check';
import { expect, test } from 'vitest';
import { resolveFormat } from '../../../src/connectors/kafka/formats/format.js';
import { framed } from './helpers.js';

const decode = (format, bytes) => resolveFormat(format).decoder('topic').decode(Buffer.from(bytes));
const encode = (format, record) => resolveFormat(format).encoder('topic').encode(record);

test.each(['', ' two\nlines ', '\uFEFFmarked', 'é😀\uFFFD'])('the text %j stays as it is', (text) => {
  expect(decode('text', encode('text', text))).toBe(text);
});

test('text that UTF-8 cannot hold is rejected both ways', () => {
  expect(() => decode('text', [0x63, 0xe9])).toThrow(
    "this is not UTF-8 text. Read it with the format 'bytes'.",
  );
  expect(() => decode('json', [0x22, 0xe9, 0x22])).toThrow('not UTF-8');
  expect(() => encode('text', '😀'.slice(0, 1))).toThrow('half of a surrogate pair');
});

test('JSON keeps 64-bit integers, and passes over a byte-order mark', () => {
  expect(decode('json', '\uFEFF{"id":9007199254740993,"n":1}')).toEqual({ id: 9007199254740993n, n: 1 });
  expect(String(encode('json', { id: 2n ** 63n, tags: new Set(['a']), none: null }))).toBe(
    '{"id":"9223372036854775808","tags":["a"],"none":null}',
  );
});

test('JSON has the bytes of JSON.stringify, and later records leave them alone', () => {
  const encoder = resolveFormat('json').encoder('topic');
  const long = fc
    .tuple(fc.constantFrom('a', '"', '😀', '\0'), fc.nat(5_000))
    .map(([one, count]) => one.repeat(count));
  const leaf = fc.oneof(fc.jsonValue({ stringUnit: 'binary' }), fc.json(), fc.maxSafeInteger(), long);
  const record = fc.oneof(
    leaf,
    fc.array(leaf),
    fc.dictionary(fc.string(), fc.option(leaf, { nil: undefined })),
  );
  const rare = [
    -0,
    1e9,
    999_999_999,
    2e9 + 7,
    '\ud83d',
    [undefined],
    { toJSON: () => 1 },
    { at: new Date(0) },
  ];
  fc.assert(
    fc.property(fc.array(record, { maxLength: 30 }), (records) => {
      const messages = records.map((one) => encoder.encode(one));
      expect(messages.map(String)).toEqual(records.map((one) => JSON.stringify(one)));
    }),
    {
      numRuns: 300,
      examples: [[rare], [Array(200).fill(['é'.repeat(1_900), 1])], [Array(200).fill('\0'.repeat(999))]],
    },
  );
});

test.each([
  ['', 'this is not JSON'],
  ['{} {}', 'one whole value in each message'],
  ['1e999', 'too large'],
  [framed(7, 2), 'try the format avro({ registry })'],
])('%j is no JSON record', (bytes, problem) => {
  expect(() => decode('json', bytes)).toThrow(problem);
});

test.each([
  [{ rows: [{ mean: 0 / 0 }] }, 'record.rows.0.mean is NaN'],
  [new Map([['most', -Infinity]]), 'record.most is -Infinity'],
  [{ at: new Date('never') }, 'record.at is Invalid Date'],
  [undefined, 'Cannot write undefined'],
])('what JSON would lose of %o is rejected', (record, problem) => {
  expect(() => encode('json', record)).toThrow(problem);
});

test('bytes are copied, and nothing else passes for them', () => {
  const reused = new Uint8Array([1, 2]);
  const message = encode('bytes', reused);
  reused.fill(0);
  expect(decode('bytes', message)).toEqual(Buffer.from([1, 2]));
  expect(() => encode('bytes', 'ab')).toThrow("takes a Buffer or a Uint8Array, but got 'ab'");
});

test.each(['jsonl', 'toString', undefined, { decoder() {} }])('%o is no format', (format) => {
  expect(() => resolveFormat(format)).toThrow(`"format" must be 'text', 'json', 'bytes', avro({ … })`);
});
