// These tests cover outages of the real S3 server and of credential providers. Each connector's test file
// covers its own outages.
import { join } from 'node:path';
import { expect } from 'vitest';
import { numbered, test } from '../cli/project.js';
import { agentKeys, refusal, serveReplies, stsKeys, stsRefusal } from '../support/aws-mocks.js';
import { eventually } from '../support/cli.js';
import { createBucket, putObject, readLines, s3Endpoint, s3Environment } from '../support/s3.js';
import { expectUnbroken, startStrictJob } from './support/outages.js';

const SLOW_DOWN = refusal(503, 'SlowDown');
const NO_KEYS = {
  AWS_ACCESS_KEY_ID: undefined,
  AWS_SECRET_ACCESS_KEY: undefined,
  AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
  AWS_CONFIG_FILE: '/dev/null',
};

async function behindProxy(onFinished) {
  const up = { forwardTo: s3Endpoint() };
  const [bucket, proxy] = await Promise.all([createBucket(), serveReplies(up, onFinished)]);
  return { bucket, proxy, up, env: { ...s3Environment(), AWS_ENDPOINT_URL_S3: proxy.url } };
}

test('a job with state and a file sink waits out SlowDown', async ({ project }) => {
  const { bucket, proxy, up, env } = await behindProxy(project.onFinished);
  project.write({ 'job.ts': numbered().replace(`path: 'out'`, `path: 's3://${bucket}/out'`) });
  const limits = '--set checkpoints.timeout=4s --set checkpoints.tolerableFailures=1';
  const job = startStrictJob(project, `--storage s3://${bucket}/state ${limits}`, env);
  await job.untilRunning();
  await job.untilNextCheckpoint();

  proxy.reply = SLOW_DOWN;
  await job.untilHeldUp(/503 SlowDown/);
  expect((await project.run(`status --url ${await job.url()}`)).stdout).toMatch(/held up: .*503 SlowDown/);
  const before = proxy.requests;
  await eventually(() => proxy.requests > before + 20);
  proxy.reply = up;
  await job.untilNextCheckpoint();
  await job.stop();
  const rows = (await readLines(bucket, 'out/')).map((line) => JSON.parse(line));
  expectUnbroken(rows.map(({ number }) => number));
  expect(new Set(rows.map(({ place }) => place)).size).toBe(rows.length);
});

test('a file source and a sink wait for S3, and the job can be stopped meanwhile', async ({ project }) => {
  const { bucket, proxy, up, env } = await behindProxy(project.onFinished);
  project.write({
    'job.ts': `import { defineJob, fileSink, fileSource } from 'streamjob';
      export default defineJob('copy', (env) => {
        env.from(fileSource({ path: 's3://${bucket}/in/', format: 'text', watch: '200ms' })).uid('in')
          .to(fileSink({ path: 's3://${bucket}/out', format: 'text' })).uid('out');
      });`,
  });
  const untilCopied = (count) => eventually(async () => (await readLines(bucket, 'out/')).length >= count);
  await putObject(bucket, 'in/a', '1\n');
  const first = startStrictJob(project, '--storage state', env);
  await untilCopied(1);
  proxy.reply = 'hang up';
  await putObject(bucket, 'in/b', '2\n');
  await first.untilHeldUp(/no response from/);
  await first.stop();

  const second = startStrictJob(project, '--storage state', env);
  await second.untilHeldUp(/no response from/);
  proxy.reply = up;
  await untilCopied(2);
  await second.stop();
  expect((await readLines(bucket, 'out/')).sort()).toEqual(['1', '2']);
});

test.for(['STS', 'credentials agent'])('a job starts before its %s is up', async (name, { project }) => {
  const bucket = await createBucket();
  const isSts = name === 'STS';
  const source = await serveReplies(
    isSts ? stsRefusal(503, 'ServiceUnavailable') : 'hang up',
    project.onFinished,
  );
  project.write({ 'job.ts': numbered({ to: 100 }), token: 'a token' });
  const variables = isSts
    ? {
        AWS_ENDPOINT_URL_STS: source.url,
        AWS_ROLE_ARN: 'arn:aws:iam::123456789012:role/job',
        AWS_WEB_IDENTITY_TOKEN_FILE: join(project.folder, 'token'),
      }
    : { AWS_CONTAINER_CREDENTIALS_FULL_URI: source.url };
  const job = startStrictJob(project, `--storage s3://${bucket}/state`, {
    ...s3Environment(),
    ...NO_KEYS,
    ...variables,
  });
  await job.untilHeldUp(new RegExp(name));
  source.reply = isSts ? stsKeys() : agentKeys();
  expect((await job.ended).code).toBe(0);
  project.expectEachOnce(100);
});

test.for([
  ['wrong', { AWS_SECRET_ACCESS_KEY: 'wrong' }, /refused the keys/],
  ['absent', NO_KEYS, /no S3 keys were found/],
] as const)('keys that are %s from the start end the run', async ([, keys, message], { project }) => {
  project.write({ 'job.ts': numbered({ to: 100 }) });
  const storage = `--storage s3://${await createBucket()}/state`;
  const { code, stderr } = await startStrictJob(project, storage, { ...s3Environment(), ...keys }).ended;
  expect([code === 0, stderr]).toEqual([false, expect.stringMatching(message)]);
});

test("a job's own source and sink mark their errors as outages", async ({ project }) => {
  project.write({
    'job.ts': `import { existsSync } from 'node:fs';
      import { defineJob, fileSink, OutageError, sequence } from 'streamjob';
      const need = (name) => {
        if (!existsSync(name)) throw new OutageError('The ' + name + ' is down.');
      };
      export default defineJob('own', (env) => {
        const source = sequence({ from: 1, to: 100 });
        const sink = fileSink({ path: 'out', format: 'jsonl' });
        env.from({ ...source, open: (context) => (need('feed'), source.open(context)) })
          .to({ ...sink, commit: (pending, context) => (need('ledger'), sink.commit(pending, context)) });
      });`,
  });
  const job = startStrictJob(project, '--storage state');
  for (const name of ['feed', 'ledger']) {
    await job.untilHeldUp(new RegExp(`The ${name} is down`));
    project.write({ [name]: '' });
  }
  expect((await job.ended).code).toBe(0);
  expect(project.rows()).toHaveLength(100);
  expectUnbroken(project.rows());
});
