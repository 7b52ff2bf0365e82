// The sources of S3 keys, played by servers on loopback that the SDK finds through its variables.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { openStore } from '../../src/storage/stores/open.js';
import { systemClock } from '../../src/support/clock.js';
import { runInRetryScope, trackRetryScopes, Waits } from '../../src/support/retry/scope.js';
import { agentKeys, refusal, serveReplies, stsKeys, stsRefusal } from '../support/aws-mocks.js';
import { temporaryFolder, text } from './helpers.js';

trackRetryScopes();

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
  vi.stubEnv('AWS_SHARED_CREDENTIALS_FILE', '/dev/null');
  vi.stubEnv('AWS_CONFIG_FILE', '/dev/null');
});
afterEach(() => vi.unstubAllEnvs());

const CONTENT = { status: 200, body: 'content' };
const LONG_AGO = new Date(0);

async function sourceOfKeys(kind: 'STS' | 'agent', reply) {
  const source = await serveReplies(reply);
  if (kind === 'agent') return (vi.stubEnv('AWS_CONTAINER_CREDENTIALS_FULL_URI', source.url), source);
  const tokenFile = join(temporaryFolder(), 'token');
  writeFileSync(tokenFile, 'a token');
  vi.stubEnv('AWS_WEB_IDENTITY_TOKEN_FILE', tokenFile);
  vi.stubEnv('AWS_ROLE_ARN', 'arn:aws:iam::123456789012:role/job');
  vi.stubEnv('AWS_ENDPOINT_URL_STS', source.url);
  return source;
}

/** Reads as a task does. */
async function reader(hasWorkingKeys = false) {
  const s3 = await serveReplies(CONTENT);
  const store = await openStore('s3://bucket', { s3: { endpoint: s3.url } });
  const scope = { signal: new AbortController().signal, waits: new Waits(systemClock), hasWorkingKeys };
  return {
    s3,
    read: () => runInRetryScope(scope, () => store.get('key').then(text)),
    waitsFor: (pattern: RegExp) =>
      vi.waitFor(() => expect(scope.waits.outage?.message).toMatch(pattern), 30_000),
  };
}

test.each([
  ['STS', stsRefusal(503, 'ServiceUnavailable'), /AWS STS, which gives the S3 keys, returned 503/],
  ['STS', stsRefusal(400, 'Throttling'), /AWS STS, .* returned 400 Throttling/],
  ['STS', stsRefusal(400, 'IDPCommunicationError'), /AWS STS, .* returned 400 IDPCommunicationError/],
  ['STS', 'hang up', /AWS STS, .* does not respond/],
  ['agent', 'hang up', /the container credentials agent at http.* gave no S3 keys \(.*hang up/],
  ['agent', { status: 500, body: '' }, /agent at http.* gave no S3 keys \(.*500/],
] as const)('an outage of the %s is named and waited out: %j', async (kind, reply, message) => {
  const source = await sourceOfKeys(kind, reply);
  const { read, waitsFor } = await reader();
  const reading = read();
  await waitsFor(message);
  source.reply = kind === 'STS' ? stsKeys() : agentKeys();
  expect(await reading).toBe('content');
});

test.each([
  ['STS', stsRefusal(403, 'AccessDenied'), /AWS STS, .* returned 403 AccessDenied.*Check the role/],
  ['agent', { status: 403, body: '' }, /agent at http.*403.*associated with a role/],
] as const)('a refusal by the %s at the first start is bad input', async (kind, reply, message) => {
  await sourceOfKeys(kind, reply);
  await expect((await reader()).read()).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringMatching(message),
  });
});

test('a task waits for keys if its JobManager has some', async () => {
  const { read, waitsFor } = await reader(true);
  const reading = read();
  await waitsFor(/no S3 keys were found/);
  vi.stubEnv('AWS_ACCESS_KEY_ID', 'test');
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'test-secret');
  expect(await reading).toBe('content');
});

test('keys that run out while STS is down are blamed on STS, and renewed as soon as it is back', async () => {
  const sts = await sourceOfKeys('STS', stsKeys(LONG_AGO));
  const { s3, read, waitsFor } = await reader();
  await read();
  sts.reply = stsRefusal(503, 'ServiceUnavailable');
  s3.reply = refusal(400, 'ExpiredToken');
  const reading = read();
  await waitsFor(/AWS STS/);
  [sts.reply, s3.reply] = [stsKeys(), CONTENT];
  expect(await reading).toBe('content');
});

test('keys that S3 refuses are bad input at first, and an outage once they have worked', async () => {
  await sourceOfKeys('agent', agentKeys());
  const { s3, read, waitsFor } = await reader();
  s3.reply = refusal(403, 'InvalidAccessKeyId');
  await expect(read()).rejects.toMatchObject({ name: 'InputError' });
  expect(s3.requests).toBe(1);

  s3.reply = CONTENT;
  await read();
  s3.reply = refusal(403, 'InvalidAccessKeyId');
  const reading = read();
  await waitsFor(/refused the keys/);
  s3.reply = CONTENT;
  expect(await reading).toBe('content');
});

test('outside a task, a long Retry-After is passed on with the error, after a single request', async () => {
  await sourceOfKeys('agent', agentKeys());
  const s3 = await serveReplies({ ...refusal(503, 'SlowDown'), headers: { 'retry-after': '20' } });
  const store = await openStore('s3://bucket', { s3: { endpoint: s3.url } });
  await expect(store.delete(['a', 'b'])).rejects.toMatchObject({ name: 'OutageError', retryAfterMs: 20_000 });
  expect(s3.requests).toBe(1);
});
