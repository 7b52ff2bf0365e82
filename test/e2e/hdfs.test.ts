// These tests run the HDFS store and the file connectors against real servers: a pair of NameNodes, and a
// cluster under Kerberos.
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import type { HdfsSettings } from '../../src/config/settings.js';
import { fileSink, fileSource } from '../../src/connectors/index.js';
import { listRecords } from '../../src/storage/log/read.js';
import { FencedError } from '../../src/storage/log/writer.js';
import { openStore } from '../../src/storage/stores/open.js';
import { InputError } from '../../src/support/errors.js';
import { numbered, Project } from '../cli/project.js';
import { testFileSinkCommits } from '../connectors/file-sink-contract.js';
import { contextOf, range, readAll, readFully, readSplit, splitsOf } from '../connectors/helpers.js';
import { Watching } from '../connectors/watching.js';
import { fence, nextCheckpoint } from '../storage/helpers.js';
import { testStoreContract } from '../stores/contract.js';
import { bytes, collect, text } from '../stores/helpers.js';
import { eventually } from '../support/cli.js';
import { startHdfsPair, startSecureHdfs } from './support/hdfs.js';
import { freePorts } from './support/kafka.js';

const MIB = 1024 * 1024;

beforeEach(() => {
  vi.stubEnv('HADOOP_USER_NAME', 'ada');
  vi.stubEnv('HDFS_DELEGATION_TOKEN', '');
  return () => vi.unstubAllEnvs();
});

async function refusalOf(work: Promise<unknown>) {
  const error: any = await work.catch((error) => error);
  expect(error, error?.message).toBeInstanceOf(InputError);
  return error.message as string;
}
const putAt = async (path: string, hdfs?: HdfsSettings, content = bytes('x')) =>
  (await openStore(path, { hdfs })).put('file', content);

