// Faults that a real HDFS does not produce on request, played by a scripted server on loopback.
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { checkTarget } from '../../src/runtime/jobmanager/rest/flink/savepoint-target.js';
import { accessTo } from '../../src/storage/stores/hdfs-access.js';
import { parseHdfsPath } from '../../src/storage/stores/hdfs-path.js';
import { HdfsStore } from '../../src/storage/stores/hdfs-store.js';
import { normalizePath } from '../../src/storage/stores/open.js';
import { InputError } from '../../src/support/errors.js';
import { bytes, collect, text } from './helpers.js';

type Responder = (response: ServerResponse, url: URL) => void;

const DEADLINES = {
  nameNodeSilenceMs: 30_000,
  dataNodeSilenceMs: 30_000,
  failoverWaitMs: 30_000,
  firstPauseMs: 0,
};

const ok =
  (body = ''): Responder =>
  (response) =>
    response.end(body);
const json = (body: object) => ok(JSON.stringify(body));
const file = (length: number, fileId = 1) => json({ FileStatus: { type: 'FILE', length, fileId } });
const refuse =
  (exception: string, message = exception): Responder =>
  (response) =>
    response.writeHead(403).end(JSON.stringify({ RemoteException: { exception, message } }));
const absent = refuse('FileNotFoundException');
const redirect: Responder = (response, url) => response.writeHead(307, { location: url.href }).end();
const hangUp: Responder = (response) => response.destroy();
const breakOff =
  (part: string): Responder =>
  (response) =>
    response.writeHead(200, { 'content-length': 99 }).write(part, () => response.socket!.end());

afterEach(() => vi.unstubAllEnvs());

