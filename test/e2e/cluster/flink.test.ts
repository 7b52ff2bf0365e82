// These tests take one Flink job through its lifecycle in order. Each read of its output checks that every
// number is there once.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createBucket, deleteObject, listKeys, S3_KEYS } from '../../support/s3.js';
import { FlinkJob } from './support/flink-job.js';
import { inOperator } from './support/install-operator.js';
import { apply, killContainer, kubectl, restrictedNamespace } from './support/kubectl.js';
import { until } from './support/stamped-job.js';
import { Team } from './support/team-namespace.js';
import { eventually, reaches } from './support/team.js';

const KEYS = 10;
const SAVEPOINTS_KEPT = 2;
const SPEC = {
  jobManager: { resources: { requests: { memory: '768Mi' } } },
  taskManager: { slots: 2, resources: { requests: { memory: '1280Mi' } } },
  savepoints: { retain: { count: SAVEPOINTS_KEPT } },
  flinkConfiguration: {
    'env.java.default-opts.all': '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC',
    'high-availability.kubernetes.leader-election.retry-period': '1s',
  },
};
const SAVEPOINT = { path: expect.stringContaining('/state/savepoints/') };

let team: Team;
let job: FlinkJob;
let hasFailed = false;

const namesOf = (objects) => objects.map(({ metadata }) => metadata.name);
const folderOf = (path) => path.replace(`s3://${team.bucket}/`, '');

/** Waits until the applied spec runs and has committed new records. */
async function settles() {
  const [{ metadata }] = await team.list('streamjobs');
  const ready = expect.objectContaining({ type: 'Ready', status: 'True' });
  const status = await reaches(team, {
    observedGeneration: metadata.generation,
    conditions: expect.arrayContaining([ready]),
  });
  return { status, records: await job.continues() };
}

/** Each test depends on the earlier ones, so after a failure the rest fail at once. */
function step(name: string, act: () => Promise<void>) {
  test(name, async ({ onTestFailed }) => {
    expect(hasFailed, 'an earlier step has failed').toBe(false);
    onTestFailed(async () => {
      hasFailed = true;
      console.error((await team.status()).message, await team.report());
    });
    await act();
  });
}

beforeAll(async () => {
  team = new Team(await createBucket());
  job = new FlinkJob(team, KEYS);
  await apply(restrictedNamespace(team.namespace));
  await team.applyKeys();
});

afterAll(() => kubectl('delete', 'namespace', team.namespace, '--wait=false'));

test('kubectl rejects fields that do not apply to the engine', async () => {
  const refuses = (spec, message) => expect(job.apply(spec)).rejects.toThrow(message);
  await refuses({ image: undefined }, 'image is missing');
  await refuses({ job: { entry: 'job.jar', params: { a: 'b' } } }, 'job.params is not for engine flink');
  await refuses({ checkpoints: { retain: { maxAge: '1d' } } }, 'maxAge is not for engine flink');
  await refuses({ storage: { path: 'hdfs://name/state' } }, 's3:// or s3a:// path for engine flink');
  await refuses({ engine: 'node' }, 'job.args is only for engine flink');
  expect(await team.list('streamjobs')).toEqual([]);
});

