// A source that does not watch, and files that change under it or that it cannot read.
import { execFileSync } from 'node:child_process';
import {
  appendFileSync,
  linkSync,
  mkdirSync,
  renameSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { disk } from '../../src/connectors/file/systems/disk.js';
import { fileSource } from '../../src/connectors/index.js';
import { InputError } from '../../src/support/errors.js';
import { tempFolder } from '../support/cli.js';
import { contextOf, range, readAll, readFully, readSplit, splitsOf } from './helpers.js';

const LINES = range(10_000, 12_999).map(String);
const TEXT = `${LINES.join('\n')}\n`;

/** A later time, since two writes in one tick of the clock get the same. */
function rewrite(path: string, content: string | Uint8Array) {
  writeFileSync(path, content);
  utimesSync(path, new Date(), new Date(Date.now() + 1_000));
}

async function listed(path: string, restored?) {
  const warnings = [];
  const source = fileSource({ path, format: 'text' });
  const splits = await source.splits({ ...contextOf({ warn: (text) => warnings.push(text) }), restored });
  return { source, splits, warnings };
}

describe.each([
  ['a plain file', (text) => Buffer.from(text)],
  ['a gzip file', (text) => gzipSync(text, { level: 0 })],
])('%s that is half read', (_, encode) => {
  async function halfRead() {
    const path = `${tempFolder({ input: encode(TEXT) })}/input`;
    const { source, splits } = await listed(path);
    return { path, source, ...(await readSplit(source, splits[0], 1)) };
  }

  test.each([
    ['has been replaced or rewritten', `longer${TEXT}`],
    ['has been replaced or rewritten', TEXT.replace('10500', 'other')],
    ['has shrunk', TEXT.slice(0, 9_000)],
  ])('is rejected once it %s', async (message, content) => {
    const { path, source, split } = await halfRead();
    rewrite(path, encode(content));
    await expect(readSplit(source, split)).rejects.toThrow(`${path} ${message}`);
  });

  test('goes on in a file that starts with the same bytes', async () => {
    const { path, source, split, records } = await halfRead();
    writeFileSync(`${path}.new`, encode(`${TEXT}more\n`));
    renameSync(`${path}.new`, path);
    const rest = await readFully(source, [split]);
    expect([...records, ...rest.records]).toEqual([...LINES, 'more']);
    expect(rest.warnings).toEqual([expect.stringContaining(`${path} has changed since the job found it`)]);
  });
});

describe('a file that changes while it is read', () => {
  const line = (mark: string) => `${mark.repeat(999)}\n`;
  async function readWhile(change: (path: string) => void) {
    const path = `${tempFolder({ input: line('a').repeat(600) })}/input`;
    const { source, splits } = await listed(path);
    const marks = [];
    for await (const { records } of (await source.open(contextOf())).read(splits[0])) {
      if (marks.length === 0) change(path);
      marks.push(...records.map((record) => [...new Set(record)].join('')));
    }
    return marks.join('');
  }

  test.each([100, 600, 900])('is rejected if it is rewritten with %i lines', async (count) => {
    const reading = readWhile((path) => rewrite(path, line('b').repeat(count)));
    await expect(reading).rejects.toThrow(/input has (shrunk|been replaced or rewritten)/);
  });

  test('is read to its new end if it is appended to', async () => {
    expect(await readWhile((path) => appendFileSync(path, line('b')))).toBe(`${'a'.repeat(600)}b`);
  });

  test('is read in its old version if another takes its name', async () => {
    const replace = (path) => {
      writeFileSync(`${path}.new`, line('b'));
      renameSync(`${path}.new`, path);
    };
    expect(await readWhile(replace)).toBe('a'.repeat(600));
  });
});

test('no piece of a file reads another version than the others', async () => {
  const path = `${tempFolder({ input: TEXT })}/input`;
  const source = fileSource({ path, format: 'text', splitSize: 1 });
  const [first, middle, last] = await splitsOf(source, undefined, 3);
  rewrite(path, TEXT.replace('11500', 'other'));
  expect((await readSplit(source, first)).records).toEqual(LINES.slice(0, 1_000));
  for (const piece of [middle, last]) await expect(readSplit(source, piece)).rejects.toThrow('rewritten');
});

test('a piece starts at its own first row, and reads nothing that lies far before it', async () => {
  const path = `${tempFolder({ input: TEXT })}/input`;
  const pieces = await splitsOf(fileSource({ path, format: 'text', splitSize: 1 }), undefined, 3);
  expect(pieces.map(({ position }) => position)).toMatchObject([
    { offset: 0, line: 1 },
    { offset: 6_000, line: 1_001 },
    { offset: 12_000, line: 2_001 },
  ]);
});

test('pieces that the first pass had no time to reach find their own start', async ({ onTestFinished }) => {
  const path = `${tempFolder({ input: TEXT })}/input`;
  const source = fileSource({ path, format: 'text', splitSize: 1 });
  let now = 0;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => (now += 70_000));
  onTestFinished(() => clock.mockRestore());
  const pieces = await splitsOf(source, undefined, 4);
  clock.mockRestore();
  expect(pieces.at(-1).position).toMatchObject({ offset: 4_500 });
  expect((await readFully(source, pieces)).records).toEqual(LINES);
});

