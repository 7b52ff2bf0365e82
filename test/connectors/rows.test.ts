import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readRows, ROW_BYTES_MAX } from '../../src/connectors/formats/rows.js';
import { collect } from '../stores/helpers.js';

const OPTIONS = { origin: 'input', firstLine: 1, hasQuotes: false, encodingAdvice: '' };

async function* inChunks(text: string, size: number) {
  const bytes = Buffer.from(text);
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}

const tricky = fc.string({ unit: fc.constantFrom('a', 'é', '😀', '\uFFFD', '"', '\r', '\n'), maxLength: 30 });

test('lines and their bytes are the same wherever the chunks end', async () => {
  const property = fc.asyncProperty(tricky, fc.integer({ min: 1, max: 9 }), async (text, size) => {
    const batches = await collect(readRows(inChunks(text, size), OPTIONS));
    const lines = text.split(/\r\n|\r|\n/);
    if (lines.at(-1) === '') lines.pop();
    expect(batches.flatMap(({ rows }) => rows)).toEqual(lines.map((text, i) => ({ text, line: i + 1 })));
    expect(batches.map(({ bytes }) => bytes.toString()).join('')).toBe(text);
  });
  await fc.assert(property, { numRuns: 500 });
});

test('so are rows with quotes', async () => {
  const rowsOf = async (text: string, size: number) =>
    (await collect(readRows(inChunks(text, size), { ...OPTIONS, hasQuotes: true }))).flatMap((b) => b.rows);
  const property = fc.asyncProperty(tricky, fc.integer({ min: 1, max: 9 }), async (text, size) => {
    expect(await rowsOf(text, size)).toEqual(await rowsOf(text, 1_000));
  });
  await fc.assert(property, { numRuns: 500 });
});

test('takes a line at the limit, and refuses one that never ends', async () => {
  const [batch] = await collect(readRows(inChunks(`${'x'.repeat(ROW_BYTES_MAX)}\r\n`, 2 ** 22), OPTIONS));
  expect(batch!.rows[0]!.text.length).toBe(ROW_BYTES_MAX);

  async function* endless() {
    yield Buffer.from('short\n');
    for (;;) yield Buffer.alloc(2 ** 22, 'x');
  }
  await expect(collect(readRows(endless(), OPTIONS))).rejects.toThrow(
    'input, line 2: this line is over the limit of 16 MiB',
  );
});
