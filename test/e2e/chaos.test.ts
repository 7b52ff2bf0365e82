// This test injects random kills, freezes and S3 outages into plain processes. Unlike cluster/chaos.test.ts,
// it can freeze a process, and keeps one TaskManager alive throughout to watch its memory.
import { randomInt } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFailed, onTestFinished, test, vi } from 'vitest';
import { JOB_ROUTES } from '../../src/rest/job-status.js';
import { POD_PORTS } from '../../src/config/pods/pod-ports.js';
import { settingsSchema } from '../../src/config/spec/spec.js';
import { eventually, ROOT, tempFolder } from '../support/cli.js';
import { createBucket, S3_KEYS, s3Endpoint } from '../support/s3.js';
import { startOutageProxy } from './chaos/outage-proxy.js';
import { expectExactOutput, jobParams, PARALLELISM } from './chaos/output.js';
import { startRole } from './chaos/role.js';

const FAULTS = Number(process.env.CHAOS_FAULTS ?? 10);
const SEED = Number(process.env.CHAOS_SEED ?? randomInt(2 ** 31));
/** On a busy machine, a new process alone can take half a minute. */
const PATIENCE = { timeout: 180_000, interval: 100 };
const TOKEN = 'chaos-token';

const fault = fc.record({
  kind: fc.constantFrom('kill', 'kill', 'freeze', 'refusing', 'losing answers'),
  victim: fc.nat(5),
  // The longest fault lasts long enough for a TaskManager to be declared lost.
  durationMs: fc.constantFrom(100, 200, 300, 500, 800, 1_200, 2_000, 6_500),
  // Some faults strike in the middle of the recovery from the previous one.
  awaitsRecovery: fc.constantFrom(true, true, false),
  pauseMs: fc.nat(400),
});

async function startJob(bucket: string, endpoint: string) {
  const settings = settingsSchema.parse({
    job: { entry: 'job.ts', params: jobParams(bucket, 5_000) },
    parallelism: PARALLELISM,
    taskManager: { spares: 1 },
    storage: { path: `s3://${bucket}/state`, s3: { endpoint } },
    checkpoints: { interval: '300ms' },
    restart: { attempts: 1_000_000, delay: 0 },
  });
  const entry = join(ROOT, 'test/e2e/chaos/job.ts');
  const launch = {
    name: 'chaos',
    revision: 'one',
    owner: { id: 'chaos', description: 'chaos' },
    entry,
    settings,
  };
  const flags = ['--launch', join(tempFolder({ 'launch.json': JSON.stringify(launch) }), 'launch.json')];
  const env = { ...S3_KEYS, STREAMJOB_TOKEN: TOKEN };

  const subnet = `127.${randomInt(1, 255)}.${randomInt(255)}`;
  const jobManager = startRole('jobmanager', `${subnet}.1`, ['jobmanager', ...flags], env);
  const workerArgs = ['taskmanager', ...flags, '--jobmanager', `${subnet}.1:${POD_PORTS.control}`];
  const workers = [2, 3, 4].map((host) =>
    startRole(`taskmanager-${host}`, `${subnet}.${host}`, workerArgs, env),
  );

  const call = (route: string, body?: object) =>
    fetch(`http://${subnet}.1:${POD_PORTS.rest}${route}`, {
      ...(body && { method: 'POST', body: JSON.stringify(body) }),
      headers: { Authorization: `Bearer ${TOKEN}`, 'Content-Type': 'application/json' },
      signal: AbortSignal.timeout(10_000),
    });
  // In a cluster, the Lease activates each new JobManager.
  const activating = setInterval(() => void call(JOB_ROUTES.activate, { ticket: 1 }).catch(() => {}), 200);
  onTestFinished(() => clearInterval(activating));

  const status = async () => (await call(JOB_ROUTES.status)).json();
  async function recovered() {
    const since = Date.now();
    await vi.waitFor(
      async () => expect((await status()).lastCheckpoint.time).toBeGreaterThan(since),
      PATIENCE,
    );
  }
  async function stop() {
    await eventually(async () => {
      await call(JOB_ROUTES.stop, { triggerId: 'end', how: 'savepoint' });
      return (await status()).state === 'stopped';
    });
  }
  return { jobManager, workers, status, recovered, stop };
}

test(
  'no record is lost or repeated, and memory stays flat',
  { timeout: 300_000 + FAULTS * 20_000 },
  async () => {
    const bucket = await createBucket();
    const proxy = await startOutageProxy(s3Endpoint());
    const job = await startJob(bucket, proxy.endpoint);
    // The first TaskManager is frozen but never killed, so that a leak has time to show in it.
    const [survivor, ...others] = job.workers;
    const mortals = [job.jobManager, ...others];
    const roles = [survivor, ...mortals];
    onTestFailed(() => {
      for (const role of roles) console.error(`${role.name}:\n${role.logs().slice(-3_000)}`);
      console.error(`CHAOS_SEED=${SEED} CHAOS_FAULTS=${FAULTS} gives the same faults.`);
    });

    await job.recovered();
    const memoryMb = [];
    for (const planned of fc.sample(fault, { seed: SEED, numRuns: FAULTS, unbiased: true })) {
      const { kind, victim, durationMs } = planned;
      if (kind === 'kill') await mortals[victim % mortals.length].kill();
      else if (kind === 'freeze') await roles[victim % roles.length].freeze(durationMs);
      else await proxy.outage(kind, durationMs);

      if (planned.awaitsRecovery) await job.recovered();
      await delay(planned.pauseMs);
      expect(roles.filter((role) => !role.isAlive()).map(({ name }) => name)).toEqual([]);
      memoryMb.push(survivor.memoryMb());
    }
    await job.recovered();
    await job.stop();
    // The status is read first, since checking the rows takes long enough for the idle connection to be
    // closed.
    const { restarts } = await job.status();

    const records = await expectExactOutput(bucket);

    const [early, late] = [memoryMb.slice(0, FAULTS / 2), memoryMb.slice(FAULTS / 2)].map((half) =>
      Math.max(...half),
    );
    console.log(
      `Seed ${SEED}: ${FAULTS} faults, ${restarts} restarts, ${records} records, each once. ` +
        `One TaskManager's peak memory: ${early.toFixed(0)} MB in the first half, ${late.toFixed(0)} MB in the second.`,
    );
    expect(late).toBeLessThan(early + 100);
  },
);
