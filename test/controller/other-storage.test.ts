// The same storage.path, which has come to lead to other files.
import { describe, expect, test } from 'vitest';
import { STREAM_JOBS } from '../../src/controller/kubernetes/api/api.js';
import { Cluster } from './support/cluster.js';
import { BUG } from './support/simulated-node.js';

const PATH = 's3://state/orders';
const ENDPOINT = 'http://elsewhere';
const ELSEWHERE = { storage: { path: PATH, s3: { endpoint: ENDPOINT } } };
const NO_RESTARTS = { restart: { attempts: 0 } };

const otherStore = (cluster) => cluster.node.storage(ENDPOINT + PATH).store.objects;
const copyOf = (cluster) => new Map(cluster.storage.store.objects);
const logIn = (objects) => [...objects.keys()].filter((key) => key.startsWith('log/'));
const untilNoPods = (cluster) => cluster.until(() => cluster.pods().length === 0);
const untilHeldBack = (cluster) =>
  cluster.until(() => ['StateMissing', 'StoragePathChanged'].includes(cluster.reason));

function fill(objects, copy) {
  objects.clear();
  for (const [key, bytes] of copy) objects.set(key, bytes);
}

const RESTS = {
  suspended: (cluster, spec = {}) => cluster.apply({ ...NO_RESTARTS, ...spec, suspend: true }),
  stopped: (cluster) => cluster.jobManager.stop({ triggerId: 'by-hand', how: 'savepoint' }),
  failed: (cluster) => cluster.node.workers.at(-1).failTasks(BUG),
  finished: (cluster) => cluster.untilPhase('Finished'),
};

/** Starts a job, and keeps a copy of its storage from some checkpoints earlier. */
async function restingCluster(rest: keyof typeof RESTS) {
  const cluster = await Cluster.running(NO_RESTARTS, rest === 'finished' ? 6 : undefined);
  const olderCopy = copyOf(cluster);
  await cluster.commitsMore();
  await RESTS[rest](cluster);
  await untilNoPods(cluster);
  return { cluster, olderCopy };
}

async function expectUntouched(cluster, spec, message) {
  const before = logIn(otherStore(cluster));
  await cluster.apply({ ...ELSEWHERE, ...spec });
  await untilHeldBack(cluster);
  await cluster.pass(2_000);
  expect(cluster.status.message).toContain(message);
  expect(logIn(otherStore(cluster))).toEqual(before);
}

describe.each(['suspended', 'stopped', 'failed', 'finished'] as const)('a %s job', (rest) => {
  test('does not start empty, not even with restore.dropState', async () => {
    const { cluster } = await restingCluster(rest);
    await expectUntouched(cluster, { restore: { dropState: true } }, 'is not found at storage.path');
  });

  test('does not start from an older copy, but from a whole one', async () => {
    const { cluster, olderCopy } = await restingCluster(rest);
    const { lastCheckpoint } = cluster.status;
    fill(otherStore(cluster), olderCopy);
    await expectUntouched(cluster, {}, 'only an older copy');
    expect(cluster.status.lastCheckpoint.id).toBeGreaterThanOrEqual(lastCheckpoint.id);

    // If there is a revision to return to, the job has continued under its old settings.
    if (cluster.reason === 'StoragePathChanged')
      await RESTS.suspended(cluster).then(() => untilNoPods(cluster));
    fill(otherStore(cluster), copyOf(cluster));
    await cluster.apply({ ...ELSEWHERE, restartNonce: 1 });
    await cluster.until(
      () => cluster.status.rollout.activation && cluster.status.settings.storage.s3.endpoint,
    );
  });
});

test("a job does not go on from another job's newer state", async () => {
  const { cluster } = await restingCluster('failed');
  await cluster.apply({ ...ELSEWHERE }, 'other');
  await cluster.until(() => cluster.job('other').status.lastCheckpoint);
  await cluster.apply({ ...ELSEWHERE, suspend: true }, 'other');
  await untilNoPods(cluster);
  await expectUntouched(cluster, {}, "holds another job's state");
});

test('a restore.from that has acted does not act again in other storage', async () => {
  const cluster = await Cluster.running(NO_RESTARTS);
  cluster.jobManager.savepoint({ triggerId: 'early' });
  await cluster.until(() => cluster.status.lastSavepoint);
  const restore = { from: cluster.status.lastSavepoint.path };
  await cluster.apply({ ...NO_RESTARTS, restore });
  await cluster.until(() => cluster.status.restoredFrom && !cluster.status.rollout.next);
  await cluster.pass(2_000);
  RESTS.failed(cluster);
  await untilNoPods(cluster);
  await expectUntouched(cluster, { restore }, 'is not found at storage.path');
});

test('a restore into other storage that fails, and is then taken out, leads to no empty start', async () => {
  const { cluster } = await restingCluster('failed');
  const { ticket } = cluster.status.rollout.stored;
  await cluster.apply({ ...ELSEWHERE, restore: { from: 's3://state/nothing' } });
  await cluster.until(() => cluster.status.phase === 'Failed' && cluster.status.rollout.tickets > ticket);
  await untilNoPods(cluster);
  await cluster.apply(ELSEWHERE);
  await untilHeldBack(cluster);
});

test('a running job is not moved to a copy that lacks only the checkpoint of its stop', async () => {
  const checkpoints = { interval: '1h' };
  const cluster = await Cluster.start();
  await cluster.apply({ checkpoints });
  await cluster.untilPhase('Running');
  cluster.jobManager.savepoint({ triggerId: 'before-copy' });
  await cluster.until(() => cluster.status.lastSavepoint);
  await cluster.pass(1_000);
  fill(otherStore(cluster), copyOf(cluster));

  await expectUntouched(cluster, { checkpoints }, 'only an older copy');
  await cluster.untilPhase('Running');
  cluster.expectExactlyOnce();
});

test('a suspended job whose settings are unchanged waits until its files are back', async () => {
  const { cluster, olderCopy } = await restingCluster('suspended');
  const wholeCopy = copyOf(cluster);
  fill(cluster.storage.store.objects, olderCopy);
  // A new retention wakes a JobManager, which must not take the fence either.
  await RESTS.suspended(cluster, { checkpoints: { interval: '1s', retain: { count: 2 } } });
  await cluster.until(() => cluster.pods().length > 0);
  await cluster.pass(2_000);
  await cluster.apply(NO_RESTARTS);
  await untilHeldBack(cluster);
  expect(logIn(copyOf(cluster))).toEqual(logIn(olderCopy));

  fill(cluster.storage.store.objects, wholeCopy);
  await cluster.goesOnExactlyOnce();
});

test('a job that came to rest under the first release is protected too', async () => {
  const { cluster, olderCopy } = await restingCluster('failed');
  const { metadata, status } = cluster.job();
  const released = { ...status, rollout: { ...status.rollout, stored: undefined } };
  await cluster.api.apply(STREAM_JOBS, { metadata, status: JSON.parse(JSON.stringify(released)) }, 'status');
  await cluster.until(() => cluster.status.rollout.stored && !cluster.status.rollout.stored.logId);
  fill(otherStore(cluster), olderCopy);
  await expectUntouched(cluster, {}, 'only an older copy');
  await cluster.apply({});
  await cluster.goesOnExactlyOnce();
});

test('a running job whose new JobManager finds its storage emptied is reported', async () => {
  const cluster = await Cluster.running();
  await cluster.node.kill(cluster.pods('jobmanager')[0]);
  cluster.storage.store.objects.clear();
  await cluster.until(() => cluster.warnings.some(({ reason }) => reason === 'StateLost'));
});
