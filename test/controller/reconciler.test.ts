import { describe, expect, test } from 'vitest';
import {
  ApiError,
  CONFIG_MAPS,
  EVENTS,
  PODS,
  REPLICA_SETS,
  SERVICES,
  STREAM_JOBS,
} from '../../src/controller/kubernetes/api/api.js';
import { jobStatus } from './support/job-status.js';
import { CODE, JOB, World } from './support/world.js';

const runningWorld = async () => (await World.start()).runJob();
const parts = ({ api }) =>
  [CONFIG_MAPS, SERVICES, REPLICA_SETS]
    .flatMap((type) => api.all(type))
    .filter(({ metadata }) => metadata.labels?.['streamjob.dev/revision']);
const containerOf = (world) => world.replicaSet('taskmanager').spec.template.spec.containers[0];

describe('a new job', () => {
  test('gets a copy of its code, two Services and a ReplicaSet for each role, and runs', async () => {
    const world = await runningWorld();
    const name = `orders-${world.status.revision}`;
    expect(parts(world)).toMatchObject([
      { metadata: { name }, immutable: true, data: { 'code.job.ts': 'first', 'code.words.ts': 'sibling' } },
      { metadata: { name: `${name}-jobmanager` }, spec: { ports: [{ name: 'control' }] } },
      { metadata: { name }, spec: { clusterIP: 'None' } },
      { metadata: { name: `${name}-jobmanager` }, spec: { replicas: 1 } },
      { metadata: { name: `${name}-taskmanager` }, spec: { replicas: 2 } },
    ]);
    expect(containerOf(world).image).toBe('streamjob:1');
    expect(world.status.phase).toBe('Running');
    expect(world.api.all(EVENTS).map(({ reason }) => reason)).toEqual(['Deploying', 'Running']);
  });

  test('waits for its ConfigMap and then for its entry, saying so', async () => {
    const world = await World.start();
    await world.applyJob();
    expect(world.status.message).toContain('there is no ConfigMap orders-code in the namespace team');
    await world.applyCode({ 'main.ts': '' });
    expect(world.status.message).toContain('has no key job.ts. Its keys are: main.ts');
    expect(parts(world)).toEqual([]);
    await world.applyCode();
    expect(parts(world)).toHaveLength(5);
  });

  test('is refused a storage path that would die with a pod', async () => {
    const world = await World.start();
    await world.applyJob({ storage: { path: '/state' } });
    expect(world.status).toMatchObject({ phase: 'Failed', message: expect.stringContaining('storage.path') });
  });

  test('shows why Kubernetes refuses its parts, and starts once it does not', async () => {
    const world = await World.start();
    await world.applyCode();
    world.api.beforeRequest = (verb, kind) => {
      if (verb === 'apply' && kind === 'Service') throw new ApiError(403, 'exceeded quota: services');
    };
    await world.applyJob();
    expect(world.status.message).toContain('exceeded quota: services');
    world.api.beforeRequest = () => {};
    await world.pass(30_000);
    expect(world.status.message).toBe('Waiting for the JobManager.');
    expect(parts(world)).toHaveLength(5);
  });

  test.each([1, 2, 3, 4, 5, 6, 7])('comes out the same if the operator dies at request %i', async (fatal) => {
    const world = await World.start();
    await world.applyCode();
    let requests = 0;
    world.api.beforeRequest = () => {
      if (requests++ >= fatal) throw new Error('connection lost');
    };
    await world.applyJob();
    expect(parts(world).length).toBeLessThan(4);
    world.api.beforeRequest = () => {};
    await world.restartOperator();
    await world.runJob();
    expect(world.status.phase).toBe('Running');
    expect(parts(world)).toHaveLength(5);
  });
});

