import { rmSync, truncateSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { fileSource, type FileSourceOptions } from '../../src/connectors/index.js';
import { ROW_BYTES_MAX } from '../../src/connectors/formats/rows.js';
import { InputError, StateError } from '../../src/support/errors.js';
import { tempFolder } from '../support/cli.js';
import { range, readAll, readFully, readSplit, splitsOf } from './helpers.js';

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
  ['UTF-16LE without a mark', (text) => Buffer.from(text, 'utf16le')],
  ['UTF-16BE without a mark', (text) => Buffer.from(text, 'utf16le').swap16()],
  ['gzip', (text) => gzipSync(text)],
  ['gzip of UTF-16', (text) => gzipSync(utf16(text))],
  ['gzip in two members', (text) => Buffer.concat([gzipSync(text.slice(0, 99)), gzipSync(text.slice(99))])],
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
  ['a\tb\n\t\n""\t\n', CSV, [{ a: '', b: '' }]],
  ['{"id":9007199254740993}', JSONL, [{ id: 9007199254740993n }]],
  [
    'size,n\n5" pipe,2\n3,4',
    CSV,
    [
      { size: '5" pipe', n: '2' },
      { size: '3', n: '4' },
    ],
  ],
  ['a,b\n x ,y', CSV, [{ a: ' x ', b: 'y' }]],
  ['name\nAnn\na;b', CSV, [{ name: 'Ann' }, { name: 'a;b' }]],
  [',a\n0,x', CSV, [{ '': '0', a: 'x' }]],
  ['land,2020\nDE,7', CSV, [{ land: 'DE', 2020: '7' }]],
  ['1;2\n', { ...CSV, columns: ['a', 'b'] }, [{ a: '1', b: '2' }]],
  ['a,a\n1,2', { ...CSV, headerLine: 1, columns: ['a', 'b'] }, [{ a: '1', b: '2' }]],
  ['Names\nlast,first\nDoe,Jo', { ...CSV, headerLine: 2 }, [{ last: 'Doe', first: 'Jo' }]],
  ['tags\na;b\nc;d', { ...CSV, headerLine: 1 }, [{ tags: 'a;b' }, { tags: 'c;d' }]],
  ['a¦b\n§¦"x\ny"', { ...CSV, delimiter: '¦' }, [{ a: '§', b: 'x\ny' }]],
  ['', CSV, []],
  ['sep=;\na,x;b\n1;2', CSV, [{ 'a,x': '1', b: '2' }]],
  ['1:2\n', { ...CSV, delimiter: ':', columns: ['a', 'b'] }, [{ a: '1', b: '2' }]],
  ['a,b\n', CSV, []],
  ['__proto__\nx', CSV, [JSON.parse('{"__proto__":"x"}')]],
])('reads %j', async (content, options, records) => {
  expect(await read(content, options)).toEqual(records);
});

test.each([
  ['old Mac line ends', 'id,name\r1,Ann\r2,"Doe, Jo"\r'],
  ['doubled carriage returns', 'id,name\r\r\n1,Ann\r\r\n2,"Doe, Jo"\r\r\n'],
  ['semicolons', 'id;name\n1;Ann\n2;Doe, Jo'],
  ['tabs', 'id\tname\n1\tAnn\n2\tDoe, Jo'],
  ['empty rows', ',\nid,name\n,\n1,Ann\n\n2,"Doe, Jo"\n,\n , \n'],
  ['empty columns', ',id,name,,\n,1,Ann,,\n,2,"Doe, Jo"'],
  ['spaces after the commas', 'id, name\n1, Ann\n2, "Doe, Jo"'],
  ['a title', 'People\nid,name\n1,Ann\n2,"Doe, Jo"'],
  ['a title that is filled up', 'People;\n;\nid;name\n1;Ann\n2;Doe, Jo'],
  ['a title with commas', 'People\nOf 3 May, 9:00, by Jo\n\nid,name\n1,Ann\n2,"Doe, Jo"'],
  ['comments', '# people\n# all\nid,name\n1,Ann\n2,"Doe, Jo"'],
])('CSV with %s gives what a clean file does', async (_, content) => {
  expect(await read(content, CSV)).toEqual([
    { id: '1', name: 'Ann' },
    { id: '2', name: 'Doe, Jo' },
  ]);
});

test('says what it has taken for granted, once for all files', async () => {
  const content = Buffer.from('Prices\n\nname;price\ncaf\xe9;3 \x80\n', 'latin1');
  const path = tempFolder({ a: content, b: content });
  const warningsWith = async (options) => {
    const source = fileSource({ path, ...CSV, ...options });
    const { records, warnings } = await readFully(source, await splitsOf(source));
    expect(records).toEqual(Array(2).fill({ name: 'café', price: '3 €' }));
    return warnings;
  };
  expect(await warningsWith({})).toEqual([
    expect.stringMatching(/\/a is not UTF-8, and is read as Windows-1252. Set "encoding"/),
    expect.stringMatching(/\/a: the text above line 3 is left out as a title. Set "headerLine"/),
  ]);
  expect(await warningsWith({ encoding: 'windows-1252', headerLine: 3 })).toEqual([]);
});