test('a position of release 0.1.0 is rejected in the middle of a line, and its pieces go on', async () => {
  const id = `${tempFolder({ input: TEXT })}/input`;
  const source = fileSource({ path: id, format: 'text' });
  const stray = { id, position: { size: 100, offset: 8, line: 3, encoding: 'utf-8' } };
  await expect(readSplit(source, stray)).rejects.toThrow(`${id} has changed in line 2`);

  const [size, encoding] = [TEXT.length, 'utf-8'];
  const pieces = [
    { id, position: { size, encoding, offset: 60, line: 11, piece: { from: 0, until: 9_001 } } },
    { id: `${id}//1`, position: { size, encoding, offset: 600, line: 101, piece: { from: 9_001 } } },
  ];
  const { records, warnings } = await readFully(source, await splitsOf(source, pieces));
  expect([records, warnings]).toEqual([LINES.slice(10), []]);

  const begun = await readSplit(source, pieces[0], 1);
  rewrite(id, TEXT);
  expect([...begun.records, ...(await readSplit(source, begun.split)).records]).toEqual(
    LINES.slice(10, 1_500),
  );
});

test('a restore names the finished files that have changed, and the new ones', async () => {
  const path = tempFolder({ grown: 'a\n', rewritten: 'b\n', touched: 'c\n' });
  const { source, splits } = await listed(path);
  const finished = await Promise.all(splits.map(async (split) => (await readSplit(source, split)).split));
  Object.entries({ grown: 'a\nb\n', rewritten: 'x\n', touched: 'c\n', added: 'd\n' }).forEach(
    ([name, text]) => rewrite(`${path}/${name}`, text),
  );
  expect((await listed(path, finished)).warnings).toEqual([
    expect.stringContaining(`${path}/added is left out. It is new since`),
    expect.stringContaining(`${path}/grown, ${path}/rewritten changed after the job had read to the end`),
  ]);
});

test.runIf(process.platform === 'linux')('reads names of any bytes, and shows them in messages', async () => {
  const path = tempFolder({ 'line\nbreak/x.txt': 'a', 'M\uF7FCnchen.txt': 'b', 'z*[1].txt': 'e' });
  mkdirSync(Buffer.from(`${path}/N\xf6`, 'latin1'));
  writeFileSync(Buffer.from(`${path}/M\xfcnchen.txt`, 'latin1'), 'c');
  writeFileSync(Buffer.from(`${path}/N\xf6/\xff.txt`, 'latin1'), 'd');
  for (const pattern of ['', '**/*.txt']) {
    const source = fileSource({ path: `${path}/${pattern}`, format: 'text' });
    const { records, places } = await readFully(source, JSON.parse(JSON.stringify(await splitsOf(source))));
    expect(records.map(String).sort()).toEqual('abcde'.split(''));
    expect(places).toContain(`${path}/M\\xfcnchen.txt, line 1`);
  }
});

test('names all that it leaves out, with the cause', async () => {
  const path = tempFolder({ a: 'a', _b: 'x', '.c/d': 'x', _SUCCESS: '' });
  symlinkSync('nowhere', `${path}/broken`);
  linkSync(`${path}/a`, `${path}/hard`);
  symlinkSync('a', `${path}/link`);
  symlinkSync('loop', `${path}/loop`);
  execFileSync('mkfifo', [`${path}/pipe`]);
  symlinkSync('.', `${path}/up`);
  const { source, splits, warnings } = await listed(path);
  expect((await readFully(source, splits)).records).toEqual(['a', 'a', 'a']);
  expect(warnings.map((warning) => warning.replaceAll(`${path}/`, ''))).toEqual(
    [
      '.c, _b are left out. Each is hidden',
      'broken is left out. It is a link that leads nowhere',
      'loop is left out. It is a link in a loop',
      'pipe is left out. It is a pipe or device',
      'up is left out. It is a link to a folder above it',
      'is read under each, here again as hard, link',
    ].map((start) => expect.stringContaining(start)),
  );
  await expect(listed(`${path}/broken`)).rejects.toThrow('broken is a link that leads nowhere');
  await expect(listed(`${path}/*b`)).rejects.toThrow(`${path}/_b is hidden`);
});

test('refuses a folder that it may not list', async ({ onTestFinished }) => {
  const path = tempFolder({ a: 'a', 'closed/b': 'b' });
  const entries = disk.entries.bind(disk);
  // Tests may run as root, whom no permission stops.
  const spy = vi.spyOn(disk, 'entries').mockImplementation((folder, prefix) => {
    if (folder.endsWith('closed')) throw new InputError(`Cannot read ${folder}`);
    return entries(folder, prefix);
  });
  onTestFinished(() => spy.mockRestore());
  await expect(listed(path)).rejects.toThrow(`Cannot read ${path}/closed`);
});

describe('gzip', () => {
  const read = (...parts: Uint8Array[]) =>
    readAll(fileSource({ path: tempFolder({ input: Buffer.concat(parts) }), format: 'text' }));
  const [a, b] = [gzipSync('a\n'), gzipSync('b\n')];

  test.each([1, 256 * 1024 - a.length, 600_000])('goes on after %i zeros', async (count) => {
    expect(await read(a, Buffer.alloc(count), b, Buffer.alloc(count))).toEqual(['a', 'b']);
  });

  test.each(['plain text\n', '\0\0plain text\n'])('with %j after its end is rejected', async (rest) => {
    await expect(read(a, Buffer.from(rest))).rejects.toThrow(
      'is a gzip file that has other data after its end',
    );
  });

  test.each([
    ['compressed with gzip twice', a],
    ['a tar archive', Buffer.from(`${'name'.padEnd(257, '\0')}ustar`)],
    ['compressed with lz4', Buffer.from('04224d18', 'hex')],
  ])('of what is %s is rejected as that', async (kind, content) => {
    await expect(read(gzipSync(content))).rejects.toThrow(`input is ${kind}`);
  });
});
