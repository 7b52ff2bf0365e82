import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Registry } from 'prom-client';
import { describe, expect, onTestFinished, test } from 'vitest';
import { listen } from '../../src/network/listen.js';
import { checkTarget } from '../../src/runtime/jobmanager/rest/flink/savepoint-target.js';
import { createRestServer } from '../../src/runtime/jobmanager/rest/server.js';
import { UnreadResults } from '../../src/runtime/jobmanager/rest/unread-results.js';
import { readSnapshot } from '../../src/storage/snapshot/files.js';
import { DiskStore } from '../../src/storage/stores/disk-store.js';
import { systemClock as clock } from '../../src/support/clock.js';
import { OutageError } from '../../src/support/errors.js';
import { tempFolder } from '../support/cli.js';
import { World } from './world.js';

const host = '127.0.0.1';
const PATIENCE = { timeout: 30_000, interval: 10 };
const ID = 'ab'.repeat(16);

/** A job that runs until it is stopped. Its own storage is in memory, and targets are on the disk. */
async function runningJob(spec: object = {}) {
  const world = new World(10_000);
  const started = world.startJobManager({
    spec: { parallelism: 1, checkpoints: { interval: '1h' }, ...spec },
  });
  const { jobManager } = started;
  const storage = await jobManager.storage();
  jobManager.storage = async () => ({ ...storage, openStore: async (path) => new DiskStore(path) });
  const launch = { ...started.launch, owner: { ...started.launch.owner, process: { host, pid: 1 } } };
  const taskManager = started.addTaskManager();
  onTestFinished(async () => {
    await jobManager.close();
    taskManager.kill();
  });
  jobManager.activate({ ticket: 1 });
  await expect.poll(() => jobManager.status().state, PATIENCE).toBe('running');

  /** A second server knows only what the log says, as a JobManager that has taken over. */
  const serve = async () => {
    const server = createRestServer({ jobManager, launch, registry: new Registry(), clock, token: 'secret' });
    onTestFinished(() => server.close().closeAllConnections());
    const url = `http://${host}:${await listen(server, { host, port: 0 })}`;
    const call = async (method: string, path: string, body?: unknown) => {
      const job = path.startsWith('/') ? '' : `/jobs/${jobManager.status().jobId}/`;
      const text = typeof body === 'string' ? body : JSON.stringify(body);
      const response = await fetch(url + job + path, { method, body: text, redirect: 'manual' });
      return { code: response.status, body: await response.json() };
    };
    const get = async (path: string) => (await call('GET', path)).body;
    const resultOf = async (path: string) => {
      await expect.poll(async () => (await get(path)).status.id, PATIENCE).toBe('COMPLETED');
      return (await get(path)).operation;
    };
    const perform = async (route: string, body?: object) => {
      const { body: answer } = await call('POST', route, body);
      return resultOf(`${route === 'stop' ? 'savepoints' : route}/${answer['request-id']}`);
    };
    return { call, get, resultOf, perform };
  };
  return { ...(await serve()), serve, world, jobManager };
}

test('the latest checkpoint is complete in its details too, while its output is being committed', async () => {
  const { call, get, world } = await runningJob();
  let finishCommit;
  world.onCommit = () => new Promise((resolve) => (finishCommit = resolve));
  await expect.poll(async () => (await get('/streamjob/status')).records.read, PATIENCE).toBeGreaterThan(0);
  await call('POST', 'checkpoints', {});
  await expect.poll(() => finishCommit, PATIENCE).toBeDefined();
  onTestFinished(() => finishCommit());

  const { id, external_path } = (await get('checkpoints')).latest.completed;
  expect(await get(`checkpoints/details/${id}`)).toMatchObject({ status: 'COMPLETED', external_path });
});

test('a repeated trigger id starts nothing, whatever the route and body, also after a change of leader', async () => {
  const { call, perform, serve, world, jobManager } = await runningJob();
  const first = await perform('savepoints', { triggerId: ID.toUpperCase() });
  expect(first).toEqual({ location: jobManager.status().lastSavepoint!.path });

  const successor = await serve();
  for (const ask of [call, successor.call]) {
    const again = await ask('POST', 'stop', { triggerId: ID, targetDirectory: 'not/absolute' });
    expect(again).toEqual({ code: 202, body: { 'request-id': ID } });
  }
  expect(await successor.resultOf(`savepoints/${ID}`)).toEqual(first);
  expect(await perform('savepoints')).not.toEqual(first);
  expect([jobManager.status().state, world.folders('savepoints').length]).toEqual(['running', 2]);
});

