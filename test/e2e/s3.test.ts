// These tests run the S3 store and the file connectors against a real server.
import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { fileSink, fileSource } from '../../src/connectors/index.js';
import { openStore } from '../../src/storage/stores/open.js';
import { InputError } from '../../src/support/errors.js';
import { testFileSinkCommits } from '../connectors/file-sink-contract.js';
import { contextOf, range, readAll, readFully, readSplit, splitsOf } from '../connectors/helpers.js';
import { Watching } from '../connectors/watching.js';
import { testStoreContract } from '../stores/contract.js';
import { eventually, ROOT, startCli, tempFolder } from '../support/cli.js';
import {
  createBucket,
  deleteObject,
  listKeys,
  listUploads,
  putObject,
  readLines,
  s3Environment,
} from '../support/s3.js';

let bucket: string;
beforeAll(async () => {
  bucket = await createBucket();
});
beforeEach(() => {
  for (const [name, value] of Object.entries(s3Environment())) vi.stubEnv(name, value);
  return () => vi.unstubAllEnvs();
});

const newFolder = () => `s3://${bucket}/${randomUUID()}`;
const linesAt = (path: string) => readAll(fileSource({ path, format: 'text' }));

describe('the store', () => {
  testStoreContract(async () => {
    const folder = newFolder();
    return [await openStore(`${folder}/job`, {}), await openStore(`${folder}/job-2`, {})];
  });
});

describe('the file sink', () => testFileSinkCommits(newFolder));

describe('the file source', () => {
  test('reads a folder or one object, and nothing whose name only starts the same', async () => {
    const objects = {
      'in/a': 'a',
      'in/a.txt': 'b',
      'in/sub/c d+é': 'c',
      'in/empty': '',
      'in/_SUCCESS': 'x',
      'in-2/x': 'x',
    };
    for (const [key, content] of Object.entries(objects)) await putObject(bucket, key, content);
    expect(await linesAt(`s3://${bucket}/in`)).toEqual(['a', 'b', 'c']);
    expect(await linesAt(`s3://${bucket}/in/a`)).toEqual(['a']);
    await expect(linesAt(`s3://${bucket}/i`)).rejects.toThrow(`no file or folder at s3://${bucket}/i.`);
  });

  test('reads a glob, gzip and the pieces of an object, and watches a folder that is empty at first', async () => {
    const path = `s3://${bucket}/logs/day-*/*.{log,gz}`;
    const watching = fileSource({ path, format: 'text', watch: '1s' });
    expect(await splitsOf(watching)).toEqual([]);

    const lines = range(1, 1_000).map(String);
    await putObject(bucket, 'logs/day-1/a.log', lines.join('\n'));
    await putObject(bucket, 'logs/day-2/b.gz', gzipSync('packed'));
    await putObject(bucket, 'logs/day-2/c.tmp', 'x');
    expect(await watching.discovery!.list(contextOf())).toHaveLength(2);

    const source = fileSource({ path, format: 'text', splitSize: 100 });
    const splits = await splitsOf(source, undefined, 3);
    expect(splits).toHaveLength(4);
    expect((await readFully(source, splits)).records).toEqual([...lines, 'packed']);
  });

  test('continues in the middle of an object', async () => {
    const records = range(1, 3_000).map((id) => ({ id: String(id), name: 'é' }));
    await putObject(
      bucket,
      'table.csv',
      `\uFEFFid,name\r\n${records.map(({ id }) => `${id},é\r\n`).join('')}`,
    );
    expect(await readAll(fileSource({ path: `s3://${bucket}/table.csv`, format: 'csv' }), 1)).toEqual(
      records,
    );
  });

  test('reads a folder that an empty object of its name marks', async () => {
    await putObject(bucket, 'spark', '');
    await putObject(bucket, 'spark/part-0', 'a');
    expect(await linesAt(`s3://${bucket}/spark`)).toEqual(['a']);
  });

  test('reads keys with odd characters', async () => {
    const names = ['a b+c%20d', 'cr\rlf\n', 'control\x01', 'm&<ü>#?', 'star*[1]', 'trailing.'];
    for (const [index, name] of names.entries()) await putObject(bucket, `odd/${name}`, String(index));
    for (const path of ['odd', 'odd/*', 'od*/**']) {
      expect((await linesAt(`s3://${bucket}/${path}`)).sort()).toEqual('012345'.split(''));
    }
    expect(await linesAt(`s3://${bucket}/odd/star*[1]`)).toEqual(['4']);
  });

  test('rejects a half-read object that was replaced by one of the same size', async () => {
    const text = range(1, 3_000).join('\n');
    await putObject(bucket, 'half', text);
    const source = fileSource({ path: `s3://${bucket}/half`, format: 'text' });
    const { split } = await readSplit(source, (await splitsOf(source))[0], 1);
    await putObject(bucket, 'half', text.replace('500', 'xxx'));
    await expect(readSplit(source, split)).rejects.toThrow('half has been replaced or rewritten');
  });

  test.each(['', '/app.log'])(
    'watches a log that is uploaded again and rotated, under "%s"',
    async (name) => {
      const folder = randomUUID();
      const put = (key, content) => putObject(bucket, `${folder}/${key}`, content);
      await put('app.log', 'a\n');
      const job = await new Watching(
        fileSource({ path: `s3://${bucket}/${folder}${name}`, format: 'text', watch: '1s' }),
      ).start();
      expect(await job.settle()).toEqual(['a']);
      await put('app.log', 'a\nb\n');
      expect(await job.settle()).toEqual(['b']);
      await put('app.log.1.gz', gzipSync('a\nb\nc\n'));
      await put('app.log', 'd\n');
      await job.start(2);
      expect(await job.settle()).toEqual(['c', 'd']);
      await deleteObject(bucket, `${folder}/app.log.1.gz`);
      expect(await job.settle()).toEqual([]);
      expect(job.splits).toHaveLength(1);
      expect(job.warnings).toEqual([expect.stringContaining('starts with all that was read of it')]);
    },
  );

  test('says so when it takes a compressed object for the copy of one that is gone', async () => {
    const folder = randomUUID();
    await putObject(bucket, `${folder}/export.csv.1`, 'a\n');
    const job = await new Watching(
      fileSource({ path: `s3://${bucket}/${folder}`, format: 'text', watch: '1s' }),
    ).start();
    expect(await job.settle()).toEqual(['a']);
    await deleteObject(bucket, `${folder}/export.csv.1`);
    await putObject(bucket, `${folder}/export.csv.2.gz`, gzipSync('a\nb\n'));
    expect(await job.settle()).toEqual(['b']);
    expect(job.warnings).toEqual([
      expect.stringMatching(/export.csv.2.gz is taken for the rotated .*before line 2/),
    ]);
  });
});

