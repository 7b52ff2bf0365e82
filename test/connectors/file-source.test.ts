import { rmSync, truncateSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { fileSource, type FileSourceOptions } from '../../src/connectors/index.js';
import { InputError, StateError } from '../../src/support/errors.js';
import { tempFolder } from '../support/cli.js';
import { range, readAll, readSplit, splitsOf } from './helpers.js';

type Options = Omit<FileSourceOptions, 'path'>;
const [TEXT, JSONL, CSV] = [{ format: 'text' }, { format: 'jsonl' }, { format: 'csv' }] as const;

/** Restores after every batch. */
const read = (content: string | Uint8Array, options: Options) =>
  readAll(fileSource({ path: `${tempFolder({ input: content })}/input`, ...options }), 1);

test('reads the visible files of a folder and its subfolders, by name', async () => {
  const hidden = { _SUCCESS: 'x', '.part-1.0123456789abcdef.unfinished': 'x', '.git/config': 'x' };
  const path = tempFolder({ b: 'b1\n\nb3', 'a/deep': 'a1\n', empty: '', ...hidden });
  expect(await readAll(fileSource({ path, ...TEXT }))).toEqual(['a1', 'b1', '', 'b3']);
  expect(await readAll(fileSource({ path: `${path}/_SUCCESS`, ...TEXT }))).toEqual(['x']);
  expect(await readAll(fileSource({ path: tempFolder(), ...TEXT }))).toEqual([]);
});

const utf16 = (text: string) => Buffer.from(`\uFEFF${text}`, 'utf16le');

test.each<[string, (text: string) => Uint8Array, Partial<Options>?]>([
  ['UTF-8', (text) => Buffer.from(text)],
  ['UTF-8 with a mark', (text) => Buffer.from(`\uFEFF${text}`)],
  ['UTF-16LE', utf16],
  ['UTF-16BE', (text) => utf16(text).swap16()],
  [
    'Windows-1252',
    (text) => Buffer.from(text.replaceAll('€', '\x80'), 'latin1'),
    { encoding: 'windows-1252' },
  ],
])('goes on at the right byte of %s with CRLF', async (_, encode, options) => {
  const records = range(1, 2_500).map((id) => ({ id: String(id), note: `é€ "${id}";\r\nmore` }));
  const csv = records.map(({ id, note }) => `${id};"${note.replaceAll('"', '""')}"\r\n`).join('');
  const jsonl = records.map((record) => `${JSON.stringify(record)}\r\n`).join('');
  expect(await read(encode(`id;note\r\n${csv}`), { ...CSV, ...options })).toEqual(records);
  expect(await read(encode(jsonl), { ...JSONL, ...options })).toEqual(records);
});

test.each<[string, Options, unknown[]]>([
  ['1\n\n  \n"two"\nnull', JSONL, [1, 'two', null]],
  ['\na, b\n\n007,\n', CSV, [{ a: '007', b: '' }]],
  ['a\tb\n\t\n', CSV, [{ a: '', b: '' }]],
  ['sep=;\na,x;b\n1;2', CSV, [{ 'a,x': '1', b: '2' }]],
  ['1:2\n', { ...CSV, delimiter: ':', columns: ['a', 'b'] }, [{ a: '1', b: '2' }]],
  ['a,b\n', CSV, []],
  ['__proto__\nx', CSV, [JSON.parse('{"__proto__":"x"}')]],
])('reads %j', async (content, options, records) => {
  expect(await read(content, options)).toEqual(records);
});

test.each<[string, string | Uint8Array, Options]>([
  ['line 2001: this is not JSON', `${'1\n'.repeat(2_000)}{oops}\n`, JSONL],
  ['line 2: this is not UTF-8 text', Buffer.from('fine\ncafé\n', 'latin1'), TEXT],
  ['line 1: this is not UTF-8 text. Unpack it', gzipSync('packed'), TEXT],
  ['line 1: a NUL byte suggests', Buffer.from('no mark', 'utf16le'), TEXT],
  ['line 4: this row has 3 fields', 'a,b\n"1\n1",2\n1,2,3\n', CSV],
  ['line 3: a quote is not closed', 'a,b\n1,2\n"1,2\n3,4\n', CSV],
  ['line 4: a quote stands inside a field', 'a,b\n1,2\n\n5" pipe,2\n3,4\n', CSV],
  ["line 1: the header has two columns named 'a'", 'a,a\n', CSV],
  [`line 1: the header holds ',' and ';'. Set "delimiter"`, 'a,b;c\n', CSV],
])('says "%s"', async (message, content, options) => {
  const error = await read(content, options).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(`/input, ${message}`);
});

test('names a path that cannot be read', async () => {
  const folder = tempFolder();
  const splitsAt = (path: string) => splitsOf(fileSource({ path, ...TEXT }));
  await expect(splitsAt(`${folder}/absent`)).rejects.toThrow(`no file or folder at ${folder}/absent`);
  await expect(splitsAt(`${folder}/*.txt`)).rejects.toThrow('Patterns are not expanded');
  await expect(splitsAt('/dev/null')).rejects.toThrow('is a pipe or device');
});

test('a restore keeps to the first list of files, and notices what happened to them', async () => {
  const path = tempFolder({ a: 'line\n'.repeat(2_000) });
  const source = fileSource({ path, ...TEXT });
  const { split } = await readSplit(source, (await splitsOf(source))[0]!, 1);

  writeFileSync(`${path}/b`, 'later');
  expect(await splitsOf(source, [split])).toEqual([split]);
  await expect(splitsOf(fileSource({ path: `${path}-2`, ...TEXT }), [split])).rejects.toThrow(StateError);

  truncateSync(`${path}/a`, 10);
  await expect(readSplit(source, split)).rejects.toThrow(`${path}/a has shrunk from 10000 bytes`);
  rmSync(`${path}/a`);
  await expect(readSplit(source, split)).rejects.toThrow(`${path}/a has been removed`);
});