test('a target directory gets a whole savepoint, which no successor vouches for', async () => {
  const { perform, serve } = await runningJob();
  const target = tempFolder();
  const { location } = await perform('savepoints', { triggerId: ID, 'target-directory': `file://${target}` });
  expect(readdirSync(target).map((name) => join(target, name))).toEqual([location]);
  expect(readdirSync(location)).not.toContain('_probe');
  expect(await readSnapshot(new DiskStore(location), { folder: '' })).toMatchObject({ jobName: 'orders' });

  const told = await (await serve()).resultOf(`savepoints/${ID}`);
  expect(told['failure-cause']['stack-trace']).toMatch(/may be incomplete.*savepoints\/savepoint-/);
});

test('the copy to a target directory waits out an outage', async () => {
  const { perform, jobManager } = await runningJob();
  const target = new DiskStore(tempFolder());
  const put = target.put.bind(target);
  let failures = 2;
  target.put = (key, bytes) =>
    key.endsWith('_metadata') && failures-- > 0
      ? Promise.reject(new OutageError('SlowDown'))
      : put(key, bytes);
  const storage = await jobManager.storage();
  jobManager.storage = async () => ({ ...storage, openStore: async () => target });
  expect(await perform('savepoints', { 'target-directory': target.pathOf('') })).toEqual({
    location: expect.stringContaining(target.pathOf('')),
  });
});

test('a stop to a directory that cannot be written fails for good, and the job runs on', async () => {
  const { perform, jobManager } = await runningJob();
  const file = join(tempFolder(), 'file');
  writeFileSync(file, '');
  const failed = await perform('stop', { triggerId: ID, targetDirectory: file });
  expect(failed['failure-cause']).toEqual({
    class: 'Error',
    'stack-trace': expect.stringContaining(`${file} cannot be written to`),
    'serialized-throwable': expect.stringMatching(/^rO0AB/),
  });
  expect(await perform('stop', { triggerId: ID })).toEqual(failed);
  expect(jobManager.status()).toMatchObject({ state: 'running', triggers: [] });
});

test.each([
  ['stop', {}, 'stopped', 409],
  ['stop', { drain: true }, 'stopped', 409],
  ['savepoints', { 'cancel-job': true }, 'canceled', 202],
])(
  '%s with %o leaves the job %s, and its JobManager up until that is read',
  async (route, body, state, code) => {
    const { call, get, resultOf, perform, jobManager } = await runningJob();
    const isHeld = async () => (await get('/streamjob/status')).triggers.some((it) => it.state === 'pending');
    await call('POST', route, { ...body, triggerId: ID });
    await expect
      .poll(() => jobManager.status(), PATIENCE)
      .toMatchObject({ state, triggers: [{ state: 'completed' }] });
    expect(await isHeld()).toBe(true);
    expect(await resultOf(`savepoints/${ID}`)).toEqual({ location: jobManager.status().lastSavepoint!.path });
    await expect.poll(isHeld, PATIENCE).toBe(false);

    expect((await call('PATCH', '')).code).toBe(code);
    expect((await perform('savepoints'))['failure-cause']['stack-trace']).toContain(`its state is ${state}`);
  },
);

test('a result that nobody reads is waited for ten seconds from when it is there', async () => {
  let now = 0;
  const unread = new UnreadResults({ ...clock, now: () => now });
  let finish!: () => void;
  const work = new Promise<void>((resolve) => (finish = resolve));
  const pendingAt = (time: number) => (
    (now = time),
    unread.addTo({ state: 'stopped' } as never).triggers?.length
  );
  unread.expect(ID, work);
  expect(pendingAt(60_000)).toBe(1);
  finish();
  await work;
  expect([pendingAt(69_999), pendingAt(70_000)]).toEqual([1, undefined]);
});

test('a triggered checkpoint is taken once for each id, and a cancel takes none', async () => {
  const { call, get, perform } = await runningJob();
  const { checkpointId } = await perform('checkpoints', { triggerId: ID, checkpointType: 'FULL' });
  expect(await perform('checkpoints', { triggerId: ID })).toEqual({ checkpointId });
  const [{ id: vertex }] = (await get('')).vertices;
  expect(await get(`checkpoints/details/${checkpointId}`)).toMatchObject({
    status: 'COMPLETED',
    tasks: { [vertex]: { num_subtasks: 1, num_acknowledged_subtasks: 1 } },
  });

  expect(await call('PATCH', '?mode=cancel')).toEqual({ code: 202, body: {} });
  await expect.poll(() => get('status'), PATIENCE).toEqual({ status: 'CANCELED' });
  expect((await perform('checkpoints')).failureCause['stack-trace']).toContain('Not all tasks run');
  expect((await get('checkpoints')).counts).toMatchObject({ total: 1, completed: 1 });
});

