// Faults that a real server does not produce on request, played by a scripted one on loopback.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { fileSource } from '../../src/connectors/index.js';
import { NotFoundError } from '../../src/storage/stores/object-store.js';
import { openStore } from '../../src/storage/stores/open.js';
import { S3Store } from '../../src/storage/stores/s3-store.js';
import { InputError } from '../../src/support/errors.js';
import { contextOf } from '../connectors/helpers.js';
import { bytes, collect, text } from './helpers.js';

type Responder = (response: ServerResponse, request: IncomingMessage) => void;

const ok =
  (body = '', headers = {}): Responder =>
  (response) =>
    response.writeHead(200, headers).end(body);
const refuse =
  (status: number, code: string, message = code): Responder =>
  (response) =>
    response.writeHead(status).end(`<Error><Code>${code}</Code><Message>${message}</Message></Error>`);

/** Sends the responses in turn, and the last one from then on. */
async function serve(...responders: Responder[]) {
  const requests: IncomingMessage[] = [];
  const server = createServer((request, response) => {
    const respond = responders[requests.push(request) - 1] ?? responders.at(-1)!;
    request.resume().on('end', () => respond(response, request));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const calls = () => requests.map(({ method, url }) => `${method} ${url!.split('?')[0]}`);
  return {
    server,
    endpoint,
    requests,
    calls,
    store: await openStore('s3://bucket/job', { s3: { endpoint } }),
  };
}

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
  vi.stubEnv('AWS_SHARED_CREDENTIALS_FILE', '/dev/null');
  vi.stubEnv('AWS_CONFIG_FILE', '/dev/null');
  vi.stubEnv('AWS_ACCESS_KEY_ID', 'test');
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'test-secret');
});
afterEach(() => vi.unstubAllEnvs());

test('signs for AWS_REGION, or else us-east-1, and prints no warning', async () => {
  const warn = vi.spyOn(process, 'emitWarning');
  const { endpoint, store, requests } = await serve(ok());
  await store.put('key', bytes('x'));
  vi.stubEnv('AWS_REGION', 'eu-north-1');
  await (await openStore('s3://bucket', { s3: { endpoint } })).put('key', bytes('x'));
  expect(requests.map(({ headers }) => headers.authorization!.split('/')[2])).toEqual([
    'us-east-1',
    'eu-north-1',
  ]);
  expect(warn).not.toHaveBeenCalled();
});

test('takes the endpoint from the settings, then AWS_ENDPOINT_URL_S3, then AWS_ENDPOINT_URL', async () => {
  const [general, forS3, set] = [
    await serve(ok('general')),
    await serve(ok('for S3')),
    await serve(ok('set')),
  ];
  const answerWith = async (settings = {}) =>
    text(await (await openStore('s3://bucket', { s3: settings })).get('key'));
  vi.stubEnv('AWS_ENDPOINT_URL', general.endpoint);
  expect(await answerWith()).toBe('general');
  vi.stubEnv('AWS_ENDPOINT_URL_S3', forS3.endpoint);
  expect(await answerWith()).toBe('for S3');
  expect(await answerWith({ endpoint: set.endpoint })).toBe('set');
});

test('refuses an endpoint that is no URL', async () => {
  await expect(openStore('s3://bucket', { s3: { endpoint: '127.0.0.1:9000' } })).rejects.toThrow(
    /is not a URL like/,
  );
});

test('says what to set when there are no keys', async () => {
  vi.stubEnv('AWS_ACCESS_KEY_ID', undefined);
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', undefined);
  const { store } = await serve(ok());
  const error = await store.get('key').catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain('no S3 keys were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY');
});

test('names an endpoint that cannot be reached, as an error that a restart may mend', async () => {
  const { server, endpoint, store } = await serve(ok());
  await once(server.close(), 'close');
  const error = await store.get('key').catch((error) => error);
  expect(error).not.toBeInstanceOf(InputError);
  expect(error.message).toContain(`Could not read s3://bucket/job/key: no response from ${endpoint}`);
});