describe.each<[string, (path: string) => Promise<unknown>]>([
  ['a store', async (path) => (await openStore(path, {})).get('key')],
  ['a source', linesAt],
  ['a sink', async (path) => fileSink({ path, format: 'text' }).open(contextOf())],
])('%s', (_, use) => {
  const expectRefusal = async (path: string, message: string) => {
    const error: any = await use(path).catch((error) => error);
    expect(error?.message).toContain(message);
    expect(error).toBeInstanceOf(InputError);
  };

  test('names a missing bucket', () => expectRefusal('s3://absent/x', 'the bucket "absent" does not exist'));

  test('names wrong keys', () => {
    vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'wrong');
    return expectRefusal(newFolder(), 'AWS_SECRET_ACCESS_KEY');
  });
});

test('a job that is killed and continues at another parallelism writes each record once', async () => {
  const cwd = tempFolder({
    'job.ts': `
      import { defineJob, fileSink, sequence } from 'streamjob';
      export default defineJob('numbers', (env) => {
        env
          .from(sequence({ from: 1, to: 200_000, perSecond: Number(env.param('rate')) }))
          .to(fileSink({ path: 's3://${bucket}/numbers', format: 'text' }));
      });`,
  });
  const flags = ['--port', '0', '--storage', newFolder(), '--set', 'checkpoints.interval=200ms'];
  const start = (parallelism: string, rate: string) =>
    startCli(['run', 'job.ts', ...flags, '--parallelism', parallelism, '--param', `rate=${rate}`], { cwd });

  const first = start('3', '1000');
  await eventually(async () => (await listKeys(bucket, 'numbers/')).length > 3);
  first.child.kill('SIGKILL');
  await first.ended;

  const { code, stderr } = await start('2', '1e9').ended;
  expect(code, stderr).toBe(0);
  const numbers = (await readLines(bucket, 'numbers/')).map(Number).sort((a, b) => a - b);
  expect(numbers).toEqual(range(1, 200_000));
  expect(await listUploads(bucket, 'numbers/')).toEqual([]);
});

test('a run does not create the bucket of a mistyped storage path', async () => {
  const job = `${ROOT}/examples/word-count/word-count.ts`;
  const run = startCli(['run', job, '--port=0', '--param=input=.', '--storage=s3://mistyped/state']);
  const { code, stderr } = await run.ended;
  expect(stderr).toContain('the bucket "mistyped" does not exist');
  expect(code).toBe(2);
});