describe('with two NameNodes', () => {
  let hdfs: Awaited<ReturnType<typeof startHdfsPair>>;
  let nameNodes: string;
  beforeAll(async () => {
    hdfs = await startHdfsPair();
    nameNodes = hdfs.web.map((address) => `http://${address}`).join(',');
  });
  afterAll(() => hdfs?.stop());

  const newFolder = () => `webhdfs://${hdfs.web[0]}/open/${randomUUID()}`;
  const newStore = () => openStore(`hdfs://lake/open/${randomUUID()}`, { hdfs: { nameNodes } });
  const linesAt = (path: string) => readAll(fileSource({ path, format: 'text' }));
  const folderWith = async (files: Record<string, string | Buffer>) => {
    const store = await openStore(newFolder(), {});
    for (const [key, content] of Object.entries(files)) await store.put(key, Buffer.from(content));
    return { store, path: store.pathOf('') };
  };

  describe('the store', () => {
    testStoreContract(async () => {
      const folder = newFolder();
      return [await openStore(`${folder}/job`, {}), await openStore(`${folder}/job-2`, {})];
    });

    test('keeps each odd name, and lists them in the order of their bytes', async () => {
      const names = [
        '%2F',
        '100%',
        'a #?',
        'a&op=x',
        'a+b',
        'a.txt',
        'a/b',
        'a;b',
        'e\u0301',
        'z{0}',
        'é',
        '😀',
      ];
      const { store } = await folderWith(Object.fromEntries(names.map((name) => [name, name])));
      expect((await collect(store.list(''))).map(({ key }) => key)).toEqual(names);
      for (const name of names) expect(text(await store.get(name))).toBe(name);
    });

    test('removes the folders that a delete has emptied, but not its own', async () => {
      const { store } = await folderWith({ 'a/b/c': 'x', 'a/d': 'x' });
      await store.delete(['a/b/c']);
      expect([await store.folders!.inspect('a/b'), await store.folders!.inspect('a/d')]).toEqual([
        'nothing',
        1,
      ]);
      await store.delete(['a/d']);
      expect([await store.folders!.inspect('a'), await store.folders!.inspect('')]).toEqual([
        'nothing',
        'folder',
      ]);
    });

    test('shows a reader the old object or the new one while it is replaced', async () => {
      const versions = range(0, 9).map((digit) => String(digit).repeat(1_000 * (digit + 1)));
      const { store } = await folderWith({ beat: versions[0]! });
      for (const version of versions) {
        const [seen] = await Promise.all([
          store.get('beat'),
          store.put('beat', bytes(version)),
          store.get('beat'),
        ]);
        expect(versions).toContain(text(seen));
      }
    });

    test('does not move a file into a folder that has its name', async () => {
      const { store } = await folderWith({ 'taken/inside': 'x' });
      await expect(store.create('taken', bytes('y'))).rejects.toThrow('Could not write');
      expect(await collect(store.list(''))).toEqual([{ key: 'taken/inside', size: 1 }]);
    });
  });

  describe('the fence', () => {
    test('lets a deposed writer complete nothing, also once its name was pruned', async () => {
      const store = await newStore();
      const [deposed, frozen, leader] = [await fence(store), await fence(store), await fence(store)];
      await expect(deposed.append(nextCheckpoint(deposed))).rejects.toThrow(FencedError);
      for (let count = 0; count < 50; count++) await leader.append({ type: 'restore' });
      await eventually(async () => !(await listRecords(store)).includes(3));
      await expect(frozen.append(nextCheckpoint(frozen))).rejects.toThrow(FencedError);
      expect(await leader.append({ type: 'restore' })).toBe(54);
    });

    test('leaves one writer of several that race for it', async () => {
      const store = await newStore();
      const rivals = await Promise.all(range(1, 5).map(() => fence(store)));
      expect(new Set(rivals.map(({ state }) => state.epoch)).size).toBe(5);
      const appends = await Promise.allSettled(rivals.map((rival) => rival.append(nextCheckpoint(rival))));
      expect(appends.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
    });
  });

  describe('the file sink', () => testFileSinkCommits(newFolder));

  describe('the file source', () => {
    test('reads a folder, an empty one or one file, and skips what Hadoop hides', async () => {
      const hidden = { 'in/_temporary/x': 'x', 'in/.x.crc': 'x', 'in/d._COPYING_': 'x', 'in-2/x': 'x' };
      const { path } = await folderWith({ 'in/a': 'a', 'in/a.txt': 'b', 'in/sub/c d+é': 'c', ...hidden });
      expect(await linesAt(`${path}/in`)).toEqual(['a', 'b', 'c']);
      expect(await linesAt(`${path}/in/a`)).toEqual(['a']);
      expect(await refusalOf(linesAt(`${path}/i`))).toContain(`no file or folder at ${path}/i.`);
      await fileSink({ path: `${path}/out`, format: 'text' }).open(contextOf());
      expect(await linesAt(`${path}/out`)).toEqual([]);
    });

    test('reads a glob, gzip and the pieces of a file', async () => {
      const lines = range(1, 1_000).map(String);
      const files = { 'day-1/a.log': lines.join('\n'), 'day-2/b.gz': gzipSync('packed'), 'day-2/c.tmp': 'x' };
      const path = `${(await folderWith(files)).path}/day-*/*.{log,gz}`;
      const source = fileSource({ path, format: 'text', splitSize: 100 });
      const splits = await splitsOf(source, undefined, 3);
      expect(splits).toHaveLength(4);
      expect((await readFully(source, splits)).records).toEqual([...lines, 'packed']);
    });

    test('leaves a watched file alone until its writer has closed it', async () => {
      const { store, path } = await folderWith({ first: 'x' });
      const create = `${path.replace('webhdfs', 'http').replace('/open', '/webhdfs/v1/open')}/slow`;
      const query = `op=CREATE&user.name=ada&blocksize=${MIB}`;
      const { headers } = await fetch(`${create}?${query}`, { method: 'PUT', redirect: 'manual' });
      const upload = request(headers.get('location')!, { method: 'PUT' });
      upload.write(Buffer.alloc(3 * MIB, 'line\n'));
      await eventually(async () => Number(await store.folders!.inspect('slow')) > 0);

      const { discovery } = fileSource({ path, format: 'text', watch: '1ms' });
      const context = contextOf();
      expect(await discovery!.list(context)).toHaveLength(1);
      await once(upload.end(), 'response');
      expect((await discovery!.list(context)).at(-1)).toMatchObject({ position: { size: 3 * MIB } });
    });

    test('watches a log that is appended to and rotated, and rejects a half-read file that is replaced', async () => {
      const { store, path } = await folderWith({ 'app.log': 'a\n' });
      const log = `${path.replace('webhdfs', 'http').replace('/open', '/webhdfs/v1/open')}/app.log?user.name=ada`;
      const job = await new Watching(fileSource({ path, format: 'text', watch: '1s' })).start();
      expect(await job.settle()).toEqual(['a']);
      const { headers } = await fetch(`${log}&op=APPEND`, { method: 'POST', redirect: 'manual' });
      await once(request(headers.get('location')!, { method: 'POST' }).end('b\n'), 'response');
      await fetch(`${log}&op=RENAME&destination=${new URL(path).pathname}/old`, { method: 'PUT' });
      await store.put('app.log', bytes('a\n'));
      await job.start(2);
      expect([await job.settle(), job.warnings]).toEqual([['a', 'b'], []]);

      const lines = range(1, 3_000).join('\n');
      await store.put('half', bytes(lines));
      const source = fileSource({ path: `${path}/half`, format: 'text' });
      const { split } = await readSplit(source, (await splitsOf(source))[0], 1);
      await store.put('half', bytes(lines.replace('500', 'xxx')));
      await expect(readSplit(source, split)).rejects.toThrow('half has been replaced or rewritten');
    });
  });

  describe('a configuration error', () => {
    test('names the user that is denied, also for a large file and a sink', async () => {
      const closed = `webhdfs://${hdfs.web[0]}/closed`;
      expect(await refusalOf(putAt(closed, { user: 'bob' }))).toContain('denied the user bob access');
      expect(await refusalOf(putAt(closed, {}, Buffer.alloc(9 * MIB)))).toContain(
        'denied the user ada access',
      );
      const path = newFolder();
      await fileSink({ path, format: 'text' }).open(contextOf());
      const opening = fileSink({ path, format: 'text' }).open(contextOf({ hdfs: { user: 'bob' } }));
      expect(await refusalOf(Promise.resolve(opening))).toContain('denied the user bob access');
    });

    test('names the RPC port, and never takes it for an empty folder', async () => {
      const store = await openStore(`webhdfs://${hdfs.rpc[0]}/open`, {});
      expect(await refusalOf(collect(store.list('')))).toContain('not its RPC port');
      expect(await refusalOf(store.get('file'))).toContain('not its RPC port');
      expect(await refusalOf(store.put('file', bytes('x')))).toContain('not its RPC port');
    });

    test('names TLS on a plain port, a colon in a name, and a file in place of a folder', async () => {
      expect(await refusalOf(putAt(`s${newFolder()}`))).toContain('does not speak TLS');
      expect(await refusalOf(putAt(`${newFolder()}/12:30`))).toContain('HDFS rejects it');
      const { path } = await folderWith({ plain: 'x' });
      expect(await refusalOf(putAt(`${path}/plain`))).toContain('not a directory');
    });
  });

  test('a write waits for the end of safe mode', async () => {
    const store = await newStore();
    await store.put('before', bytes('x'));
    await hdfs.tell('safemode ENTER');
    const creating = store.create('during', bytes('y'));
    expect(text(await store.get('before'))).toBe('x');
    expect(await collect(store.list(''))).toHaveLength(1);
    await hdfs.tell('safemode LEAVE');
    expect(await creating).toBe(true);
  });

  test('calls move on from a dead NameNode and a standby, and follow a failover', async () => {
    const [deadPort] = await freePorts('127.0.0.1', 1);
    const all = [`127.0.0.1:${deadPort}`, ...hdfs.web.toReversed()].map((address) => `http://${address}`);
    const store = await openStore(`hdfs:///open/${randomUUID()}`, { hdfs: { nameNodes: all.join(', ') } });
    const keys: string[] = [];
    for (const round of [1, 2]) {
      const added = range(0, 9).map((index) => `${round}-${index}`);
      await Promise.all([hdfs.tell('failover'), ...added.map((key) => store.put(key, bytes(key)))]);
      keys.push(...added);
      expect((await collect(store.list(''))).map(({ key }) => key)).toEqual(keys);
    }
  });

  test('a job with its state, input and output in HDFS is killed, and writes each record once', async (context) => {
    const count = 3_000;
    const store = await newStore();
    const root = store.pathOf('');
    const addInput = (from: number, to: number) => store.put(`in/${from}`, bytes(range(from, to).join('\n')));
    const job = numbered({ to: count })
      .replace('sequence }', 'fileSource }')
      .replace(/sequence\(.*?\)/, `fileSource({ path: '${root}/in', format: 'jsonl', watch: '200ms' })`)
      .replace("path: 'out'", `path: '${root}/out'`);
    const project = new Project(context.onTestFinished).write({ 'job.ts': job });
    const access = `--set storage.hdfs.nameNodes=${nameNodes}`;
    const run = (flags: string) =>
      project.start(`run job.ts --port 0 ${access} --set checkpoints.interval=300ms ${flags}`);
    const committed = async () => {
      const files = await Promise.all((await collect(store.list('out/'))).map(({ key }) => store.get(key)));
      return files.map(text).join('');
    };
    const untilCommitted = (rows: number) =>
      eventually(async () => (await committed()).split('\n').length > rows);

    await addInput(1, 1_000);
    const first = run(`--storage ${root}/state --parallelism 2`);
    await untilCommitted(1_000);
    await addInput(1_001, 1_500);
    await hdfs.tell('failover');
    await untilCommitted(1_500);
    await addInput(1_501, 2_000);
    first.child.kill('SIGKILL');
    await first.ended;

    const second = run(`--storage ${root}/state --parallelism 3`);
    await untilCommitted(2_000);
    expect((await second.interrupt()).code).toBe(0);
    const [savepoint] = JSON.parse((await project.run(`snapshots ${root}/state --json ${access}`)).stdout);
    expect(savepoint).toMatchObject({
      kind: 'savepoint',
      path: expect.stringContaining(`${root}/state/savepoints/`),
    });
    expect((await project.run(`state ${savepoint.path} ${access}`)).stdout).toContain('seen');

    await addInput(2_001, count);
    const third = run(`--storage ${root}/moved --from-savepoint ${savepoint.path}`);
    await untilCommitted(count);
    expect((await third.interrupt()).code).toBe(0);
    project.write({ 'out/part-all': await committed() }).expectEachOnce(count);
    expect(await collect(store.listUnfinished('out/'))).toEqual([]);
  });
});

describe('under Kerberos and TLS', () => {
  let hdfs: Awaited<ReturnType<typeof startSecureHdfs>>;
  beforeAll(async () => void (hdfs = await startSecureHdfs()));
  afterAll(() => hdfs?.stop());

  const newFolder = () => `swebhdfs://${hdfs.web}/open/${randomUUID()}`;
  const useToken = async () => {
    const token = await hdfs.tell('token ada');
    vi.stubEnv('HDFS_DELEGATION_TOKEN', `${token}\n`);
    return token;
  };

  test('a delegation token serves at the NameNode and the DataNode, with the rights of its user', async () => {
    await useToken();
    const store = await openStore(newFolder(), { hdfs: { ca: hdfs.ca } });
    const content = randomBytes(3 * MIB);
    expect(await store.create('log/1', content)).toBe(true);
    expect(content.equals(await store.get('log/1'))).toBe(true);
    await store.delete(['log/1']);
    expect(await collect(store.list(''))).toEqual([]);
    const denial = await refusalOf(putAt(`swebhdfs://${hdfs.web}/closed`, { ca: hdfs.ca }));
    expect(denial).toMatch(/denied the token's user access.*user=ada/);
  });

  test('a run with a cancelled token says so, and does not show it', async ({ onTestFinished }) => {
    const token = await useToken();
    await hdfs.tell(`cancel ${token}`);
    const project = new Project(onTestFinished).write({ 'job.ts': numbered({ to: 1 }) });
    const flags = ['--port=0', `--storage=${newFolder()}`, '--set', `storage.hdfs.ca=${hdfs.ca}`];
    const { code, stderr } = await project.run(['run', 'job.ts', ...flags]);
    expect(stderr).toContain('refused the delegation token');
    expect(stderr).not.toContain(token);
    expect(code).toBe(2);
  });

  test('a redirect to plain HTTP, played by a stand-in, is not followed', async ({ onTestFinished }) => {
    const { ca, key } = hdfs;
    const standIn = createServer({ cert: ca, key }, ({ headers, url }, response) =>
      response.writeHead(307, { location: `http://${headers.host}${url}` }).end(),
    );
    await once(standIn.listen(0, 'localhost'), 'listening');
    onTestFinished(() => standIn.close().closeAllConnections());
    const path = `swebhdfs://localhost:${(standIn.address() as AddressInfo).port}/open`;
    expect(await refusalOf(putAt(path, { ca }))).toContain('redirects to an address without TLS');
  });

  test('a garbled token, no token, an unknown authority and plain HTTP are each named', async () => {
    const { ca } = hdfs;
    expect(await refusalOf(putAt(newFolder(), { ca }))).toContain('asks for Kerberos');
    expect(await refusalOf(putAt(newFolder()))).toContain('Put its authority in storage.hdfs.ca');
    expect(await refusalOf(putAt(newFolder().slice(1)))).toContain('does not speak plain HTTP');
    vi.stubEnv('HDFS_DELEGATION_TOKEN', (await hdfs.tell('token ada')).slice(0, 30));
    expect(await refusalOf(putAt(newFolder(), { ca }))).toContain('refused the delegation token');
  });
});
