// Holds the file source and the file sink's lines to what they give with compilation off.
import { deepStrictEqual } from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, afterEach, describe, expect, test, vi } from 'vitest';
import { fileSource } from '../../src/connectors/file/file-source.js';
import { partFormat } from '../../src/connectors/file/part-encoders.js';
import * as csvFields from '../../src/connectors/formats/csv-fields.js';
import { CsvPrinter } from '../../src/connectors/formats/csv-printer.js';
import * as json from '../../src/connectors/formats/json/parse.js';
import * as parsers from '../../src/connectors/formats/parse-rows.js';
import { COMPILE_VARIABLE } from '../../src/support/generated-code.js';
import * as jsonValue from '../../src/support/json-value.js';
import { contextOf, range, readAll, splitsOf } from './helpers.js';
import { dumps, mutations, numbers, recordStreams, texts, usedFields } from './json-values.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 100);

const folder = mkdtempSync(join(tmpdir(), 'compiled-files-'));
const path = join(folder, 'input');

afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

/** Compares a run with the plain one, and counts how often each called a function of the plain path. */
function comparison(spy: { mock: { calls: unknown[] }; mockClear(): unknown }) {
  const calls = { off: 0, on: 0 };
  const compare = async (run: () => Promise<unknown[]>) => {
    const results = [];
    for (const mode of ['off', 'on'] as const) {
      vi.stubEnv(COMPILE_VARIABLE, mode);
      spy.mockClear();
      results.push(await run());
      calls[mode] += spy.mock.calls.length;
    }
    deepStrictEqual(results[1], results[0]);
  };
  return { compare, plainShare: () => calls.on / calls.off };
}

/** Returns all that can be seen of a read, in order. */
async function read(options: object, context: object = {}): Promise<unknown[]> {
  const seen: unknown[] = [];
  const source = fileSource({ path, encoding: 'utf-8', ...options });
  try {
    const reader = await source.open(contextOf({ warn: (message) => seen.push(message), ...context }));
    for (const split of await splitsOf(source)) {
      for await (const { records, badRecords, placeOf, position } of reader.read(split)) {
        const places = records.map((record, index) => [placeOf!(index), Object.keys(record ?? {})]);
        seen.push({ records, places, badRecords, position });
      }
    }
  } catch (error) {
    seen.push(String(error));
  }
  return seen;
}

const lineBreaks = fc.constantFrom('\n', '\n', '\r\n', '\r');
const damage = fc.array(fc.tuple(fc.nat(), mutations), { maxLength: 30, size: 'max' });

function writeLines(
  lines: readonly string[],
  lineBreak: string,
  changes: [number, (bytes: Buffer) => Buffer][],
) {
  const rows: Buffer[] = lines.map((line) => Buffer.from(line + lineBreak));
  for (const [place, mutate] of changes) rows[place % rows.length] = mutate(rows[place % rows.length]!);
  writeFileSync(path, Buffer.concat(rows));
}

test('JSON lines are read alike', async () => {
  const { compare, plainShare } = comparison(vi.spyOn(json, 'parseJson'));
  const property = fc.asyncProperty(
    recordStreams,
    fc.boolean(),
    lineBreaks,
    damage,
    usedFields,
    (records, isSpaced, lineBreak, changes, fields) => {
      const lines = records.map((record) => (isSpaced ? dumps(record) : JSON.stringify(record)));
      writeLines(
        range(1, 10).flatMap(() => lines),
        lineBreak,
        changes,
      );
      return compare(() => read({ format: 'jsonl', fields }));
    },
  );
  await fc.assert(property, { numRuns: RUNS / 2 });
  expect(plainShare()).toBeLessThan(0.8);
});

test('text is read alike', async () => {
  const { compare, plainShare } = comparison(vi.spyOn(parsers, 'parseTextLine'));
  const lines = fc.array(texts, { minLength: 100 });
  const property = fc.asyncProperty(lines, lineBreaks, damage, (some, lineBreak, changes) => {
    writeLines(some, lineBreak, changes);
    return compare(() => read({ format: 'text' }));
  });
  await fc.assert(property, { numRuns: RUNS / 2 });
  expect(plainShare()).toBeLessThan(0.3);
});

const COLUMNS = ['id', 'name', '__proto__', '7', 'größe', 'constructor', '"*/'];
const delimiters = fc.constantFrom(',', ',', ';', '\t', '|', ' ', '§');
const cells = fc.oneof(
  { arbitrary: fc.string({ unit: fc.constantFrom(...Array.from('abc012 é')) }), weight: 12 },
  texts,
  fc.constantFrom('', ' ', '\u00a0', '\u3000', '\t', '=1', ' @a', '-1', '-1,5', '＝', '\n', ...COLUMNS),
);