const trickle: Responder = (response) => {
  const timer = setInterval(() => response.write('x'), 10);
  response.on('close', () => clearInterval(timer));
};

test.each<[string, Responder, object]>([
  ['never comes', () => undefined, { silenceMs: 50 }],
  ['stops halfway', (response) => response.write('half'), { silenceMs: 50 }],
  ['trickles for ever', trickle, { callMs: 300 }],
])('times out on a response that %s', async (_, respond, short) => {
  const { endpoint } = await serve(respond);
  const deadlines = { connectMs: 600_000, silenceMs: 600_000, callMs: 600_000, ...short };
  const store = new S3Store('bucket', 'job', { endpoint }, deadlines);
  await expect(store.get('key')).rejects.toThrow(`no response from ${endpoint}`);
});

test('retries when a response breaks off', async () => {
  const breakOff: Responder = (response) =>
    response.writeHead(200, { 'content-length': 5 }).write('wh', () => response.destroy());
  const { store } = await serve(breakOff, ok('whole'));
  expect(text(await store.get('key'))).toBe('whole');
});

test('notices an object that is replaced between two pieces', async () => {
  const { store } = await serve(
    ok('x'.repeat(8 * 1024 * 1024), { etag: '"old"' }),
    ok('y', { etag: '"new"' }),
  );
  await expect(collect(store.read('key'))).rejects.toThrow('was replaced while it was read');
});

test("does not take a proxy's 404 for an absent object", async () => {
  const { store } = await serve((response) => response.writeHead(404).end());
  const error = await store.get('key').catch((error) => error);
  expect(error).not.toBeInstanceOf(NotFoundError);
  expect(error.message).toContain('returned 404');
});

test('repeats a conditional put until the conflict is settled', async () => {
  const conflict = refuse(409, 'ConditionalRequestConflict');
  const { store, requests } = await serve(
    conflict,
    conflict,
    ok(),
    conflict,
    refuse(412, 'PreconditionFailed'),
  );
  expect(await store.create('won', bytes('x'))).toBe(true);
  expect(await store.create('lost', bytes('x'))).toBe(false);
  expect(requests.map(({ headers }) => headers['if-none-match'])).toEqual(Array(5).fill('*'));
});

test('takes a vanished upload as published only if the object has its size', async () => {
  const gone = refuse(404, 'NoSuchUpload');
  const { store } = await serve(gone, ok('', { 'content-length': 5 }), gone, ok('', { 'content-length': 4 }));
  const staged = { key: 'part-1', id: 'upload', size: 5, parts: ['"etag"'] };
  await store.publish(staged);
  await expect(store.publish(staged)).rejects.toThrow(NotFoundError);
});

test('finds out why a HEAD request is refused, so that keys which stop working are an outage', async () => {
  const { store } = await serve(ok(), refuse(403, 'InvalidAccessKeyId'));
  await store.versions!.stat('key');
  await expect(store.versions!.stat('key')).rejects.toMatchObject({
    name: 'OutageError',
    message: expect.stringContaining('refused the keys (InvalidAccessKeyId)'),
  });
});

test('repeats a HEAD request whose refusal has passed', async () => {
  const { store } = await serve(refuse(403, 'ExpiredToken'), ok('x'), ok('', { 'content-length': 5 }));
  expect(await store.versions!.stat('key')).toMatchObject({ size: 5 });
});

test('waits when KMS throttles', async () => {
  const { store, requests } = await serve(refuse(400, 'KMS.ThrottlingException'), ok());
  await store.put('key', bytes('x'));
  expect(requests).toHaveLength(2);
});

test.each<[Responder, string]>([
  [refuse(400, 'KMS.NotFoundException'), 'Check storage.s3.kmsKeyId'],
  [
    refuse(403, 'AccessDenied', 'User: job is not authorized to perform: kms:GenerateDataKey'),
    'Grant kms:GenerateDataKey and kms:Decrypt on the KMS key',
  ],
])('blames the KMS key for its refusals (%#)', async (respond, advice) => {
  const { store } = await serve(respond);
  await expect(store.put('key', bytes('x'))).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringContaining(advice),
  });
});

