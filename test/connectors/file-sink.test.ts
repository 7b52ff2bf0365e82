import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fileSink, fileSource, type FileSinkOptions } from '../../src/connectors/index.js';
import { InputError } from '../../src/support/errors.js';
import { tempFolder } from '../support/cli.js';
import { testFileSinkCommits } from './file-sink-contract.js';
import { contextOf, readAll } from './helpers.js';

type Options = Omit<FileSinkOptions, 'path'>;

describe('on a disk', () => testFileSinkCommits(() => `${tempFolder()}/new/out`));

async function write(records: unknown[], options: Options) {
  const path = `${tempFolder()}/out`;
  const sink = fileSink({ path, ...options });
  const writer = await sink.open(contextOf());
  await writer.write(records);
  const pending = (await writer.prepare!(1)) as unknown[];
  expect(readdirSync(path).filter((name) => !name.startsWith('.'))).toEqual([]);
  await sink.commit!(pending, { ...contextOf(), checkpointId: 1 });
  return {
    path,
    text: readdirSync(path)
      .map((name) => readFileSync(`${path}/${name}`, 'utf8'))
      .join(''),
  };
}

test.each<[Options, unknown[], string]>([
  [{ format: 'text' }, [], ''],
  [{ format: 'text' }, ['é "x"', 1, { a: 1 }], 'é "x"\n1\n{"a":1}\n'],
  [{ format: 'jsonl' }, ['a\nb', null, {}], '"a\\nb"\nnull\n{}\n'],
  [{ format: 'jsonl' }, [{ n: 1n }, [new Set([1]), new Map([['k', 2]])]], '{"n":"1"}\n[[1],{"k":2}]\n'],
  [{ format: 'csv' }, [{ a: 1, b: 'x,"y"' }, { b: [1], a: null }, { a: 2 }], 'a,b\n1,"x,""y"""\n,[1]\n2,\n'],
  [{ format: 'csv' }, [[new Date(0), true]], '1970-01-01T00:00:00.000Z,true\n'],
  [{ format: 'csv', delimiter: ';', columns: ['c', 'a'] }, [{ a: 1, b: 2, c: 3 }, [4, 5]], 'c;a\n3;1\n4;5\n'],
])('writes case %# of %j', async (options, records, text) => {
  expect((await write(records, options)).text).toBe(text);
});

test.each<[string, Options, unknown[]]>([
  ['Cannot write undefined as JSON', { format: 'jsonl' }, [undefined]],
  ['must be a plain object or an array', { format: 'csv' }, ['text']],
  ['The field "b" is not among the CSV columns', { format: 'csv' }, [{ a: 1 }, { a: 1, b: 2 }]],
  ['does not fit the columns', { format: 'csv', columns: ['a'] }, [[1, 2]]],
])('says "%s"', async (message, options, records) => {
  await expect(write(records, options)).rejects.toThrow(message);
});

test('the source reads back any CSV that the sink writes', async () => {
  const field = fc.string({ unit: fc.constantFrom('a', '😀', ' ', ',', ';', '\t', '"', '\r', '\n') });
  const tableOf = (record: Record<string, typeof field>) => fc.array(fc.record(record), { minLength: 1 });
  const tables = fc.oneof(tableOf({ a: field }), tableOf({ 'a;b': field, 'c|d': field }));
  const property = fc.asyncProperty(tables, async (records) => {
    const { path } = await write(records, { format: 'csv', escapeFormulas: false });
    expect(await readAll(fileSource({ path, format: 'csv' }))).toEqual(records);
  });
  await fc.assert(property, { numRuns: 50 });
});

test('refuses at the start a folder that cannot be made', async () => {
  const sink = fileSink({ path: `${tempFolder({ file: '' })}/file/out`, format: 'text' });
  await expect(sink.open(contextOf())).rejects.toThrow(InputError);
});

test('commits pending output in the shape that release 0.1.0 stored', async () => {
  const key = 'part-0123456789ab-000001-0-000000.txt';
  const folder = tempFolder({ [`.${key}.00112233aabbccdd.unfinished`]: 'a\n' });
  const sink = fileSink({ path: folder, format: 'text', folder: { time: 'event' } });
  await sink.commit!([{ key, id: '00112233aabbccdd', size: 2, folder }], { ...contextOf(), checkpointId: 1 });
  expect(readdirSync(folder)).toEqual([key]);
});

test('sweeps what release 0.1.0 left under its own names', async () => {
  const tag = createHash('sha256').update(`${contextOf().jobId}/step`).digest('hex').slice(0, 12);
  const path = tempFolder({ [`.part-${tag}-000001-0-000000.txt.00112233aabbccdd.unfinished`]: 'a\n' });
  await fileSink({ path, format: 'text' }).open(contextOf({ attempt: 2 }));
  expect(readdirSync(path)).toEqual([]);
});

describe('CSV text that looks like a formula', () => {
  const formulas = ['=1+1', '+49 30', '-2+3', '@SUM(A1)', ' =1', '\t1', '＝1'];
  const harmless = ['a=1', '-5', '-1.5e3', -5, -5n, "'=1"];
  const linesOf = async (options: Partial<Options>) => {
    const records = [...formulas, ...harmless].map((value) => ({ '=name': value }));
    const { text } = await write(records, { format: 'csv', ...options });
    return text.replaceAll('"', '').split('\n').slice(0, -1);
  };

  test('gets an apostrophe, also in the header, while numbers stay numbers', async () => {
    const escaped = ['=name', ...formulas].map((text) => `'${text}`);
    expect(await linesOf({})).toEqual([...escaped, ...harmless.map(String)]);
  });

  test('is left alone on request', async () => {
    expect(await linesOf({ escapeFormulas: false })).toEqual(['=name', ...formulas, ...harmless.map(String)]);
  });
});