test('CSV is read alike', async () => {
  const { compare, plainShare } = comparison(vi.spyOn(csvFields, 'splitFields'));
  const tables = fc.shuffledSubarray([...COLUMNS, ''], { minLength: 1, maxLength: 4 }).chain((names) => {
    const row = fc.tuple(...names.map((name) => (name === '' ? fc.constant('') : cells)));
    const rows = fc.array(fc.oneof({ arbitrary: row, weight: 30 }, fc.constant(names)), { minLength: 40 });
    return rows.map((some) => [names, ...range(1, 8).flatMap(() => some)]);
  });
  const style = fc.record({
    delimiter: delimiters,
    padding: fc.constantFrom('', '', ' '),
    quotesAll: fc.boolean(),
  });
  const fields = fc.option(fc.subarray(COLUMNS, { minLength: 1 }), { nil: undefined, freq: 2 });
  const property = fc.asyncProperty(
    tables,
    style,
    lineBreaks,
    damage,
    fields,
    (table, { delimiter, padding, quotesAll }, lineBreak, changes, fields) => {
      const quote = (cell: string) =>
        quotesAll || /^ *"|[\r\n]/.test(cell) || cell.includes(delimiter)
          ? `"${cell.replaceAll('"', '""')}"`
          : cell;
      writeLines(
        table.map((row) => row.map(quote).join(delimiter + padding)),
        lineBreak,
        changes,
      );
      return compare(() => read({ format: 'csv', delimiter, headerLine: 1, fields }));
    },
  );
  await fc.assert(property, { numRuns: RUNS });
  expect(plainShare()).toBeLessThan(0.85);
});

describe.each([
  ['jsonl', [], (id: number, text: string) => JSON.stringify({ id: String(id), text })],
  ['csv', ['id,text'], (id: number, text: string) => `${id},${text}`],
] as const)('%s', (format, header, lineOf) => {
  const write = (count: number, lineBreak = '\n') => {
    const textOf = (id: number) => 'x'.repeat(id % 5_000 === 0 ? 70_000 : id % 61);
    writeLines([...header, ...range(1, count).map((id) => lineOf(id, textOf(id)))], lineBreak, []);
  };

  test.each(['\n', '\r\n', '\r'])('rows that end in %j are read alike across chunks', async (lineBreak) => {
    write(20_000, lineBreak);
    const { compare, plainShare } = comparison(
      format === 'csv' ? vi.spyOn(csvFields, 'splitFields') : vi.spyOn(json, 'parseJson'),
    );
    await compare(() => read({ format }));
    expect(plainShare()).toBeLessThan(0.05);
  });

  test.each(['on', 'off'])('"fields" keeps only those fields, with compilation %s', async (mode) => {
    vi.stubEnv(COMPILE_VARIABLE, mode);
    write(100);
    expect(await readAll(fileSource({ path, format, fields: ['other', 'id'] }))).toStrictEqual(
      range(1, 100).map((id) => ({ id: String(id) })),
    );
  });

  test('the fields that a job does not use are left out', async () => {
    write(100);
    const [batch]: any[] = await read({ format }, { usedFields: ['id'] });
    expect(batch.records.at(-1)).toStrictEqual({ id: '100' });
  });
});

test('"fields" is not for text', () => {
  expect(() => fileSource({ path, format: 'text', fields: ['id'] })).toThrow('"fields" is only for');
});

/** Returns the changes, the errors and the bytes of a part file. */
async function written(options: object, records: readonly unknown[]): Promise<unknown[]> {
  const seen: unknown[] = [];
  const onChange = (at: readonly unknown[], problem: string) => seen.push([...at, problem]);
  const encoder = (await partFormat({ path, ...options }).load(onChange))();
  const chunks = [];
  for (const record of records) {
    try {
      encoder.add(record);
    } catch (error) {
      seen.push(String(error));
    }
    if (encoder.shouldFlush(3_000)) chunks.push(encoder.flush());
  }
  return [...seen, Buffer.concat([...chunks, encoder.finish()])];
}

test('JSON lines and text are written alike', async () => {
  const { compare, plainShare } = comparison(vi.spyOn(jsonValue, 'toJsonValue'));
  const property = fc.asyncProperty(recordStreams, fc.constantFrom('jsonl', 'text'), (records, format) => {
    const mixed = [...records, 'a\nb', { a: NaN }, undefined, 'x'.repeat(70_000), ...records];
    return compare(() => written({ format }, mixed));
  });
  await fc.assert(property, { numRuns: RUNS / 2 });
  expect(plainShare()).toBeLessThan(0.3);
});

test('CSV is written alike', async () => {
  const { compare, plainShare } = comparison(vi.spyOn(CsvPrinter.prototype, 'line'));
  const odd = fc.constantFrom<unknown>(
    null,
    undefined,
    true,
    NaN,
    5n,
    new Date(0),
    new Date(NaN),
    [1],
    {},
    () => {},
  );
  const values = fc.oneof({ arbitrary: cells, weight: 8 }, { arbitrary: numbers, weight: 4 }, odd);
  const tables = fc.shuffledSubarray([...COLUMNS, 'then'], { minLength: 1, maxLength: 4 }).chain((names) => {
    const record = fc
      .tuple(...names.map(() => values))
      .map((row) => Object.fromEntries(names.map((name, index) => [name, row[index]])));
    const other = fc.oneof(fc.dictionary(fc.constantFrom(...names, 'extra'), values), fc.array(values), odd);
    return fc.tuple(
      fc.constant(names),
      fc.array(fc.oneof({ arbitrary: record, weight: 12 }, other), { minLength: 50 }),
    );
  });
  const escapes = fc.constantFrom(undefined, true, false);
  const property = fc.asyncProperty(
    tables,
    fc.boolean(),
    delimiters,
    escapes,
    ([names, records], isChosen, delimiter, escapeFormulas) =>
      compare(() =>
        written({ format: 'csv', columns: isChosen ? names : undefined, delimiter, escapeFormulas }, records),
      ),
  );
  await fc.assert(property, { numRuns: 2 * RUNS });
  expect(plainShare()).toBeLessThan(0.85);
});