/** Sends the responses in turn, and the last one from then on. */
async function serve(...responders: Responder[]) {
  const urls: URL[] = [];
  const server = createServer((request, response) => {
    const url = new URL(request.url!, origin);
    const respond = responders[urls.push(url) - 1] ?? responders.at(-1)!;
    request.resume().on('end', () => respond(response, url));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const origin: string = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const sent = (name: string) => urls.map(({ searchParams }) => searchParams.get(name));
  return { origin, urls, sent, store: storeAt([origin]) };
}

const storeAt = (origins: string[], deadlines = {}) =>
  new HdfsStore('hdfs:///job', { nameNodes: origins.join() }, { ...DEADLINES, ...deadlines });

test('writes a file under its draft name, and then gives it its own', async () => {
  const { store, urls, sent } = await serve(redirect, ok(), file(1), ok());
  await store.put('final', bytes('x'), 'draft');
  expect(urls.at(-1)!.pathname).toMatch(/\/job\/\.draft\.\w+\.unfinished$/);
  expect(sent('destination').at(-1)).toBe('/job/final');
});

test.each([
  ['HDFS://Lake//a/b/', 'hdfs://lake/a/b'],
  ['hdfs:/a', 'hdfs:///a'],
  ['swebhdfs://[::1]:9871/a %20?#', 'swebhdfs://[::1]:9871/a %20?#'],
])('%s is spelled %s', (path, spelling) => expect(normalizePath(path)).toBe(spelling));

test.each([
  ['webhdfs:///a', 'names no valid host'],
  ['webhdfs://host:99999/a', 'names no valid host'],
  ['hdfs://lake/a/../b', 'no "." or ".." folders'],
  ['webhdfs://ada:pass@host/a', /^A webhdfs:\/\/ path cannot hold a user/],
  ['webhdfs://host/a?delegation=abc', /^A webhdfs:\/\/ path cannot hold a user or a token/],
])('%s is refused', (path, message) => expect(() => normalizePath(path)).toThrow(message));

test('a path goes to the listed NameNodes, unless it names another host', () => {
  const listed = ['http://a:9870', 'http://b:9870'];
  const at = (path: string, nameNodes?: string) => accessTo(parseHdfsPath(path), { nameNodes }).nameNodes;
  for (const path of ['hdfs://a:8020/x', 'webhdfs://lake/x', 'webhdfs://b:9870/x']) {
    expect(at(path, listed.join(', '))).toEqual(listed);
  }
  expect(at('webhdfs://other.example/x', listed.join())).toEqual(['http://other.example:9870']);
  expect(at('swebhdfs://a/x')).toEqual(['https://a:9871']);
  expect(() => at('hdfs://lake/x')).toThrow('Set storage.hdfs.nameNodes');
  expect(() => at('swebhdfs://lake/x', listed.join())).toThrow('must start with https://');
});

test('the active NameNode is remembered, also by another store', async () => {
  const standby = await serve(
    refuse('SecurityException', 'No user: org.apache.hadoop.ipc.StandbyException: no'),
  );
  const active = await serve(ok('x'));
  for (const key of ['a', 'b'])
    expect(text(await storeAt([standby.origin, active.origin]).get(key))).toBe('x');
  expect([standby.urls.length, active.urls.length]).toEqual([1, 2]);
});

test('a call outlasts a long failover, but not one without end', async () => {
  const dead = await serve(hangUp);
  const waits = Array.from({ length: 5 }, () => refuse('StandbyException'));
  const next = await serve(...waits, refuse('RetriableException'), ok('x'), refuse('StandbyException'));
  expect(text(await storeAt([dead.origin, next.origin]).get('key'))).toBe('x');
  await expect(storeAt([dead.origin, next.origin], { failoverWaitMs: 0 }).get('key')).rejects.toThrow(
    'no NameNode is active',
  );
});

test('a silent NameNode times out, as an outage', async () => {
  const { origin } = await serve(() => {});
  const error = await storeAt([origin], { nameNodeSilenceMs: 10 })
    .get('key')
    .catch((error) => error);
  expect(error.message).toContain(`no response from ${origin}`);
  expect(error).not.toBeInstanceOf(InputError);
});

test('a file goes to another DataNode under another name, and the first is deleted', async () => {
  const removed = json({ boolean: true });
  const { store, urls, sent } = await serve(redirect, hangUp, redirect, ok(), removed, file(1), ok());
  expect(await store.create('key', bytes('x'))).toBe(true);
  expect(sent('op').slice(4)).toEqual(['DELETE', 'GETFILESTATUS', 'RENAME']);
  expect(sent('excludedatanodes').slice(0, 3)).toEqual([null, null, '127.0.0.1']);
  const [first, , second, , deleted, , renamed] = urls.map(({ pathname }) => pathname);
  expect([deleted, renamed]).toEqual([first, second]);
  expect(second).not.toBe(first);
});

test('a rename whose response was lost counts only if the key holds that very file', async () => {
  const endingIn = async (holder: Responder) =>
    (await serve(redirect, ok(), file(1, 7), hangUp, absent, json({ boolean: false }), holder)).store;
  expect(await (await endingIn(file(1, 7))).create('key', bytes('x'))).toBe(true);
  expect(await (await endingIn(file(1, 8))).create('key', bytes('x'))).toBe(false);
  await expect((await endingIn(absent)).create('key', bytes('x'))).rejects.toThrow('Could not write');
  await (await endingIn(file(1, 7))).put('key', bytes('x'));
  await expect((await endingIn(file(1, 8))).put('key', bytes('x'))).rejects.toThrow('Could not write');
});

test('a file that arrived short never gets its name', async () => {
  const { store, sent } = await serve(redirect, ok(), file(1), json({ boolean: true }), absent);
  await expect(store.put('key', bytes('xy'))).rejects.toThrow('Could not write');
  expect(sent('op')).not.toContain('RENAME');
});

test('a read resumes where it broke off, but not in another file', async () => {
  const { store, sent } = await serve(file(6), breakOff('abc'), file(6), ok('def'));
  expect(text(Buffer.concat(await collect(store.read('key'))))).toBe('abcdef');
  expect(sent('offset').at(-1)).toBe('3');
  const replaced = await serve(file(6), breakOff('abc'), file(6, 2));
  await expect(collect(replaced.store.read('key'))).rejects.toThrow('replaced or deleted');
});

test('what is not WebHDFS is never taken for an empty folder', async () => {
  for (const respond of [
    ok('<html>'),
    json({}),
    (response) => response.writeHead(404).end(),
  ] as Responder[]) {
    await expect(collect((await serve(respond)).store.list(''))).rejects.toThrow('does not serve WebHDFS');
  }
});

test('redirects and pages that never end are errors', async () => {
  await expect((await serve(redirect)).store.get('key')).rejects.toThrow('redirected over 5 times');
  const partialListing = { FileStatuses: { FileStatus: [{ pathSuffix: 'a', type: 'FILE', length: 1 }] } };
  const { store } = await serve(json({ DirectoryListing: { partialListing, remainingEntries: 1 } }));
  await expect(collect(store.list(''))).rejects.toThrow('the same page again');
});

test('a token stands in for the user, and no error repeats it', async () => {
  vi.stubEnv('HDFS_DELEGATION_TOKEN', 'the+token');
  const { store, sent } = await serve((response, url) =>
    response.writeHead(500).end(`the+token at ${url.href}`),
  );
  const error = await store.get('key').catch((error) => error);
  expect([sent('delegation')[0], sent('user.name')[0]]).toEqual(['the+token', null]);
  expect(error.stack).toContain('delegation=[secret]');
  expect(error.stack).not.toMatch(/the(\+|%2B)token/);
  expect(error.cause).toBeUndefined();
});

test("a savepoint's target cannot send the token to another host, or leave a cluster's HDFS", async () => {
  const settings = { storage: { path: 'webhdfs://ours:9870/state' } };
  const [local, onCluster]: any[] = [{ process: {} }, {}].map((owner) => ({ settings, owner }));
  const [ours, theirs] = ['webhdfs://ours:9870/kept', 'webhdfs://theirs:9870/kept'];
  vi.stubEnv('HDFS_DELEGATION_TOKEN', '');
  expect(await checkTarget(local, theirs)).toBe(theirs);
  await expect(checkTarget(onCluster, theirs)).rejects.toThrow('on the HDFS of storage.path');
  vi.stubEnv('HDFS_DELEGATION_TOKEN', 'token');
  expect(await checkTarget(onCluster, ours)).toBe(ours);
  await expect(checkTarget(local, theirs)).rejects.toThrow("the job's delegation token");
});