describe('a running job', () => {
  test('causes no writes, also under a new operator with another image', async () => {
    const world = await runningWorld();
    const writes = world.recordWrites();
    await world.report({ records: { read: 1_000, late: 0 } });
    await world.restartOperator('streamjob:2');
    await world.pass(120_000);
    expect(writes).toEqual([]);
  });

  test('gets a deleted part back, with the image that it had', async () => {
    const world = await runningWorld();
    await world.restartOperator('streamjob:2');
    await world.api.delete(REPLICA_SETS, world.replicaSet('taskmanager').metadata);
    await world.pass();
    expect(containerOf(world).image).toBe('streamjob:1');
  });

  test.each([
    ['its code', (world) => world.applyCode({ 'job.ts': 'second' })],
    ['its spec', (world) => world.applyJob({ parallelism: 3 })],
  ])('gets a second revision beside it after an edit of %s', async (_, edit) => {
    const world = await runningWorld();
    const before = world.status.revision;
    await edit(world);
    expect(world.status.phase).toBe('Upgrading');
    expect(world.status.revision).toBe(before);
    expect(parts(world)).toHaveLength(10);
  });

  test('runs on when its ConfigMap is deleted', async () => {
    const world = await runningWorld();
    await world.api.delete(CONFIG_MAPS, CODE);
    await world.pass();
    expect(world.status).toMatchObject({
      phase: 'Running',
      message: expect.stringContaining('no ConfigMap'),
    });
    expect(parts(world)).toHaveLength(5);
  });

  test('sees an edit that its watch missed', async () => {
    const world = await runningWorld();
    const edited = world.api.patch(STREAM_JOBS, JOB, { spec: { parallelism: 3 } });
    world.api.forgetHistory();
    await edited;
    await world.pass();
    expect(world.api.all(REPLICA_SETS).at(-1).spec.replicas).toBe(3);
  });

  test.each([
    ['falls silent', undefined],
    ["is another job's", jobStatus('other', { state: 'finished' })],
  ])('is not called running when the JobManager at its address %s', async (_, answer) => {
    const world = await runningWorld();
    world.jobManager = answer;
    await world.pass();
    expect(world.status.phase).toBe('Restarting');
  });

  test('loses its pods for good when it finishes', async () => {
    const world = await runningWorld();
    await world.report({ state: 'finished' });
    await world.restartOperator();
    await world.pass();
    expect(world.status.phase).toBe('Finished');
    expect(world.api.all(REPLICA_SETS).map(({ spec }) => spec.replicas)).toEqual([0, 0]);
  });

  test('that is deleted and recreated does not take over the parts of its namesake', async () => {
    const world = await runningWorld();
    const before = world.status.revision;
    await world.api.delete(STREAM_JOBS, JOB);
    await world.pass(31_000);
    await world.applyJob();
    expect(world.status.phase).toBe('Pending');
    expect(world.status.revision).not.toBe(before);
  });
});

describe('a pod', () => {
  const backingOff = (terminated) => ({
    ready: false,
    restartCount: 1,
    state: { waiting: { reason: 'CrashLoopBackOff' } },
    lastState: {
      terminated: { startedAt: '2026-01-01T00:00:00Z', finishedAt: '2026-01-01T00:00:01Z', ...terminated },
    },
  });
  const waiting = (reason, message) => ({ ready: false, state: { waiting: { reason, message } } });

  test('that was killed is replaced rather than waited for', async () => {
    const world = await runningWorld();
    await world.setPod('taskmanager', backingOff({ exitCode: 137 }));
    expect(world.api.all(PODS).map(({ metadata }) => metadata.labels['streamjob.dev/role'])).toEqual([
      'jobmanager',
    ]);
  });

  test.each([
    [backingOff({ exitCode: 127, message: 'no such command' }), /exits with code 127.*no such command/],
    [backingOff({ exitCode: 137, reason: 'OOMKilled' }), /runs out of memory/],
    [waiting('ErrImagePull', 'denied'), /image job:1 cannot be pulled.*denied/],
    [waiting('CreateContainerConfigError', 'secret "keys" not found'), /credentialsSecret.*"keys" not found/],
  ])('that cannot start stays, and status says why (%#)', async (container, message) => {
    const world = await World.start();
    await world.applyCode();
    await world.applyJob();
    await world.setPod('jobmanager', container);
    expect(world.status.message).toMatch(message);
    expect(world.api.all(PODS)).toHaveLength(1);
  });
});
