// This file starts a MinIO on loopback for one test file. MinIO enforces IAM policies, and has SSE-KMS and
// lifecycle rules.
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { S3Client } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, beforeEach, vi } from 'vitest';
import { listen } from '../../../src/network/listen.js';
import { eventually } from '../../support/cli.js';
import { S3_KEYS, s3Endpoint, s3Environment } from '../../support/s3.js';
import { installed } from './tools.js';

export const KMS_KEY = 'streamjob-test';

/** Points the helpers of test/support/s3.ts, and this process's stores, at a new server. */
export function useMinio(): void {
  const endpointBefore = process.env.STREAMJOB_TEST_S3_ENDPOINT;
  let stop: () => Promise<void>;
  beforeAll(async () => {
    const folder = mkdtempSync(join(tmpdir(), 'minio-'));
    const address = `127.0.0.1:${await freePort()}`;
    const flags = ['--quiet', '--address', address, '--certs-dir', join(folder, 'certs')];
    const server = spawn(installed('minio'), ['server', ...flags, join(folder, 'data')], {
      stdio: 'ignore',
      env: {
        HOME: folder,
        MINIO_UPDATE: 'off',
        MINIO_BROWSER: 'off',
        // Without this variable, MinIO rejects a folder on the system disk.
        MINIO_CI_CD: 'on',
        MINIO_ROOT_USER: S3_KEYS.AWS_ACCESS_KEY_ID,
        MINIO_ROOT_PASSWORD: S3_KEYS.AWS_SECRET_ACCESS_KEY,
        MINIO_KMS_SECRET_KEY: `${KMS_KEY}:${randomBytes(32).toString('base64')}`,
      },
    });
    const exit = once(server, 'exit');
    stop = async () => {
      server.kill('SIGKILL');
      await exit;
      rmSync(folder, { recursive: true, force: true });
    };
    process.env.STREAMJOB_TEST_S3_ENDPOINT = `http://${address}`;
    await eventually(async () => (await fetch(`http://${address}/minio/health/cluster`).catch(() => {}))?.ok);
  });
  afterAll(async () => {
    if (endpointBefore) process.env.STREAMJOB_TEST_S3_ENDPOINT = endpointBefore;
    await stop?.();
  });
  beforeEach(() => {
    for (const [name, value] of Object.entries(s3Environment())) vi.stubEnv(name, value);
    return () => vi.unstubAllEnvs();
  });
}

/** Returns a client with all permissions. */
export function adminClient(): S3Client {
  const credentials = {
    accessKeyId: S3_KEYS.AWS_ACCESS_KEY_ID,
    secretAccessKey: S3_KEYS.AWS_SECRET_ACCESS_KEY,
  };
  return new S3Client({ endpoint: s3Endpoint(), region: 'us-east-1', forcePathStyle: true, credentials });
}

/** Returns the environment variables of a session that may do what the policy allows, and nothing else. */
export function keysLimitedTo(policy: string): Record<string, string> {
  const body = new URLSearchParams({
    Action: 'AssumeRole',
    Version: '2011-06-15',
    Policy: policy,
  }).toString();
  const signing = ['--aws-sigv4', 'aws:amz:us-east-1:sts', '--user', Object.values(S3_KEYS).join(':')];
  const xml = execFileSync('curl', ['-sS', ...signing, '--data', body, `${s3Endpoint()}/`]).toString();
  if (!xml.includes('<SessionToken>')) throw new Error(`MinIO gave no session: ${xml}`);
  const field = (name: string) => new RegExp(`<${name}>(.*?)</`).exec(xml)![1]!;
  return {
    AWS_ACCESS_KEY_ID: field('AccessKeyId'),
    AWS_SECRET_ACCESS_KEY: field('SecretAccessKey'),
    AWS_SESSION_TOKEN: field('SessionToken'),
  };
}

async function freePort() {
  const server = createServer();
  const port = await listen(server, { host: '127.0.0.1', port: 0 });
  await once(server.close(), 'close');
  return port;
}