describe('a Flink job', () => {
  step('starts, and status counts the restarts of its policy', async () => {
    await job.apply({ ...SPEC, job: job.withArguments('--version', 'first', '--fail-attempts', '2') });
    await settles();
    await reaches(team, {
      phase: 'Running',
      restarts: 2,
      lastCheckpoint: { path: expect.stringMatching(/chk-\d+$/) },
    });
  });

  step("serves Flink's UI and metrics, and L18: shows its key nowhere", async () => {
    const [leader, worker, run] = [await job.leader(), await job.worker(), await job.runId()];
    expect(await job.get(leader, 8081, '/index.html')).toContain('Apache Flink Web Dashboard');
    expect(await job.get(leader, 9249, '/metrics')).toContain('flink_jobmanager_job_numRestarts');
    expect(await job.get(worker, 9249, '/metrics')).toContain('flink_taskmanager_job_task_numRecordsIn');

    const routes = ['config', 'environment', 'log'].map((name) => `/jobmanager/${name}`);
    routes.push('/streamjob/status', `/jobs/${run}/config`, `/jobs/${run}/jobmanager/config`);
    const views = await Promise.all([
      team.kubectl('get', 'streamjobs,configmaps,replicasets,pods,events', '-o', 'json'),
      team.kubectl('logs', '-l', 'streamjob.dev/job', '--all-containers', '--tail=-1'),
      inOperator('logs', 'deployment/streamjob-operator'),
      ...routes.map((route) => job.get(leader, 8081, route)),
    ]);
    expect(views[1]).toContain('s3.secret-key');
    expect(views.filter((view) => view.includes(S3_KEYS.AWS_SECRET_ACCESS_KEY))).toEqual([]);
  });

  step('takes a savepoint for a StreamJobSavepoint', async () => {
    const request = { kind: 'StreamJobSavepoint', metadata: { name: 'now' }, spec: { jobName: 'job' } };
    await team.apply({ apiVersion: 'streamjob.dev/v1', ...request });
    await team.kubectl('wait', '--for=condition=Complete', 'sjsp/now', '--timeout=60s');
    const [{ status }] = await team.list('streamjobsavepoints');
    expect(await listKeys(team.bucket, folderOf(status.path))).toContain(
      `${folderOf(status.path)}/_metadata`,
    );
    await reaches(team, { lastSavepoint: { path: status.path } });
  });

  step('keeps running when the jar of an upgrade is missing', async () => {
    const run = await job.runId();
    await team.patchJob({ job: { entry: '/opt/flink/usrlib/missing.jar' } });
    await reaches(team, { message: expect.stringMatching(/no jar.*missing\.jar/s) });
    await job.continues();
    expect(await job.runId()).toBe(run);
  });

  step('is upgraded with a savepoint, though the operator dies as it requests the stop', async () => {
    const leader = await job.leader();
    const [operator] = JSON.parse(await inOperator('get', 'pods', '-o', 'json')).items;
    await team.patchJob({ job: job.withArguments('--version', 'second') });
    await until('the stop has been asked for', async () => {
      const { triggers } = JSON.parse(await job.get(leader, 8081, '/streamjob/status'));
      return triggers.length > 1;
    });
    await killContainer(operator);

    const { status, records } = await settles();
    expect(status).toMatchObject({ restarts: 0, lastSavepoint: SAVEPOINT });
    expect(status.restoredFrom.path).toBe(status.lastSavepoint.path);
    expect(records.at(-1)).toMatchObject({ version: 'second' });

    // Flink's TaskManager logs this as it begins to listen.
    const log = await team.kubectl('logs', records.at(-1).pod, '--timestamps');
    const upAt = Date.parse(/^(\S+) .*(?:Remoting started|Actor system started)/m.exec(log)[1]);
    expect(upAt).toBeLessThan(records.findLast(({ version }) => version === 'first').time);
  });

  step('is rescaled', async () => {
    await team.kubectl('scale', 'sj', 'job', '--replicas=2');
    const { status, records } = await settles();
    expect(status).toMatchObject({ parallelism: 2, restoredFrom: SAVEPOINT });
    const { vertices } = JSON.parse(await job.get(await job.leader(), 8081, `/jobs/${await job.runId()}`));
    expect(vertices.at(-1)).toMatchObject({ parallelism: 2 });
    expect(records.at(-1)).toMatchObject({ version: 'second' });
  });

  step('is rolled back from a revision that fails', async () => {
    await team.patchJob({ job: job.withArguments('--version', 'broken', '--fail-attempts', '1000') });
    await reaches(team, { phase: 'Running', message: expect.stringMatching(/rolled back.*a bug of ours/s) });
    expect((await job.continues()).at(-1)).toMatchObject({ version: 'second' });
  });

  step('is upgraded from its last checkpoint', async () => {
    await team.patchJob({
      job: job.withArguments('--version', 'third'),
      jobManager: { replicas: 2 },
      upgrade: { mode: 'last-state' },
    });
    const { status, records } = await settles();
    expect(status.restoredFrom.path).toMatch(/\/state\/flink\/checkpoints\/\w+\/chk-\d+$/);
    expect(records.at(-1)).toMatchObject({ version: 'third' });
  });

  step("continues in the same run when the pod of Flink's leader is lost", async () => {
    const [run, leader] = [await job.runId(), await job.flinkLeader()];
    await job.kill(leader);
    await team.kubectl('delete', 'pod', leader, '--force');
    await job.continues();
    expect(await job.flinkLeader()).not.toBe(leader);
    await settles();
    expect(await job.runId()).toBe(run);
  });

  step("L6: continues from its newest checkpoint when Flink's ConfigMaps are deleted", async () => {
    const { lastCheckpoint } = await team.status();
    const run = await job.runId();
    await team.kubectl('delete', 'configmap', `${run}-cluster-config-map`, `${run}-${run}-config-map`);
    const { restoredFrom } = await reaches(team, { restoredFrom: { path: expect.stringContaining(run) } });
    expect(restoredFrom.id).toBeGreaterThanOrEqual(lastCheckpoint.id);
    await settles();
  });

  step('is suspended with a savepoint, and keeps no more savepoints than configured', async () => {
    const before = (await team.status()).lastSavepoint.path;
    await team.patchJob({ suspend: true });
    const { lastSavepoint } = await reaches(team, { phase: 'Suspended' });
    expect(lastSavepoint.path).not.toBe(before);
    await eventually(async () => expect(await team.pods('taskmanager')).toEqual([]));
    expect(await job.records()).toEqual(await job.stampsIn('out'));
    await eventually(async () => {
      const keys = await listKeys(team.bucket, 'state/savepoints/');
      const files = keys.filter((key) => !key.endsWith('/'));
      expect(new Set(files.map((key) => key.split('/')[2])).size).toBe(SAVEPOINTS_KEPT);
    });
  });

  step('resumes from that savepoint', async () => {
    const { lastSavepoint } = await team.status();
    await team.patchJob({ suspend: false, jobManager: { replicas: 1 } });
    expect((await settles()).status.restoredFrom.path).toBe(lastSavepoint.path);
  });

  step('fails rather than start from less than its newest state, until restore.from says where', async () => {
    const { lastSavepoint: older } = await team.status();
    await team.patchJob({ suspend: true });
    const { lastSavepoint: newest } = await reaches(team, { phase: 'Suspended' });
    const records = await job.records();
    expect(records).toEqual(await job.stampsIn('out'));
    await deleteObject(team.bucket, `${folderOf(newest.path)}/_metadata`);
    await team.patchJob({ suspend: false });
    await reaches(team, {
      phase: 'Failed',
      message: expect.stringContaining(`unknown: ${newest.path} is gone`),
    });
    expect(await job.stampsIn('out')).toEqual(records);

    // What the resumed run's pod wrote came after the older savepoint, and is written again with the same counts.
    await team.patchJob({ restore: { from: older.path }, job: job.withArguments('--version', 'again') });
    await reaches(team, { phase: 'Running', restoredFrom: { path: older.path } });
    const { number, count } = records.find(({ pod }) => pod === records.at(-1).pod);
    await eventually(async () => {
      const stamps = await job.stampsIn('out');
      expect(stamps.find(({ version }) => version === 'again')).toMatchObject({ number, count });
    });
  });

  step('leaves no ConfigMap and no pod when it is deleted', async () => {
    await team.kubectl('delete', 'sj', 'job', '--timeout=60s');
    await eventually(async () =>
      expect(namesOf(await team.list('configmaps,pods'))).toEqual(['kube-root-ca.crt']),
    );
    expect(await team.kubectl('get', 'events')).not.toContain('NoSavepoint');
  });
});
