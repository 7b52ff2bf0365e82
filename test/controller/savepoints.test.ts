// The operator's side of StreamJobSavepoints and of watched namespaces, on a simulated clock.
import { expect, onTestFinished, test, vi } from 'vitest';
import { PODS, REPLICA_SETS, SECRETS, STREAM_JOBS } from '../../src/controller/kubernetes/api/api.js';
import { createCaches, startCaches } from '../../src/controller/kubernetes/caches.js';
import { tokenManifest } from '../../src/controller/kubernetes/manifests/access.js';
import { partMetadata } from '../../src/controller/kubernetes/manifests/metadata.js';
import { SavepointController, SAVEPOINTS } from '../../src/controller/kubernetes/savepoints/controller.js';
import { systemClock } from '../../src/support/clock.js';
import { createLogger } from '../../src/support/logger.js';
import { MemoryApi } from './support/memory-api.js';

const SAVEPOINT = { id: 7, path: 's3://state/savepoints/7', time: 0 };

async function start(namespaces?: string[]) {
  vi.useFakeTimers();
  const api = new MemoryApi();
  /**
   * This map holds the status of each job's JobManager, by the job's name, which is also its address and
   * revision.
   */
  const answers = new Map();
  const requests = [];
  const jobManagers = {
    status: ({ host }) => Promise.resolve(answers.get(host)),
    async savepoint({ host }, { triggerId }, token) {
      if (token !== `token of ${host}`) throw new Error('401');
      requests.push(triggerId);
      answers.get(host).triggers.push({ triggerId, state: 'pending' });
    },
  } as never;
  const environment = { api, clock: systemClock, logger: createLogger('silent'), namespaces };
  const caches = createCaches(environment, () => {});
  const running = new AbortController();
  await startCaches(caches, running.signal);
  const controller = new SavepointController({ ...environment, caches, clientFor: () => jobManagers });
  controller.start(running.signal);
  onTestFinished(() => {
    running.abort();
    vi.useRealTimers();
  });

  async function addJob(name, phase = 'Running', state = 'running') {
    const metadata = { namespace: 'team', name };
    await api.apply(STREAM_JOBS, { metadata, spec: {} });
    await api.apply(STREAM_JOBS, { metadata, status: { phase, observedGeneration: 1 } }, 'status');
    const job = (await api.get(STREAM_JOBS, metadata)).metadata;
    await api.create(SECRETS, tokenManifest(job, `token of ${name}`));
    const set = partMetadata(job, name, 'jobmanager');
    await api.apply(REPLICA_SETS, { metadata: set, spec: {} });
    const pod = { ...set, ownerReferences: [(await api.get(REPLICA_SETS, set)).metadata] };
    const containerStatuses = [{ name: 'streamjob', state: { running: {} } }];
    await api.apply(PODS, { metadata: pod });
    await api.apply(PODS, { metadata: pod, status: { podIP: name, containerStatuses } }, 'status');
    answers.set(name, { revision: name, state, triggers: [] });
    return answers.get(name);
  }

  /** Returns a function that advances the time, and then reads the status. */
  async function request(jobName, namespace = 'team') {
    const metadata = { namespace, name: `of-${jobName}` };
    await api.apply(SAVEPOINTS, { metadata, spec: { jobName } });
    return async (ms = 1_000) => {
      await vi.advanceTimersByTimeAsync(ms);
      return (await api.get(SAVEPOINTS, metadata)).status;
    };
  }
  return { api, answers, requests, addJob, request };
}

test('asks once under its UID, reports the path, and then leaves it alone', async () => {
  const { api, requests, addJob, request } = await start();
  const job = await addJob('orders');
  const statusAfter = await request('orders');
  expect(await statusAfter(5_000)).toMatchObject({ phase: 'InProgress' });
  Object.assign(job.triggers[0], { state: 'completed', savepoint: SAVEPOINT });
  const status = await statusAfter();
  expect(status).toMatchObject({
    phase: 'Completed',
    path: SAVEPOINT.path,
    conditions: [
      { type: 'Complete', status: 'True' },
      { type: 'Failed', status: 'False' },
    ],
  });

  job.triggers = [];
  expect(await statusAfter(60_000)).toBe(status);
  expect(requests).toEqual([api.all(SAVEPOINTS)[0].metadata.uid]);
});

test('asks again under the same id if the JobManager has lost the request', async () => {
  const { requests, addJob, request } = await start();
  const job = await addJob('orders');
  const statusAfter = await request('orders');
  await statusAfter();
  job.triggers = [];
  await statusAfter();
  expect(requests).toEqual([requests[0], requests[0]]);
});

test("a failure carries the job's own words", async () => {
  const { addJob, request } = await start();
  const job = await addJob('orders');
  const statusAfter = await request('orders');
  await statusAfter();
  Object.assign(job.triggers[0], { state: 'failed', failure: { message: 'The bucket is full.' } });
  expect(await statusAfter()).toMatchObject({
    phase: 'Failed',
    message: 'The savepoint failed: The bucket is full.',
  });
});

test.each([
  ['is missing', undefined, 'Pending', 'JobNotFound'],
  ['is suspended', 'Suspended', 'Failed', 'JobNotRunning'],
  ['never starts', 'Starting', 'Pending', 'TimedOut'],
])('says so if the job %s', async (_case, jobPhase, firstPhase, reason) => {
  const { requests, addJob, request } = await start();
  if (jobPhase) await addJob('orders', jobPhase, 'standby');
  const statusAfter = await request('orders');
  expect(await statusAfter()).toMatchObject({
    phase: firstPhase,
    message: expect.stringContaining('orders'),
  });
  expect((await statusAfter(601_000)).conditions[1]).toMatchObject({
    type: 'Failed',
    status: 'True',
    reason,
  });
  expect(requests).toEqual([]);
});

test('a JobManager that never answers holds up no other savepoint', async () => {
  const { answers, addJob, request } = await start();
  await addJob('frozen');
  answers.set('frozen', new Promise(() => {}));
  await addJob('orders');
  await request('frozen');
  expect(await (await request('orders'))()).toMatchObject({ phase: 'InProgress' });
});

test('only the listed namespaces are served, and listing one anew forgets nothing of another', async () => {
  const { api, addJob, request } = await start(['team', 'other']);
  await addJob('orders');
  await vi.advanceTimersByTimeAsync(1_000);
  const pending = request('orders');
  api.forgetHistory();
  expect(await (await pending)(5_000)).toMatchObject({ phase: 'InProgress' });
  expect(await (await request('orders', 'other'))()).toMatchObject({ phase: 'Pending' });
  expect(await (await request('orders', 'unlisted'))()).toBeUndefined();
});