test('a bad row costs no other', async () => {
  const long = 'x'.repeat(ROW_BYTES_MAX + 2 ** 19);
  const rows = ['a,b', '1,2,3', 'é,"two\nlines"', '"x"y,1', `"${long}\n",1`, 'a,b', '3,4\n'].join('\n');
  const path = tempFolder({
    input: Buffer.concat([Buffer.from(rows), Buffer.of(0xff), Buffer.from(',1\n5,6')]),
  });
  const source = fileSource({ path, ...CSV });
  const { records, places, bad } = await readFully(source, await splitsOf(source));
  expect(records.map(({ a }) => a)).toEqual(['é', '3', '5']);
  expect(places).toEqual([3, 9, 11].map((line) => `${path}/input, line ${line}`));
  expect(bad.map(({ place, content }) => [Number(place.split(' ').at(-1)), content])).toEqual([
    [2, '1,2,3'],
    [5, '"x"y,1'],
    [6, `"${'x'.repeat(1_023)}`],
    [8, 'a,b'],
    [10, Buffer.from('\xff,1', 'latin1')],
  ]);
});

test.each<[string, Uint8Array]>([
  ['is a gzip file that is damaged or truncated', gzipSync('line\n'.repeat(100)).subarray(0, -9)],
  ['is a zip archive or an Excel workbook', Buffer.from('PK\x03\x04')],
  ['is UTF-32 text', Buffer.of(0xff, 0xfe, 0, 0, 65, 0, 0, 0)],
])('refuses what %s', async (message, content) => {
  await expect(read(content, TEXT)).rejects.toThrow(`/input ${message}`);
});

test.each<[string, string | Uint8Array, Options]>([
  ['line 2001: this is not JSON', `${'1\n'.repeat(2_000)}{oops}\n`, JSONL],
  ['line 2: this is not UTF-8 text', Buffer.from('fine\ncafé\n', 'latin1'), { ...TEXT, encoding: 'utf-8' }],
  ['line 1: this is not UTF-8 text', Buffer.from('\xcf\xf0\xe8\xe2\xe5\xf2\n', 'latin1'), TEXT],
  ['line 1: this is not JSON (a value is spread over several lines)', '[\n1,\n2\n]', JSONL],
  ['line 1: a NUL byte suggests', '\0\0\0\0binary', TEXT],
  ['line 1: this looks like data', '1,Ann\n2,Bob\n', CSV],
  ['line 1: this may be the header, or a title above the header in line 2', 'name\nDoe, Jo\nRoe, Al\n', CSV],
  ['line 2: this row has 3 fields', 'a,b\n1,2,3\n4,5,6\n', CSV],
  ['line 9: there is no header here', 'a,b\n1,2\n', { ...CSV, headerLine: 9 }],
  ['line 202: column 2 has a value here', `a,\n${'1,\n'.repeat(200)}1,note`, CSV],
  ['line 4: this row has 3 fields', 'a,b\n"1\n1",2\n1,2,3\n', CSV],
  ['line 3: a quote is not closed', 'a,b\n1,2\n"1,2\n3,4\n', CSV],
  ['line 4: text follows the quote', 'a,b\n1,2\n\n"5" pipe,2\n3,4\n', CSV],
  ["line 1: the header has two columns named 'a'", 'a,a\n', CSV],
  [`line 1: ',' and ';' could each be the delimiter. Set "delimiter"`, 'a,b;c\n', CSV],
])('says "%s"', async (message, content, options) => {
  const error = await read(content, options).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(`/input, ${message}`);
});

test('names a path that cannot be read', async () => {
  const folder = tempFolder();
  const splitsAt = (path: string) => splitsOf(fileSource({ path, ...TEXT }));
  await expect(splitsAt(`${folder}/absent`)).rejects.toThrow(`no file or folder at ${folder}/absent`);
  await expect(splitsAt(`${folder}/*.txt`)).rejects.toThrow(`No file matches ${folder}/*.txt`);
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

test.each([
  [
    { offset: 8, line: 3, encoding: 'utf-8', csv: { delimiter: ';', columns: ['a', 'b'] } },
    'a;b\n1;2\n3;4\n',
  ],
  [{ offset: 6, line: 2, encoding: 'utf-8', csv: { delimiter: ';' } }, 'sep=;\na;b\n3;4\n'],
  [{ offset: 0, line: 1 }, 'a;b\n3;4\n'],
])('goes on from %j, as release 0.1.0 saved it', async (saved, content) => {
  const id = `${tempFolder({ input: content })}/input`;
  const source = fileSource({ path: id, ...CSV });
  const splits = await splitsOf(source, [{ id, position: { size: content.length, ...saved } }]);
  expect((await readFully(source, splits)).records).toEqual([{ a: '3', b: '4' }]);
});
