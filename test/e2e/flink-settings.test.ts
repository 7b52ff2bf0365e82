// These tests use Flink's settings on a real S3 server, on real ports, and with the file that Flink ships.
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect } from 'vitest';
import { VIEW_ROUTES } from '../../src/rest/job-view.js';
import { resolveSettings } from '../../src/config/resolve/resolve.js';
import { listen } from '../../src/network/listen.js';
import { numbered, test } from '../cli/project.js';
import { eventually } from '../support/cli.js';
import { createBucket, listKeys, s3Environment } from '../support/s3.js';
import { installed } from './support/tools.js';

async function freePorts(count: number) {
  const servers = Array.from({ length: count }, () => createServer());
  const ports = await Promise.all(servers.map((server) => listen(server, { host: '127.0.0.1', port: 0 })));
  for (const server of servers) server.close();
  return ports;
}

const answer = (url: string) =>
  eventually(() =>
    fetch(url).then(
      (response) => (response.ok ? response.text() : undefined),
      () => undefined,
    ),
  );

test('a run takes its storage, keys, backend and ports from a flink-conf.yaml, and shows no key', async ({
  project,
}) => {
  const [bucket, [rest, metrics], s3] = [await createBucket(), await freePorts(2), s3Environment()];
  project.write({
    'job.ts': numbered(),
    '.env': 'FLINK_CHECKPOINT_INTERVAL_MS=200\nFLINK_PARALLELISM=2\n',
    'flink-conf.yaml': `state.checkpoints.dir: s3a://${bucket}/job
state.backend: rocksdb
state.backend.rocksdb.writebuffer.size: 8 mb
fs.s3a.endpoint: ${s3.AWS_ENDPOINT_URL_S3}
fs.s3a.access.key: ${s3.AWS_ACCESS_KEY_ID}
s3.secret-key: ${s3.AWS_SECRET_ACCESS_KEY}
rest.port: ${rest}
metrics.reporter.prom.port: ${metrics}
`,
  });
  const run = project.start('run job.ts --flink-conf flink-conf.yaml --dotenv .env --task-managers 1', {
    env: { AWS_ACCESS_KEY_ID: 'wrong', AWS_SECRET_ACCESS_KEY: 'wrong' },
  });
  await project.commitsMore();
  const settings = await answer(`http://127.0.0.1:${rest}${VIEW_ROUTES.settings}`);
  expect(JSON.parse(settings)).toEqual(
    expect.arrayContaining([
      { name: 'stateBackend.type', value: 'rocksdb', origin: 'flink-conf.yaml:2' },
      { name: 'checkpoints.interval', value: '200ms', origin: '.env:1' },
    ]),
  );
  expect(await answer(`http://127.0.0.1:${metrics}/metrics`)).toContain('flink_jobmanager_job_numRestarts');
  const launches = readdirSync(project.temporary, { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.json'))
    .map((path) => readFileSync(join(project.temporary, path), 'utf8'));
  expect(launches).toHaveLength(1);

  const { code, stderr } = await run.interrupt();
  expect(code).toBe(0);
  expect(stderr + settings + launches.join()).not.toContain(s3.AWS_SECRET_ACCESS_KEY);
  expect(await listKeys(bucket, 'job/savepoints')).not.toEqual([]);
  project.expectEachOnce();
});

test("a pod's JobManager listens on the ports of its launch, and warns of FLINK_* variables", async ({
  project,
}) => {
  const [rest, metrics] = await freePorts(2);
  const values = { job: { entry: 'job.ts' }, storage: { path: 'state' }, ports: { rest, metrics } };
  const launch = {
    name: 'job',
    revision: 'one',
    owner: { id: 'a', description: 'a' },
    entry: 'job.ts',
    ...resolveSettings([{ origin: 'spec', values }]),
  };
  const job = numbered().replace('const mark', 'env.configure({ restart: { attempts: 8 } });\n  const mark');
  project.write({ 'job.ts': job, 'launch.json': JSON.stringify(launch) });
  const host = '127.0.0.91';
  const pod = project.start('jobmanager --launch launch.json', {
    env: { POD_IP: host, FLINK_PARALLELISM: '4' },
  });

  expect(await answer(`http://${host}:${metrics}/healthz`)).toBe('ok\n');
  const byCode = await eventually(async () =>
    JSON.parse(await answer(`http://${host}:${rest}${VIEW_ROUTES.settings}`)).find(
      ({ origin }) => origin === 'code',
    ),
  );
  expect(byCode).toMatchObject({ name: 'restart.attempts', value: '8' });
  expect(pod.output.stdout + pod.output.stderr).toContain('no effect from FLINK_PARALLELISM');
});

test('the config.yaml that Flink ships is understood', async ({ project }) => {
  const conf = installed('flink', '../flink/conf/config.yaml');
  const { code, stdout, stderr } = await project
    .write({ 'job.ts': numbered() })
    .run(['validate', 'job.ts', '--flink-conf', conf, '--json']);
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ taskManager: { resources: { limits: { memory: '1728Mi' } } } });
  expect(stderr.match(/only to a JVM/g)).toHaveLength(1);
  expect(stderr).not.toMatch(/no such setting|Did you mean/);
});
