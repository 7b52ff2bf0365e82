// Which files and folders the file sink makes.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parquetMetadata, parquetReadObjects } from 'hyparquet';
import { expect, onTestFinished, test, vi } from 'vitest';
import { partFormat } from '../../src/connectors/file/part-encoders.js';
import { PartNames } from '../../src/connectors/file/part-names.js';
import { PartWriter } from '../../src/connectors/file/part-writer.js';
import { fileSink, type FileSinkOptions } from '../../src/connectors/index.js';
import { testStep } from '../../src/testing/index.js';
import { tempFolder } from '../support/cli.js';
import { contextOf, range } from './helpers.js';

async function start(options: Partial<FileSinkOptions<any>>) {
  const root = tempFolder();
  const path = join(root, 'out');
  const step = await testStep((input) => input.to(fileSink({ path, format: 'text', ...options })));
  onTestFinished(() => step.close());
  /** Commits, and gives every file in or beside the sink's path. */
  const files = async () => {
    await step.checkpoint();
    return readdirSync(root, { recursive: true, encoding: 'utf8' })
      .map((name) => join(root, name))
      .filter((file) => statSync(file).isFile())
      .sort()
      .map((file) => ({ folder: dirname(file).slice(root.length + 1), bytes: readFileSync(file) }));
  };
  const texts = async () => (await files()).map(({ folder, bytes }) => [folder, bytes.toString()]);
  return { step, files, texts };
}

/** Gives a way to set the clock. */
function stopClock() {
  const now = vi.spyOn(Date, 'now');
  onTestFinished(() => now.mockRestore());
  return (time: string) => now.mockReturnValue(Date.parse(time));
}

test('a file ends with the record that fills it, counted in bytes, and the next has a header too', async () => {
  const { step, files } = await start({ format: 'csv', maxFileBytes: 1_000 });
  await step.sendAll(Array(250).fill({ a: '€€€' }));
  const written = await files();
  expect(written.map(({ bytes }) => bytes.length)).toEqual([1_002, 1_002, 502]);
  expect(written.map(({ bytes }) => bytes.toString('utf8', 0, 2))).toEqual(['a\n', 'a\n', 'a\n']);
});

test('a file takes no record once it is old', async () => {
  const setClock = stopClock();
  const path = tempFolder();
  const sink = fileSink<string>({ path, format: 'text', maxFileAge: '1 min', folder: (record) => record[0] });
  const writer = await sink.open(contextOf());
  const times = { a1: '00:00', b1: '00:30', a2: '00:59', a3: '01:00', b2: '01:00' };
  for (const [record, time] of Object.entries(times)) {
    setClock(`2026-03-14T09:${time}Z`);
    await writer.write([record]);
  }
  const pending = (await writer.prepare!(1)) as { key: string }[];
  await sink.commit!(pending, { ...contextOf(), checkpointId: 1 });
  const texts = pending.map(({ key }) => readFileSync(join(path, key), 'utf8'));
  expect(texts.sort((a, b) => a.localeCompare(b))).toEqual(['a1\na2\n', 'a3\n', 'b1\nb2\n']);
});

test('folders by event time take a late record too', async () => {
  const { step, texts } = await start({
    folder: { time: 'event', pattern: 'day={yyyy}-{MM}-{dd}/{HH}{mm}' },
  });
  await step.sendAll(['2026-03-14T23:59:59.999Z', '2026-03-15T00:00Z', '2026-03-14T23:59Z'], Date.parse);
  expect(await texts()).toEqual([
    ['out/day=2026-03-14/2359', '2026-03-14T23:59:59.999Z\n2026-03-14T23:59Z\n'],
    ['out/day=2026-03-15/0000', '2026-03-15T00:00Z\n'],
  ]);
});

test('folders by processing time follow the clock, by the hour', async () => {
  stopClock()('2026-03-14T09:26Z');
  const { step, texts } = await start({ folder: { time: 'processing' } });
  await step.send('a', 0);
  expect(await texts()).toEqual([['out/2026-03-14--09', 'a\n']]);
});

