import { appendFileSync, utimesSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fileSource } from '../../src/connectors/index.js';
import { StateError } from '../../src/support/errors.js';
import { tempFolder } from '../support/cli.js';
import { contextOf, range, readAll, readFully, readSplit, splitsOf } from './helpers.js';

const NAMES = [
  'a.csv',
  'b.txt',
  '_c.csv',
  'copy (1).csv',
  '2024-01/d.csv',
  '2024-02/deep/e.csv',
  '[old]/f.csv',
];

test.each([
  ['*.csv', ['a.csv', 'copy (1).csv']],
  ['?.{csv,txt}', ['a.csv', 'b.txt']],
  ['[!a].*', ['b.txt']],
  ['copy (?).csv', ['copy (1).csv']],
  ['2024-*', ['2024-01/d.csv', '2024-02/deep/e.csv']],
  ['*/*.csv', ['2024-01/d.csv', '[old]/f.csv']],
  ['**/[ae].csv', ['2024-02/deep/e.csv', 'a.csv']],
  ['[old]', ['[old]/f.csv']],
  ['[old]/*.csv', ['[old]/f.csv']],
])('the path %s reads %j', async (pattern, names) => {
  const folder = tempFolder(Object.fromEntries(NAMES.map((name) => [name, name])));
  expect(await readAll(fileSource({ path: `${folder}/${pattern}`, format: 'text' }))).toEqual(names);
});

test('a restore takes a pattern that covers its files, and no other', async () => {
  const folder = tempFolder({ 'a.csv': 'a', 'b.txt': 'b' });
  const sourceOf = (pattern: string) => fileSource({ path: `${folder}/${pattern}`, format: 'text' });
  const splits = await splitsOf(sourceOf('*.csv'));
  expect(await splitsOf(sourceOf('a.*'), splits)).toEqual(splits);
  await expect(splitsOf(sourceOf('*.txt'), splits)).rejects.toThrow(StateError);
});

test("only a large file that is more than a subtask's share is divided, and never gzip", async () => {
  const countOf = async (files, splitSize, parallelism) =>
    (
      await splitsOf(
        fileSource({ path: tempFolder(files), format: 'text', splitSize }),
        undefined,
        parallelism,
      )
    ).length;
  const large = 'line\n'.repeat(200);
  expect(await countOf({ large }, 100, 4)).toBe(4);
  expect(await countOf({ large }, 500, 4)).toBe(2);
  expect(await countOf({ large }, 100, 1)).toBe(1);
  expect(await countOf({ large }, Infinity, 4)).toBe(1);
  expect(await countOf({ large, other: large }, 100, 2)).toBe(2);
  expect(await countOf({ packed: gzipSync(large) }, 1, 4)).toBe(1);
});

test('the pieces of a file give the records, lines and bad records of the whole', async () => {
  const path = `${tempFolder()}/input`;
  const text = fc.string({ unit: fc.constantFrom('a', 'é', '😀', '"', ',', '\r', '\n'), maxLength: 60 });
  const encoding = fc.constantFrom('utf8', 'utf16le');
  const format = fc.constantFrom('csv', 'text');
  const property = fc.asyncProperty(
    text,
    encoding,
    format,
    fc.integer({ min: 2, max: 9 }),
    async (...drawn) => {
      const [body, encoding, format, parallelism] = drawn;
      writeFileSync(path, Buffer.from(`\uFEFFTitle\nx,y\n${body}`, encoding));
      const source = fileSource({ path, format, splitSize: 1, headerLine: format === 'csv' ? 2 : undefined });
      const pieces = await splitsOf(source, undefined, parallelism);
      expect(pieces).toHaveLength(parallelism);
      expect(await readFully(source, pieces)).toEqual(await readFully(source, await splitsOf(source)));
    },
  );
  await fc.assert(property, { numRuns: 60 });
});

test('a piece goes on from any checkpoint, also one taken before it reached its start', async () => {
  const rows = range(1, 4_000).map((id) => ({ id: String(id), note: `${'é'.repeat(80)}\n${id},x` }));
  const path = tempFolder({ input: `id,note\n${rows.map(({ id, note }) => `${id},"${note}"\n`).join('')}` });
  const source = fileSource({ path, format: 'csv', splitSize: 1 });
  const records = [];
  for (let piece of await splitsOf(source, undefined, 3)) {
    while (!piece.done) {
      const read = await readSplit(source, (await splitsOf(source, [piece]))[0], 1);
      records.push(...read.records);
      piece = read.split;
    }
  }
  expect(records).toEqual(rows);
});

test('watching leaves a file until it has been quiet for an interval', async () => {
  const path = tempFolder({ old: 'old\n', fresh: 'fre', empty: '' });
  const age = (name: string) => utimesSync(`${path}/${name}`, 0, 0);
  ['old', 'empty'].forEach(age);
  const source = fileSource({ path, format: 'text', watch: '1h' });
  const warnings = [];
  const context = contextOf({ warn: (message) => warnings.push(message) });
  const namesOf = (splits) => splits.map(({ id }) => id.slice(path.length + 1));
  const first = await splitsOf(source);
  expect(namesOf(first)).toEqual(['old']);
  expect(namesOf(await source.discovery.list(context))).toEqual(['old']);

  appendFileSync(`${path}/fresh`, 'sh\n');
  age('fresh');
  expect(namesOf(await source.discovery.list(context))).toEqual(['fresh', 'old']);
  expect(namesOf(await splitsOf(source, first))).toEqual(['old', 'fresh']);
  expect(warnings).toEqual([]);
});
