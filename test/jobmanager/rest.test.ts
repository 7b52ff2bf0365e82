import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { Registry } from 'prom-client';
import { expect, onTestFinished, test } from 'vitest';
import { digestOfPolicy } from '../../src/config/policy.js';
import { settingsSchema } from '../../src/config/spec/spec.js';
import { jobManagerClient as client } from '../../src/controller/engines/client.js';
import { listen } from '../../src/network/listen.js';
import { exportJobMetrics } from '../../src/runtime/metrics/flink-job-metrics.js';
import { createRestServer } from '../../src/runtime/jobmanager/rest/server.js';
import { startJobManager } from '../../src/runtime/jobmanager/start.js';
import { systemClock } from '../../src/support/clock.js';
import { policyWith } from '../storage/helpers.js';
import { World } from './world.js';

const host = '127.0.0.1';
const token = 'open-sesame';
const PATIENCE = { timeout: 30_000 };

test("the controller's client runs a job, and Flink's routes and the metrics show it", async () => {
  const { jobManager, launch, addTaskManager } = new World(0).startJobManager({ spec: { parallelism: 1 } });
  const registry = new Registry();
  exportJobMetrics(registry, host, () => jobManager.view());
  const server = createRestServer({ jobManager, launch, registry, clock: systemClock, token });
  const address = { host, port: await listen(server, { host, port: 0 }) };
  const taskManager = addTaskManager();
  onTestFinished(async () => {
    await jobManager.close();
    taskManager.kill();
    server.close();
  });
  const get = (path: string) => fetch(`http://${host}:${address.port}${path}`);
  const json = async (path: string) => (await get(path)).json();

  expect(await client.status(address)).toMatchObject({ state: 'standby', revision: 'one' });
  expect(await json('/jobs')).toEqual({ jobs: [] });
  await client.activate(address, { ticket: 1 }, token);
  await client.activate(address, { ticket: 1 }, token);
  await expect.poll(async () => (await client.status(address)).state, PATIENCE).toBe('finished');

  const { jobId, lastCheckpoint } = await client.status(address);
  expect(await json('/v1/jobs/overview')).toMatchObject({
    jobs: [{ jid: jobId, name: 'orders', state: 'FINISHED', tasks: { total: 1, finished: 1 } }],
  });
  expect(await json('/overview')).toMatchObject({ taskmanagers: 1, 'slots-total': 1, 'jobs-finished': 1 });
  expect(await json(`/jobs/${jobId}/status`)).toEqual({ status: 'FINISHED' });
  expect(await json(`/jobs/${jobId}/checkpoints`)).toMatchObject({
    counts: { failed: 0, in_progress: 0 },
    latest: { completed: { external_path: lastCheckpoint!.path }, restored: null },
  });
  expect(await (await get('/metrics')).text()).toContain(
    `flink_jobmanager_job_lastCompletedCheckpointId{host="${host}",job_id="${jobId}",job_name="orders"} ${lastCheckpoint!.id}`,
  );
  const post = (path: string, body: string, type = 'application/json') =>
    fetch(`http://${host}:${address.port}/streamjob/${path}`, {
      method: 'POST',
      body,
      headers: { 'content-type': type, authorization: `Bearer ${token}` },
    });
  const policy = { ...policyWith({ restart: { strategy: 'exponential-delay' } }), ofNewerRelease: true };
  expect((await post('policy', JSON.stringify(policy))).status).toBe(202);
  expect((await post('savepoint', '{"triggerId": "last"}')).status).toBe(202);
  await expect
    .poll(() => client.status(address), PATIENCE)
    .toMatchObject({ policy: digestOfPolicy(policy), triggers: [{ state: 'completed' }] });
  for (const [path, body, error, type] of [
    ['activate', '{}', 'ticket'],
    ['savepoint', '{"triggerId": "../up"}', 'triggerId: must be 1 to 128'],
    ['stop', '{"triggerId": "a", "how": "gently"}', 'how'],
    ['policy', JSON.stringify({ ...policy, checkpoints: {} }), 'checkpoints.interval'],
    ['stop', '{', 'not JSON'],
    ['stop', '{"triggerId": "a", "how": "halt"}', 'Content-Type', 'text/plain'],
  ] as [string, string, string, string?][]) {
    const response = await post(path, body, type);
    expect([response.status, await response.json()]).toEqual([
      400,
      { errors: [expect.stringContaining(error)] },
    ]);
  }

  expect((await get('/healthz')).status).toBe(200);
  for (const [path, status] of Object.entries({
    '/jobs/0/status': 404,
    '/nowhere': 404,
    '/jobs/%/status': 400,
  })) {
    const response = await get(path);
    expect([response.status, await response.json()]).toEqual([status, { errors: [expect.any(String)] }]);
  }
});

test('a job that does not load shows in the status, and a busy port is refused', async () => {
  const folder = await mkdtemp(join(tmpdir(), 'streamjob-jobmanager-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const entry = join(folder, 'job.ts');
  await writeFile(entry, 'export default (;\n');
  const settings = settingsSchema.parse({ job: { entry }, storage: { path: folder } });
  const launch = { name: 'orders', revision: 'one', owner: { id: 'a', description: 'a' }, entry, settings };
  const start = (controlPort: number) =>
    startJobManager({
      launch,
      host,
      restPort: 0,
      controlPort,
      logger: pino({ enabled: false }),
      registry: new Registry(),
    });

  const started = await start(0);
  onTestFinished(() => started.close());
  await expect
    .poll(() => client.status({ host, port: started.restPort }), PATIENCE)
    .toMatchObject({
      state: 'failed',
      failure: { kind: 'input', message: expect.stringContaining('job.ts:1') },
    });
  await expect(start(started.controlPort)).rejects.toThrow(`Port ${started.controlPort} is in use`);
});