test.each([
  ['', 'out'],
  ['country=DE/städte 1', 'out/country=DE/städte 1'],
  ['../beside', 'out/%2E./beside'],
  ['/a//b/', 'out/a/b'],
  ['..\\b', 'out/%2E.%5Cb'],
  ['_hidden/part-1', 'out/%5Fhidden/%70art-1'],
  ['a\0\n%2E', 'out/a%00%0A%252E'],
])('the folder %j becomes %s', async (text, folder) => {
  const { step, texts } = await start({ folder: () => text });
  await step.send('a');
  expect(await texts()).toEqual([[folder, 'a\n']]);
});

test.each<[string, Partial<FileSinkOptions>, number?]>([
  ['has no event time', { folder: { time: 'event' } }],
  ['outside the years 0 to 9999', { folder: { time: 'event' } }, 1.8e15],
  ['must return a string, but returned undefined', { folder: () => undefined as never }],
  ['is too long', { folder: () => 'é'.repeat(128) }],
  ['the field "id" is', { format: 'parquet', columns: { id: 'string' } }],
])('a record is rejected with "%s"', async (message, options, time) => {
  const { step } = await start(options);
  await expect(step.send({ id: 1 }, time).then(() => step.checkpoint())).rejects.toThrow(message);
});

test('Parquet rolls by size, with no empty row group, and keeps every row', async () => {
  const columns = { id: 'long', note: 'string?' } as const;
  const { step, files } = await start({ format: 'parquet', columns, maxFileBytes: 10_000 });
  const records = range(1, 3_000).map((id) => ({ id: 2n ** 60n + BigInt(id), note: id % 2 ? 'é' : null }));
  await step.sendAll(records);
  const written = (await files()).map(({ bytes }) => new Uint8Array(bytes).buffer);

  expect(written.length).toBeGreaterThan(1);
  expect(written.flatMap((file) => parquetMetadata(file).row_groups.map((it) => it.num_rows))).not.toContain(
    0n,
  );
  expect((await Promise.all(written.map((file) => parquetReadObjects({ file })))).flat()).toEqual(records);
});

/** A writer of one folder for each record's first field, on a store that only counts. */
async function countingWriter() {
  const seen = { open: 0, openMax: 0, bytes: 0, pieceMax: 0 };
  const stage = (key: string) => {
    let isOpen = false;
    const write = (bytes: Uint8Array) => {
      if (!isOpen) seen.openMax = Math.max(seen.openMax, ++seen.open);
      isOpen = true;
      seen.bytes += bytes.length;
      seen.pieceMax = Math.max(seen.pieceMax, bytes.length);
    };
    return { write, finish: () => (seen.open--, { key }) };
  };
  const writer = new PartWriter<string>(
    { stage, pathOf: () => 'out' } as never,
    new PartNames(contextOf(), 'txt'),
    {
      newEncoder: await partFormat({ path: 'out', format: 'text' }).load(),
      bucketOf: (record) => record.slice(0, record.indexOf(',')),
      maxFileBytes: 2 ** 27,
      maxFileAgeMs: Infinity,
      maxOpenFiles: 4,
    },
  );
  return { writer, seen };
}

test('small records for many folders make one file in each', async () => {
  const { writer, seen } = await countingWriter();
  await writer.write(range(1, 5_000).map((n) => `${n % 100},`));
  expect(await writer.prepare()).toHaveLength(100);
  expect(seen).toMatchObject({ open: 0, openMax: 1 });
});

test.each([1, 500])('much data for %i folders keeps memory and open files bounded', async (folders) => {
  const { writer, seen } = await countingWriter();
  const records = range(1, 1_024).map((n) => `${n % folders},`.padEnd(2 ** 16 - 1, 'x'));
  await writer.write(records);
  expect(seen.bytes).toBeGreaterThanOrEqual(2 ** 25);

  await writer.prepare();
  expect(seen).toMatchObject({ open: 0, openMax: Math.min(folders, 4), bytes: 2 ** 26 });
  expect(seen.pieceMax).toBeLessThanOrEqual(2 ** 18);
});

test('a folder for each record is rejected before it swells the checkpoint', async () => {
  const { writer } = await countingWriter();
  await expect(writer.write(range(0, 10_000).map((n) => `${n},`))).rejects.toThrow('at most 10000 files');
});
