import {
  appendFileSync,
  copyFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { fileSource } from '../../src/connectors/index.js';
import { tempFolder } from '../support/cli.js';
import { range } from './helpers.js';
import { Watching } from './watching.js';

async function watch(files, { pattern = '', aheadMs, parallelism = 3, ...options }: any = {}) {
  const folder = tempFolder(files);
  // Two writes in one tick of the kernel's clock get the same time.
  await delay(11);
  const source = fileSource({ path: `${folder}/${pattern}`, format: 'text', watch: '1s', ...options });
  const job = await new Watching(source, { aheadMs }).start(parallelism);
  return { job, folder, at: (name: string) => `${folder}/${name}` };
}

const linesOf = (lines) => lines.map((line) => `${line}\n`).join('');

const ROTATIONS = {
  renamed: (log) => renameSync(log, `${log}.1`),
  'copied and truncated': (log) => copyFileSync(log, `${log}.1`),
  packed(log) {
    writeFileSync(`${log}.1.gz`, gzipSync(readFileSync(log)));
    rmSync(log);
  },
};

describe.each(Object.entries(ROTATIONS))('a log that is %s', (_, rotate) => {
  test.each([
    ['', 'runs'],
    ['', 'is down'],
    ['app.log', 'runs'],
    ['*.log', 'is down'],
  ])('under the path "%s" while the job %s gives each line once', async (pattern, state) => {
    const { job, at } = await watch({ 'app.log': 'banner\nold\n' }, { pattern });
    expect(await job.settle()).toEqual(['banner', 'old']);
    appendFileSync(at('app.log'), 'late\n');
    rotate(at('app.log'));
    writeFileSync(at('app.log'), 'banner\nnew and longer\n');
    if (state === 'is down') await job.start(2);
    expect(await job.settle()).toEqual(['banner', 'late', 'new and longer']);
    await job.start(4);
    expect(await job.settle()).toEqual([]);
    expect(job.warnings).toEqual([]);
  });

  test('while half of it is read, in pieces, gives each row once', async () => {
    const ids = range(1, 6_000).map(String);
    const files = { 'app.csv': `id,x\n${ids.map((id) => `${id},"a\nb"\n`).join('')}` };
    const { job, at } = await watch(files, { format: 'csv', splitSize: 1 });
    await job.read(1);
    rotate(at('app.csv'));
    writeFileSync(at('app.csv'), 'id,x\n0,new\n');
    expect((await job.settle()).map(({ id }) => String(id)).sort()).toEqual(['0', ...ids].sort());
    expect(job.splits).toHaveLength(2);
    expect(job.warnings).toEqual([]);
  });
});

test('any series of appends, rotations and restarts gives each line once', async () => {
  const step = fc.constantFrom('append', 'append', 'list', 'read', 'restart', ...Object.keys(ROTATIONS));
  const property = fc.asyncProperty(fc.array(step, { maxLength: 14, size: 'max' }), async (steps) => {
    const { job, at } = await watch({ 'app.log': '0\n' }, { follow: true });
    const written = ['0'];
    const append = () =>
      appendFileSync(at('app.log'), `${written[written.push(String(written.length)) - 1]}\n`);
    for (const [index, step] of steps.entries()) {
      if (step === 'append') append();
      else if (step === 'list') await job.list();
      else if (step === 'read') await job.read();
      else if (step === 'restart') await job.start(1 + (index % 4));
      else {
        for (const older of range(1, index).reverse()) {
          for (const end of ['', '.gz'].filter((end) => existsSync(at(`app.log.${older}${end}`)))) {
            renameSync(at(`app.log.${older}${end}`), at(`app.log.${older + 1}${end}`));
          }
        }
        ROTATIONS[step](at('app.log'));
        writeFileSync(at('app.log'), '');
        append();
      }
    }
    expect(await job.settle()).toEqual(written.sort());
    expect(job.warnings).toEqual([]);
  });
  await fc.assert(property, { numRuns: 25 });
});

test('a copy waits for the truncation that may follow, and may lack the last lines', async () => {
  const { job, at } = await watch({ 'app.log': 'a\n' }, { follow: true, aheadMs: 0 });
  vi.setSystemTime(vi.getRealSystemTime());
  copyFileSync(at('app.log'), at('app.log.1'));
  appendFileSync(at('app.log'), 'b\n');
  expect(await job.settle()).toEqual(['a', 'b']);
  writeFileSync(at('app.log'), 'c\n');
  vi.setSystemTime(Date.now() + 10_000);
  expect(await job.settle()).toEqual(['c']);
  expect(job.warnings).toEqual([expect.stringContaining('app.log.1 is taken for the rotated')]);
});

test('a writer that keeps its offset through truncations has each line read once', async () => {
  const first = 'a'.repeat(300_000);
  const { job, at } = await watch({ 'app.log': `${first}\n` }, { follow: true });
  expect(await job.settle()).toEqual([first]);
  for (const line of ['b', 'c']) {
    const before = readFileSync(at('app.log'));
    writeFileSync(at(`app.log-${before.length}`), before);
    writeFileSync(at('app.log'), `${'\0'.repeat(before.length)}${line}\n`);
    expect(await job.settle()).toEqual([line]);
  }
  expect(job.warnings).toEqual([]);
});

test('distinct files with equal content are all read, also in the place of a deleted one', async () => {
  const { job, at } = await watch({ a: 'same\n', b: 'same\n', c: 'same\nmore\n' });
  expect(await job.settle()).toEqual(['more', 'same', 'same', 'same']);
  rmSync(at('a'));
  writeFileSync(at('d'), 'same\n');
  copyFileSync(at('b'), at('e'));
  expect(await job.settle()).toEqual(['same', 'same']);
  renameSync(at('b'), at('b.1'));
  writeFileSync(at('b'), 'same\n');
  writeFileSync(at('a'), 'same\n');
  expect(await job.settle()).toEqual(['same', 'same']);
  expect(job.warnings).toEqual([]);
});

test.each([
  ['export.csv.2026-01-01', 'export.csv.2026-01-02'],
  ['export.csv.1.gz', 'export.csv.2.gz'],
  ['part-1.txt', 'part-2.txt.gz'],
])('after %s is deleted, %s is read whole even if it starts alike', async (first, next) => {
  const contentOf = (name, text) => (name.endsWith('.gz') ? gzipSync(text) : text);
  const { job, at } = await watch({ [first]: contentOf(first, 'same\n') });
  expect(await job.settle()).toEqual(['same']);
  rmSync(at(first));
  writeFileSync(at(next), contentOf(next, 'same\nmore\n'));
  expect([await job.settle(), job.warnings]).toEqual([['more', 'same'], []]);
});

test.each([
  ['app.log.1', 'app.log.2.gz', 'a new time'],
  ['worker-1.log', 'worker-1-2026-01-31.log.gz', 'a new time'],
  ['app.1.log', 'app.2.log.gz', 'its old time'],
])('%s that is packed as %s with %s is not read again', async (log, packed, time) => {
  const { job, at } = await watch({ [log]: 'a\n' });
  expect(await job.settle()).toEqual(['a']);
  writeFileSync(at(packed), gzipSync('a\n'));
  if (time === 'its old time') utimesSync(at(packed), 1, 1);
  rmSync(at(log));
  expect([await job.settle(), job.warnings]).toEqual([[], []]);
});

test('files that are removed unread share one warning', async () => {
  const files = Object.fromEntries(range(1, 25).map((n) => [n, `${n}\n`]));
  const { job, at } = await watch(files, { parallelism: 1 });
  for (const name of Object.keys(files)) rmSync(at(name));
  expect(await job.settle()).toEqual([]);
  expect(job.warnings).toEqual([
    expect.stringMatching(/and 5 more are left out.* removed before the job read/),
  ]);
});

test('a file that is deleted is forgotten, with a warning only if it was not read to its end', async () => {
  const { job, at } = await watch(Object.fromEntries(range(1, 20).map((n) => [n, `${n}\n`])));
  await job.settle();
  writeFileSync(at('long'), linesOf(range(1, 3_000)));
  await job.list();
  await job.read(1);
  for (const name of [...range(2, 20), 'long']) rmSync(at(String(name)));
  await job.settle();
  expect(job.splits.map(({ id }) => id)).toEqual([at('1')]);
  expect(job.warnings).toEqual([expect.stringMatching(/long was removed before .* from line 1025 on/)]);
});

test.each([
  ['as long', 'a\nX\n'],
  ['longer', 'a\nlonger\nc\n'],
  ['shorter', 'z\n'],
])('a file that is rewritten %s is read anew, with a warning', async (_, content) => {
  const { job, at } = await watch({ file: 'a\nb\n' });
  await job.settle();
  writeFileSync(at('file'), content);
  expect(await job.settle()).toEqual(content.trim().split('\n').sort());
  expect(job.warnings).toEqual([expect.stringContaining('file has been truncated, rewritten or replaced')]);
});

test('files that are moved to another volume are not read again', async () => {
  const { job, folder, at } = await watch({ a: 'a\n', 'b.gz': gzipSync('b\n') });
  await job.settle();
  const copy = `${tempFolder()}/copy`;
  cpSync(folder, copy, { recursive: true });
  rmSync(folder, { recursive: true });
  renameSync(copy, folder);
  appendFileSync(at('a'), 'more\n');
  appendFileSync(at('b.gz'), gzipSync('member\n'));
  await job.start();
  expect(await job.settle()).toEqual(['member', 'more']);
});

test.each(['utf8', 'utf16le'] as const)(
  'follow reads a line of %s only when it is whole',
  async (encoding) => {
    const { job, at } = await watch({ log: Buffer.from('\uFEFFa\nb', encoding) }, { follow: true });
    const append = (text) => appendFileSync(at('log'), text, encoding);
    expect(await job.settle()).toEqual(['a']);
    append('é\r');
    await job.start(2);
    expect(await job.settle()).toEqual([]);
    append('\nlast');
    expect(await job.settle()).toEqual(['bé']);
    vi.setSystemTime(Date.now() + 60_000);
    expect(await job.settle()).toEqual([]);
    expect(job.warnings).toEqual([expect.stringMatching(/The end of .*log is left out. It is line 3/)]);
    renameSync(at('log'), at('log.1'));
    expect(await job.settle()).toEqual(['last']);
  },
);

test('follow waits for the header of a CSV file, and for the end of a quoted field', async () => {
  const { job, at } = await watch({ log: 'id,no' }, { follow: true, format: 'csv' });
  for (const part of ['te\n', '1,"two\n', 'lines"']) {
    expect(await job.settle()).toEqual([]);
    appendFileSync(at('log'), part);
  }
  appendFileSync(at('log'), '\n');
  expect(await job.settle()).toEqual([{ id: '1', note: 'two\nlines' }]);
  expect(job.warnings).toEqual([]);
});

test('without follow, a quiet file is read to its last byte, and no rest of a line becomes a record', async () => {
  const { job, at } = await watch({ ended: 'a\nb', cr: 'c\nd\r', continued: 'e\nf' });
  expect(await job.settle()).toEqual('abcdef'.split(''));
  appendFileSync(at('ended'), '\ng\nhalf');
  appendFileSync(at('cr'), '\nh\n');
  appendFileSync(at('continued'), 'rest\ni\n');
  expect(await job.settle()).toEqual('ghi'.split(''));
  expect(job.warnings).toEqual([expect.stringMatching(/continued, line 2 had no line break .* with 'rest'/)]);
  vi.setSystemTime(Date.now() + 60_000);
  expect(await job.settle()).toEqual(['half']);
});

test('what is left out is named once, and stops no other file', async () => {
  const files = { a: 'a\n', _hidden: 'x', _SUCCESS: '', 'cut.gz': gzipSync('x\n').subarray(0, -9) };
  const { job, at } = await watch(files);
  symlinkSync('nowhere', at('broken'));
  mkdirSync(at('_temporary'));
  expect(await job.settle()).toEqual(['a']);
  expect(job.warnings).toEqual([
    expect.stringMatching(/_hidden is left out. It is hidden/),
    expect.stringMatching(/broken is left out. It is a link that leads nowhere/),
    expect.stringMatching(/cut.gz is left out.* damaged or truncated/),
  ]);
});

test('without follow, a busy log is read as it grows, and another busy file is named if it goes unread', async () => {
  const { job, at } = await watch({ 'app.log': 'a\n', upload: 'x\n' }, { watch: '1h' });
  expect(await job.settle()).toEqual([]);
  appendFileSync(at('app.log'), 'b\nhalf');
  appendFileSync(at('upload'), 'y\n');
  expect(await job.settle()).toEqual(['a', 'b']);
  rmSync(at('upload'));
  await job.settle();
  expect(job.warnings).toEqual([expect.stringMatching(/upload is left out. It is a file that was removed/)]);
});

test('follow is rejected without watch', () => {
  expect(() => fileSource({ path: 'in', format: 'text', follow: true })).toThrow('"follow" needs "watch"');
});

test('a log that is reached through a link is followed to where it is rotated', async () => {
  const pod = tempFolder({ '0.log': 'a\n' });
  const { job, at } = await watch({});
  symlinkSync(`${pod}/0.log`, at('app.log'));
  expect(await job.settle()).toEqual(['a']);
  appendFileSync(`${pod}/0.log`, 'b\n');
  renameSync(`${pod}/0.log`, `${pod}/0.log.20260131-120000`);
  writeFileSync(`${pod}/0.log`, 'c\n');
  expect([await job.settle(), job.warnings]).toEqual([['b', 'c'], []]);
});

test('a log that was rotated past the pattern unseen is named', async () => {
  const { job, at } = await watch({ 'app.log': 'a\n' }, { pattern: 'app.log' });
  await job.settle();
  renameSync(at('app.log'), at('app.log.2'));
  writeFileSync(at('app.log.1'), 'unseen\n');
  writeFileSync(at('app.log'), 'b\n');
  expect(await job.settle()).toEqual(['b']);
  expect(job.warnings).toEqual([
    expect.stringMatching(/app.log.1 is left out.* rotated before the job saw it/),
  ]);
});

test('goes on from the positions of release 0.1.0, and knows its files by content from then on', async () => {
  const packed = gzipSync('packed\n');
  const { job, at } = await watch({ done: 'a\n', half: 'b\nc\n', grown: 'd\ne\n', packed, cut: 'f\ng\nh\n' });
  const saved = (id, position, done?) => ({ id: at(id), position: { encoding: 'utf-8', ...position }, done });
  await job.start(2, [
    saved('done', { size: 2, offset: 2, line: 2 }, true),
    saved('half', { size: 4, offset: 2, line: 2 }),
    saved('grown', { size: 2, offset: 2, line: 2 }, true),
    saved('packed', { size: packed.length, offset: 7, line: 2, gzip: true }, true),
    saved('deleted', { size: 2, offset: 2, line: 2 }, true),
    saved('cut', { size: 6, offset: 2, line: 2, piece: { from: 0, until: 3 } }, true),
    saved('cut//1', { size: 6, offset: 0, line: 1, piece: { from: 3 } }),
  ]);
  expect(await job.settle()).toEqual('cegh'.split(''));
  expect(job.warnings).toEqual([expect.stringMatching(/grown has changed, .* continued from line 2/)]);
  expect(job.splits).toHaveLength(5);
  renameSync(at('done'), at('done.1'));
  appendFileSync(at('done.1'), 'i\n');
  expect(await job.settle()).toEqual(['i']);
});

test('a position of release 0.1.0 moves to the rotated log, if the log is now shorter', async () => {
  const { job, at } = await watch({ 'app.log.1': 'a\nb\nc\n', 'app.log': 'd\n' });
  await job.start(2, [
    { id: at('app.log'), position: { size: 4, offset: 4, line: 3, encoding: 'utf-8' }, done: true },
  ]);
  expect(await job.settle()).toEqual(['c', 'd']);
  expect(job.warnings).toEqual([expect.stringMatching(/app.log.1 has changed, .* continued from line 3/)]);
});
