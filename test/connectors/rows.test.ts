import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { splitFields } from '../../src/connectors/formats/csv-fields.js';
import { parseJson } from '../../src/connectors/formats/json/parse.js';
import { ROW_BYTES_MAX, RowScanner } from '../../src/connectors/formats/rows.js';

const OPTIONS = { origin: 'input', firstLine: 1, encodingAdvice: '' };

function scan(text: string, chunkSize: number, options = {}) {
  const bytes = Buffer.from(text);
  const scanner = new RowScanner({ ...OPTIONS, ...options });
  const rows = [];
  for (let start = 0; start < bytes.length; start += chunkSize) {
    rows.push(...scanner.scan(bytes.subarray(start, start + chunkSize), false));
  }
  rows.push(...scanner.scan(new Uint8Array(), true));
  expect(scanner.consumed).toBe(bytes.length);
  return rows.flat();
}

const tricky = fc.string({
  unit: fc.constantFrom('a', 'é', '😀', '\uFFFD', '"', ',', ' ', '\r', '\n'),
  maxLength: 30,
});
const chunkSize = fc.integer({ min: 1, max: 9 });

test('lines are the same wherever the chunks end', () => {
  const property = fc.property(tricky, chunkSize, (text, size) => {
    const lines = text.split(/\r\n|\r|\n/);
    if (lines.at(-1) === '') lines.pop();
    expect(scan(text, size)).toEqual(lines.map((text, i) => ({ text, line: i + 1 })));
  });
  fc.assert(property, { numRuns: 500 });
});

test('so are rows with quotes', () => {
  const property = fc.property(tricky, chunkSize, (text, size) => {
    expect(scan(text, size, { delimiter: ',' })).toEqual(scan(text, 1_000, { delimiter: ',' }));
  });
  fc.assert(property, { numRuns: 500 });
});

test('fields are those that csv-parse finds', () => {
  const field = tricky.map((text) => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text));
  const table = fc.array(fc.array(field, { minLength: 3, maxLength: 3 }), { maxLength: 4 });
  const property = fc.property(table, chunkSize, (rows, size) => {
    const csv = rows.map((fields) => fields.join(',')).join('\r\n');
    expect(scan(csv, size, { delimiter: ',' }).map(({ text }) => splitFields(text, ','))).toEqual(parse(csv));
  });
  fc.assert(property, { numRuns: 200 });
});

test('takes a line at the limit, and goes on after one that is over it', () => {
  const atLimit = 'x'.repeat(ROW_BYTES_MAX);
  const rows = scan(`${atLimit}\r\n${atLimit}x\r\nlast`, 2 ** 22);
  expect(rows.map(({ text, line, defect }) => [line, defect?.problem ?? text.length])).toEqual([
    [1, ROW_BYTES_MAX],
    [2, 'this line is over the limit of 16 MiB. Put each record on a line.'],
    [3, 4],
  ]);
});

test('reports an endless line once, without waiting for its end', () => {
  const scanner = new RowScanner({ ...OPTIONS, isEndless: true });
  const rowsIn = (chunk: Buffer) => [...scanner.scan(chunk, false)].flat();
  expect(rowsIn(Buffer.alloc(ROW_BYTES_MAX + 1, 'x'))).toMatchObject([{ line: 1, defect: {} }]);
  expect(rowsIn(Buffer.from('xx'))).toEqual([]);
  expect(rowsIn(Buffer.from('x\nnext\n'))).toEqual([{ line: 2, text: 'next' }]);
});

test.each([
  ['9007199254740991', 9007199254740991],
  ['9007199254740992', 9007199254740992n],
  ['9007199254740993.0', 9007199254740993n],
  ['[-9223372036854775808, 1.5, 1e20]', [-9223372036854775808n, 1.5, 1e20]],
  [
    '{"a\\"":"12345678901234567890","b":{"id":18446744073709551615,"safe":1234567890123456}}',
    { 'a"': '12345678901234567890', b: { id: 18446744073709551615n, safe: 1234567890123456 } },
  ],
  ['[0.12345678901234567890, 12345678901234567890]', [0.12345678901234568, 12345678901234567890n]],
])('parseJson reads %s', (text, value) => {
  expect(parseJson(text)).toEqual(value);
});

test('parseJson refuses a number that would become Infinity', () => {
  expect(() => parseJson('{"a":1e999}')).toThrow('too large');
});