test('bad calls are refused with a reason, and change nothing', async () => {
  const { call, get, jobManager } = await runningJob({ stateBackend: { type: 'rocksdb' } });
  const vertex = `vertices/${(await get('')).vertices[0].id}`;
  for (const [code, reason, method, path, body] of [
    [404, 'not found', 'PATCH', `/jobs/${ID}`],
    [404, 'trigger id', 'GET', `savepoints/${ID}`],
    [404, 'trigger id', 'GET', `checkpoints/${ID}`],
    [404, 'Checkpoint 7', 'GET', 'checkpoints/details/7'],
    [404, 'no vertex', 'GET', `vertices/${ID}/watermarks`],
    [400, 'agg: median', 'GET', `${vertex}/subtasks/metrics?get=numRecordsIn&agg=median`],
    [400, 'subtasks: must', 'GET', `${vertex}/subtasks/metrics?get=numRecordsIn&subtasks=a`],
    [400, 'maxExceptions', 'GET', 'exceptions?maxExceptions=-1'],
    [400, 'after: must', 'GET', '/streamjob/timeline?after=noon'],
    [308, '/stop', 'PATCH', '?mode=stop'],
    [400, 'mode: must be cancel', 'PATCH', '?mode=pause'],
    [400, 'kubectl scale streamjob orders', 'PUT', 'resource-requirements', {}],
    [400, 'delete its folder', 'POST', '/savepoint-disposal', { 'savepoint-path': '/state' }],
    [400, 'not JSON', 'POST', 'stop', '{'],
    [400, 'drain', 'POST', 'stop', { drain: 'yes' }],
    [400, 'triggerId: must be 32', 'POST', 'stop', { triggerId: 'one' }],
    [400, 'formatType', 'POST', 'savepoints', { formatType: 'ZIP' }],
    [400, 'is called targetDirectory', 'POST', 'stop', { 'target-directory': '/a' }],
    [400, 'is called target-directory', 'POST', 'savepoints', { targetDirectory: '/a' }],
    [400, 'absolute path', 'POST', 'savepoints', { 'target-directory': 'a' }],
    [400, 'ftp:// is not supported', 'POST', 'savepoints', { 'target-directory': 'ftp://a/b' }],
    [400, 'CONFIGURED or FULL', 'POST', 'checkpoints', { checkpointType: 'INCREMENTAL' }],
    [400, 'on rocksdb', 'POST', 'checkpoints', { checkpointType: 'FULL' }],
  ] as [number, string, string, string, unknown?][]) {
    expect(await call(method, path, body), path).toEqual({
      code,
      body: { errors: [expect.stringContaining(reason)] },
    });
  }
  expect(jobManager.status()).toMatchObject({ state: 'running', triggers: [], lastCheckpoint: undefined });
});

describe('on a cluster, a target directory', () => {
  const check = (path: string, target: string) =>
    checkTarget({ owner: {}, settings: { storage: { path } } } as never, target);

  test('may lie in the bucket or on the volume of the storage path', async () => {
    expect(await check('s3://state/orders', 's3a://state/kept/')).toBe('s3://state/kept');
    expect(await check('s3://state/orders', 's3://state/orders/logs')).toBe('s3://state/orders/logs');
    expect(await check('s3://state/orders', 's3://state/orders/savepoints/')).toBeUndefined();
    const volume = tempFolder();
    expect(await check(join(volume, 'state'), join(volume, 'a/b'))).toBe(join(volume, 'a/b'));
  });

  test.each([
    ['s3://state/orders', 's3://state-2/kept', 'in the bucket'],
    ['s3://state/orders', '/kept', 'in the bucket'],
    ['/state/orders', 's3://state/kept', 'on the volume'],
    ['s3://state/orders', 's3://state/orders/log', 'its own files'],
    ['/state/orders', '/state/kept/../orders/checkpoints/chk-1', 'its own files'],
  ])('of a job at %s may not be %s', async (path, target, reason) => {
    await expect(check(path, target)).rejects.toThrow(reason);
  });
});