test('takes a copy in parts as made if only the last response was lost', async () => {
  const size = 65 * 1024 * 1024;
  const part = ok('<CopyPartResult><ETag>"etag"</ETag></CopyPartResult>');
  const { store } = await serve(
    ok('<InitiateMultipartUploadResult><UploadId>upload</UploadId></InitiateMultipartUploadResult>'),
    part,
    part,
    (response) => response.destroy(),
    refuse(404, 'NoSuchUpload'),
    ok('', { 'content-length': size }),
  );
  expect(await store.copyFrom!({ store, key: 'from', size }, 'to', new AbortController().signal)).toBe(true);
});

test('deletes one by one what a batch left', async () => {
  const partly = ok('<DeleteResult><Error><Key>job/b</Key><Code>InternalError</Code></Error></DeleteResult>');
  const { store, calls } = await serve(partly, ok());
  await store.delete(['a', 'b', 'c']);
  expect(calls()).toEqual(['POST /bucket/', 'DELETE /bucket/job/b']);
});

test('tries every key where batches are rejected, and then names what is left', async () => {
  const denyA: Responder = (response, request) =>
    (request.url!.startsWith('/bucket/job/a') ? refuse(403, 'AccessDenied') : ok())(response, request);
  const { store, calls } = await serve(refuse(400, 'MissingContentMD5'), denyA);
  await expect(store.delete(['a', 'b'])).rejects.toThrow(
    '1 of 2 objects are left. Could not delete s3://bucket/job/a',
  );
  expect(calls()).toContain('DELETE /bucket/job/b');
});

test('follows the pages of a list of uploads', async () => {
  const page = (name: string, rest = '') =>
    ok(
      `<ListMultipartUploadsResult>${rest}<Upload><Key>job/${name}</Key><UploadId>${name}1</UploadId></Upload></ListMultipartUploadsResult>`,
    );
  const more =
    '<IsTruncated>true</IsTruncated><NextKeyMarker>job/a</NextKeyMarker><NextUploadIdMarker>a1</NextUploadIdMarker>';
  const { store, requests } = await serve(page('a', more), page('b'));
  expect(await collect(store.listUnfinished(''))).toEqual([
    { key: 'a', id: 'a1' },
    { key: 'b', id: 'b1' },
  ]);
  expect(requests[1]!.url).toMatch(/key-marker=job%2Fa.*upload-id-marker=a1/);
});

// AWS takes such keys, but a server that keeps its objects in folders may not.
test.each<[Record<string, number>, string[], string[]]>([
  [{ in: 0, 'in-2/x': 1, 'in/': 0, 'in/part-0': 1 }, ['in/part-0'], []],
  [{ in: 1, 'in/part-0': 1 }, ['in'], ['s3://bucket/in/ is left out. It is a folder with the same name']],
  [{ 'in/../a': 1, 'in//b': 1, 'in/c/': 1 }, ['in//b', 'in/c/'], ['s3://bucket/in/../a is left out']],
])('of the keys %j, a source on "in" reads %j', async (sizes, keys, expected) => {
  const { endpoint } = await serve((response, request) => {
    if (request.method === 'HEAD')
      return response.writeHead('in' in sizes ? 200 : 404, { 'content-length': sizes.in ?? 0 }).end();
    const prefix = new URL(request.url, 'http://s3').searchParams.get('prefix');
    const contents = Object.entries(sizes)
      .filter(([key]) => key.startsWith(prefix))
      .map(([key, size]) => `<Contents><Key>${key}</Key><Size>${size}</Size></Contents>`);
    ok(`<ListBucketResult>${contents.join('')}</ListBucketResult>`)(response, request);
  });
  const warnings = [];
  const context = contextOf({ s3: { endpoint }, warn: (message) => warnings.push(message) });
  const splits = await fileSource({ path: 's3://bucket/in', format: 'text' }).splits({
    ...context,
    restored: undefined,
  });
  expect(splits.map(({ id }) => id)).toEqual(keys.map((key) => `s3://bucket/${key}`));
  expect(warnings).toEqual(expected.map((start) => expect.stringContaining(start)));
});
