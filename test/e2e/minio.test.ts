// These tests run the S3 store on a second server, and cover what needs permissions, KMS or lifecycle rules.
import { randomBytes, randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import {
  HeadObjectCommand,
  PutBucketLifecycleConfigurationCommand,
  type LifecycleRule,
} from '@aws-sdk/client-s3';
import { beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { fileSource } from '../../src/connectors/index.js';
import { openStore } from '../../src/storage/stores/open.js';
import { numbered, Project, QUICK } from '../cli/project.js';
import { testFileSinkCommits } from '../connectors/file-sink-contract.js';
import { range, readAll } from '../connectors/helpers.js';
import { testStoreContract } from '../stores/contract.js';
import { bytes, collect } from '../stores/helpers.js';
import { eventually, ROOT } from '../support/cli.js';
import { createBucket, listKeys, listUploads, readLines } from '../support/s3.js';
import { DIRECTORY_BUCKET, inMinio, serveDirectoryBucket } from './support/directory-bucket.js';
import { adminClient, keysLimitedTo, KMS_KEY, useMinio } from './support/minio.js';

const DOCUMENTED_POLICY = /```json\n(.*?)```/s.exec(readFileSync(`${ROOT}/docs/s3.md`, 'utf8'))![1]!;

useMinio();

let bucket: string;
beforeEach(async () => {
  bucket = await createBucket();
});

const newFolder = (inBucket = bucket) => `s3://${inBucket}/${randomUUID()}`;

async function openPair(folder: string): Promise<[any, any]> {
  return [await openStore(`${folder}/job`, {}), await openStore(`${folder}/job-2`, {})];
}

/** Sets up a job whose state and output are at the paths of the documented policy. */
function ordersJob(onFinished, inBucket: string, env: Record<string, string> = {}) {
  const project = new Project(onFinished);
  const root = `s3://${inBucket}/orders`;
  const start = (flags = '', to?: number) =>
    project
      .write({ 'job.ts': numbered({ to }).replace("'out'", `'${root}/out'`) })
      .start(`run job.ts ${QUICK} --storage ${root}/state ${flags}`.trim(), { env });
  const keys = (folder: string) => listKeys(inMinio(inBucket), `orders/${folder}/`);
  return {
    start,
    keys,
    hasRecord: async (least: number) =>
      (await keys('state/log')).some((key) => Number(key.slice(-16)) >= least),
    checkpoints: async () => new Set((await keys('state/checkpoints')).map((key) => key.split('/')[3])),
    async expectEachOnce() {
      const numbers = (await readLines(inMinio(inBucket), 'orders/out/')).map(
        (line) => JSON.parse(line).number,
      );
      expect(numbers.sort((a, b) => a - b)).toEqual(range(1, Math.max(1, numbers.length)));
    },
  };
}

const policyWithout = (action = 'nothing') => {
  const policy = JSON.parse(DOCUMENTED_POLICY.replaceAll('my-bucket', bucket));
  for (const statement of policy.Statement) statement.Action = statement.Action.filter((it) => it !== action);
  return JSON.stringify(policy);
};

describe('the store', () => testStoreContract(() => openPair(newFolder())));

describe('the file sink', () => testFileSinkCommits(newFolder));

describe('a directory bucket', () => {
  let endpoint: string;
  beforeAll(async () => {
    const server = await serveDirectoryBucket();
    endpoint = server.endpoint;
    return server.close;
  });
  beforeEach(() => void vi.stubEnv('AWS_ENDPOINT_URL_S3', endpoint));

  testStoreContract(() => openPair(newFolder(DIRECTORY_BUCKET)));

  test('a source finds an object among others that start the same, and reads a pattern in order', async () => {
    const folder = newFolder(DIRECTORY_BUCKET);
    const store = await openStore(folder, {});
    const names = ['a', ...range(1, 9).map((digit) => `a${digit}`)];
    for (const name of [...names, 'b']) await store.put(name, bytes(name));
    const linesAt = (path: string) => readAll(fileSource({ path: `${folder}/${path}`, format: 'text' }));
    expect(await linesAt('a')).toEqual(['a']);
    expect(await linesAt('a*')).toEqual(names);
  });

  test('a job prunes its log, is killed, and continues', async ({ onTestFinished }) => {
    const job = ordersJob(onTestFinished, DIRECTORY_BUCKET);
    const first = job.start();
    // The log is first pruned at its 32nd record.
    for (const step of range(1, 7)) await eventually(() => job.hasRecord(5 * step));
    first.child.kill('SIGKILL');
    await first.ended;

    const second = job.start();
    const written = (await job.keys('out')).length;
    await eventually(async () => (await job.keys('out')).length > written + 2);
    expect(await second.interrupt()).toMatchObject({ code: 0 });
    await job.expectEachOnce();
  });
});

describe('permissions', () => {
  test('the documented policy is enough, also after a kill, and each object has the key', async ({
    onTestFinished,
  }) => {
    const keys = keysLimitedTo(DOCUMENTED_POLICY.replaceAll('my-bucket', bucket));
    const job = ordersJob(onTestFinished, bucket, keys);
    const flags = `--set stateBackend.type=rocksdb --set storage.s3.kmsKeyId=${KMS_KEY}`;
    const first = job.start(flags);
    await eventually(async () => (await job.keys('out')).length > 2);
    first.child.kill('SIGKILL');
    await first.ended;

    // The first two uploads belong to the dead attempt. The third starts while the next attempt runs.
    const store = await openStore(`s3://${bucket}/orders`, {});
    const leave = (key: string) => store.stage(key).finish();
    const part = (await job.keys('out'))[0]!.replace('orders/', '');
    await leave('state/checkpoints/chk-1000000999/keyed-1-0.state');
    await leave(part.replace(/-\d{6}(-\w+\.jsonl)/, '-999998$1'));
    const second = job.start(flags);
    await eventually(
      async () => !(await listUploads(bucket)).some((key) => /99999|chk-1000000999/.test(key)),
    );
    await leave(part.replace(/-\d{6}(-\w+\.jsonl)/, '-999999$1'));
    await eventually(async () =>
      (await job.keys('state/checkpoints')).some((key) => /chk-2\d+[3-9]\/_/.test(key)),
    );

    const { code, stderr } = await second.interrupt();
    expect(code, stderr).toBe(0);
    expect(stderr).not.toMatch(/denied|Could not|lifecycle/);
    await job.expectEachOnce();
    // This MinIO lists uploads only without a prefix, and then those of all buckets.
    expect((await listUploads(bucket)).filter((key) => key.startsWith('orders/'))).toEqual([]);
    expect(await job.keys('state/savepoints')).not.toEqual([]);
    for (const Key of await listKeys(bucket)) {
      const { SSEKMSKeyId } = await adminClient().send(new HeadObjectCommand({ Bucket: bucket, Key }));
      expect(SSEKMSKeyId, Key).toBe(`arn:aws:kms:${KMS_KEY}`);
    }
  });

  test('without permission to list uploads, retention continues and says what is left', async ({
    onTestFinished,
  }) => {
    const job = ordersJob(
      onTestFinished,
      bucket,
      keysLimitedTo(policyWithout('s3:ListBucketMultipartUploads')),
    );
    const flags = '--set stateBackend.type=rocksdb --set checkpoints.retain.count=1';
    const { code, stderr } = await job.start(flags, 1_000).ended;
    expect(code, stderr).toBe(0);
    expect(stderr).toContain(
      `uploads in s3://${bucket}/orders/state are not removed. Grant s3:ListBucketMultipartUploads`,
    );
    expect((await job.checkpoints()).size).toBe(1);
    await job.expectEachOnce();
  });

  test('without permission to delete, the job keeps running and its status says so', async ({
    onTestFinished,
  }) => {
    const job = ordersJob(onTestFinished, bucket, keysLimitedTo(policyWithout('s3:DeleteObject')));
    const run = job.start('--set checkpoints.retain.count=1');
    await run.says(/Could not delete old files: .* denied access/);
    const { stdout } = await new Project(onTestFinished).run(`status --url ${await run.url()}`);
    expect(stdout).toMatch(/: Running\n.*\nCould not delete old files/);
  });
});

describe('lifecycle rules', () => {
  const setRules = (...rules: Partial<LifecycleRule>[]) => {
    const Rules = rules.map((rule) => ({ Status: 'Enabled' as const, Expiration: { Days: 30 }, ...rule }));
    const request = { Bucket: bucket, LifecycleConfiguration: { Rules } };
    return adminClient().send(new PutBucketLifecycleConfigurationCommand(request));
  };
  const rulesFound = async () => (await openStore(`s3://${bucket}/orders/state`, {})).expiryRules!();

  test('only those that take files from the path are named, and none without permission to read them', async () => {
    expect(await rulesFound()).toEqual([]);
    await setRules(
      { ID: 'all', Filter: { Prefix: '' } },
      { ID: 'inside', Filter: { Prefix: 'orders/state/shared/' }, Expiration: { Days: 1 } },
      { ID: 'beside', Filter: { Prefix: 'orders/state-2/' } },
      { ID: 'off', Filter: { Prefix: 'orders/' }, Status: 'Disabled' },
      { ID: 'tagged', Filter: { Tag: { Key: 'temporary', Value: 'yes' } } },
      {
        ID: 'old',
        Filter: { Prefix: '' },
        Expiration: undefined,
        NoncurrentVersionExpiration: { NoncurrentDays: 1 },
      },
    );
    expect(await rulesFound()).toEqual([
      '"all" deletes objects after 30 days',
      '"inside" deletes objects after 1 day',
    ]);
    for (const [name, value] of Object.entries(keysLimitedTo(policyWithout()))) vi.stubEnv(name, value);
    expect(await rulesFound()).toEqual([]);
  });

  test('a job warns of one', async ({ onTestFinished }) => {
    await setRules({ ID: 'monthly', Filter: { Prefix: 'orders' } });
    const [warning] = await ordersJob(onTestFinished, bucket)
      .start()
      .says(/The bucket's lifecycle.*/);
    expect(warning).toContain(`s3://${bucket}/orders/state: "monthly" deletes objects after 30 days.`);
  });
});

test('a large object is copied in parts to another bucket, under the key of the copy', async () => {
  const content = randomBytes(70 * 1024 * 1024);
  const store = await openStore(newFolder(), {});
  await store.put('large', content);
  const other = await createBucket();
  const target = await openStore(`s3://${other}/copies`, { s3: { kmsKeyId: KMS_KEY } });
  const source = { store, key: 'large', size: content.length };
  expect(await target.copyFrom!(source, 'copy', new AbortController().signal)).toBe(true);

  expect((await buffer(target.read('copy'))).equals(content)).toBe(true);
  expect(
    await adminClient().send(new HeadObjectCommand({ Bucket: other, Key: 'copies/copy' })),
  ).toMatchObject({
    ETag: expect.stringMatching(/-2"$/),
    ServerSideEncryption: 'aws:kms',
  });
  await expect(target.copyFrom!(source, 'called-off', AbortSignal.abort())).rejects.toThrow('aborted');
  expect(await target.copyFrom!({ ...source, key: 'absent' }, 'refused', new AbortController().signal)).toBe(
    false,
  );
  expect(await collect(target.listUnfinished(''))).toEqual([]);
});
