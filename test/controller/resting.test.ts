// Jobs that do not run: suspended, stopped, finished, failed and deleted.
import { describe, expect, test } from 'vitest';
import { CONFIG_MAPS, REPLICA_SETS, SERVICES } from '../../src/controller/kubernetes/api/api.js';
import { Cluster, withParams } from './support/cluster.js';
import { BUG } from './support/simulated-node.js';

const untilNoPods = (cluster) => cluster.until(() => cluster.pods().length === 0);
const untilGone = (cluster, ms?) => cluster.until(() => !cluster.job(), ms);
const keeping = (retain) => ({ checkpoints: { interval: '1s', retain } });

async function failedCluster(spec = {}) {
  const cluster = await Cluster.running({ restart: { attempts: 0 }, ...spec });
  await cluster.commitsMore();
  cluster.node.workers[0].failTasks(BUG);
  await untilNoPods(cluster);
  return cluster;
}

test('conditions and observedGeneration are right in a job that is created suspended, resumed and broken', async () => {
  const cluster = await Cluster.start();
  const expectState = (phase, conditions, observedGeneration) => {
    expect(cluster.conditions).toEqual(conditions);
    const each = { observedGeneration };
    expect(cluster.status).toMatchObject({ phase, observedGeneration, conditions: [each, each, each] });
  };
  const restart = { attempts: 1, delay: '3s' };
  await cluster.apply({ restart, suspend: true });
  await cluster.pass(2_000);
  expectState('Suspended', [], 1);
  expect(cluster.node.history).toEqual([]);

  await cluster.apply({ restart });
  expectState('Pending', ['Progressing'], 2);
  await cluster.commitsMore();
  expectState('Running', ['Ready'], 2);

  cluster.node.workers[0].failTasks(BUG);
  await cluster.untilPhase('Restarting');
  expectState('Restarting', ['Progressing', 'Degraded'], 2);
  await cluster.commitsMore();
  cluster.node.workers[0].failTasks(BUG);
  await untilNoPods(cluster);
  expectState('Failed', ['Degraded'], 2);
  expect(cluster.status.message).toContain(BUG.message);
});

describe('a suspended job', () => {
  test.each([
    ['as it was', {}, 'Running'],
    ['with another spec', { image: 'job:2' }, 'Running'],
    ['as it was if the other spec fails', withParams({ fails: 'running' }), 'RolledBack'],
    ['as it was if the other spec is refused', withParams({ uid: 'other' }), 'UpgradeRefused'],
  ])('has a savepoint and no pods, and resumes %s', async (_, spec, reason) => {
    const cluster = await Cluster.running();
    await cluster.apply({ suspend: true });
    await untilNoPods(cluster);
    const [path] = cluster.storage.folders('savepoints');
    expect(cluster.status).toMatchObject({ phase: 'Suspended', parallelism: 0, lastSavepoint: { path } });

    await cluster.apply({ ...spec, suspend: true });
    await cluster.pass(5_000);
    expect(cluster.node.history).toHaveLength(3);
    await cluster.apply(spec);
    await cluster.goesOnExactlyOnce();
    expect([cluster.reason, cluster.status.restoredFrom.path]).toEqual([reason, path]);
  });

  test('whose savepoint fails stops all the same, with a warning', async () => {
    const cluster = await Cluster.running();
    cluster.node.workers[0].onTrigger = 'decline';
    await cluster.apply({ suspend: true });
    await untilNoPods(cluster);
    expect(cluster.warnings).toMatchObject([
      { reason: 'NoSavepoint', message: expect.stringContaining('disk is full') },
    ]);
    await cluster.apply({});
    await cluster.goesOnExactlyOnce();
  });

  test.each([0, 600, 900])('can have been %i ms into an upgrade', async (ms) => {
    const cluster = await Cluster.running();
    cluster.lagMs = () => 30;
    await cluster.apply({ image: 'job:2' });
    await cluster.pass(ms);
    await cluster.apply({ image: 'job:2', suspend: true });
    await cluster.untilPhase('Suspended');
    await untilNoPods(cluster);
    await cluster.apply({ image: 'job:2' });
    await cluster.goesOnExactlyOnce();
    expect(cluster.status.settings.image).toBe('job:2');
  });

  test('is woken to delete what has grown too old, and then left alone', async () => {
    const policy = keeping({ count: 5, maxAge: '1m' });
    const cluster = await Cluster.running(policy);
    await cluster.apply({ ...policy, suspend: true });
    await untilNoPods(cluster);
    expect(cluster.storage.folders('checkpoints').length).toBeGreaterThan(1);
    await cluster.pass(90_000);
    expect(cluster.storage.folders('checkpoints')).toHaveLength(1);
    expect(cluster.node.history.slice(3).join()).not.toContain('taskmanager');

    cluster.writes.length = 0;
    await cluster.pass(30_000);
    expect([cluster.status.phase, cluster.pods(), cluster.writes]).toEqual(['Suspended', [], []]);
  });
});

test('a job that is stopped by hand stays so until its spec changes', async () => {
  const cluster = await Cluster.running();
  cluster.jobManager.stop({ triggerId: 'by-hand', how: 'savepoint' });
  await untilNoPods(cluster);
  await cluster.pass(5_000);
  expect(cluster.status).toMatchObject({ phase: 'Suspended', lastSavepoint: {} });
  await cluster.apply({ restartNonce: 1 });
  await cluster.goesOnExactlyOnce();
});

describe('a failed job', () => {
  test.each([
    ['a nonce', { restart: { attempts: 0 }, restartNonce: 1 }],
    ['another restart policy', { restart: { attempts: 1 } }],
  ])('keeps its state, and %s starts it again', async (_, spec) => {
    const cluster = await failedCluster();
    await cluster.apply(spec);
    await cluster.goesOnExactlyOnce();
    expect(cluster.status).toMatchObject({ restarts: 0, restoredFrom: {} });
  });

  test('takes up a new retention, and stays failed', async () => {
    const cluster = await failedCluster();
    await cluster.apply({ restart: { attempts: 0 }, ...keeping({ count: 1 }) });
    await cluster.until(() => cluster.storage.folders('checkpoints').length === 1);
    await untilNoPods(cluster);
    expect(cluster.status).toMatchObject({ phase: 'Failed', message: expect.stringContaining(BUG.message) });
  });

  test('does not start empty on another server, and goes on once the address is right again', async () => {
    const cluster = await failedCluster();
    await cluster.apply({ storage: { path: 's3://state/orders', s3: { endpoint: 'http://elsewhere' } } });
    await cluster.pass(30_000);
    expect([cluster.reason, cluster.jobManager.status().state]).toEqual(['StateMissing', 'standby']);
    await cluster.apply({});
    await cluster.goesOnExactlyOnce();
  });

  test('starts empty on another server if asked to', async () => {
    const cluster = await failedCluster();
    const storage = { path: 's3://state/orders', s3: { endpoint: 'http://elsewhere' } };
    await cluster.apply({ storage });
    await cluster.until(() => cluster.reason === 'StateMissing');
    await cluster.apply({ storage, upgrade: { mode: 'stateless' }, restartNonce: 1 });
    await cluster.untilPhase('Running');
    expect(cluster.status.restoredFrom).toBeUndefined();
  });

  test('is known as such even if its JobManager is lost before the operator looks', async () => {
    const cluster = await Cluster.running({ restart: { attempts: 0 } });
    const { jobManager } = cluster;
    cluster.lagMs = (source) => (source === 'JobManager' ? 1_500 : 0);
    cluster.node.workers[0].failTasks(BUG);
    await cluster.until(() => jobManager.status().state === 'failed');
    await cluster.node.kill(cluster.pods('jobmanager')[0]);
    await cluster.untilPhase('Failed');
    expect(cluster.status.message).toContain(BUG.message);
  });
});

test('a finished job can be edited, suspended and deleted', async () => {
  const cluster = await Cluster.running({}, 4);
  await cluster.untilPhase('Finished');
  await cluster.apply({ image: 'job:2' });
  await cluster.untilPhase('Finished');
  await cluster.apply({ image: 'job:2', suspend: true });
  expect(cluster.status.phase).toBe('Suspended');
  await cluster.delete();
  await untilGone(cluster, 1_000);
  expect(cluster.storage.committed).toEqual(cluster.storage.allRecords);
  expect(cluster.warnings).toEqual([]);
});

describe('a deleted job', () => {
  test('takes a last savepoint, from which its namesake goes on', async () => {
    const cluster = await Cluster.running();
    await cluster.delete();
    await untilGone(cluster, 3_000);
    const savepoints = cluster.storage.folders('savepoints');
    await cluster.apply({});
    await cluster.goesOnExactlyOnce();
    expect([cluster.status.restoredFrom.path]).toEqual(savepoints);
    expect(cluster.warnings).toEqual([]);
  });

  test.each([false, true])(
    'leaves only that savepoint if onCancel is off (suspended: %s)',
    async (suspend) => {
      const policy = keeping({ onCancel: false });
      const cluster = await Cluster.running(policy);
      await cluster.apply({ ...policy, suspend });
      await cluster.pass(3_000);
      await cluster.delete();
      await untilGone(cluster, 5_000);
      expect(cluster.storage.folders('checkpoints')).toEqual([]);
      await cluster.apply({ restore: { from: cluster.storage.folders('savepoints').at(-1) } });
      await cluster.goesOnExactlyOnce();
    },
  );

  test.each([
    [
      'its storage is broken',
      31_000,
      ['RetentionFailing', 'NoSavepoint'],
      (cluster) => (cluster.storage.store.hook = () => Promise.reject(new Error('Access denied'))),
    ],
    [
      'its namespace takes its pods first',
      1_000,
      ['NoSavepoint'],
      async ({ api }) => {
        for (const type of [REPLICA_SETS, SERVICES, CONFIG_MAPS]) {
          for (const { metadata } of api.all(type)) void api.delete(type, metadata);
        }
      },
    ],
  ])(
    'goes in bounded time if %s, keeping its snapshots and warning',
    async (_, boundMs, reasons, breakIt) => {
      const cluster = await Cluster.running(keeping({ onCancel: false }));
      void cluster.delete();
      await breakIt(cluster);
      await untilGone(cluster, boundMs);
      expect(cluster.warnings.map(({ reason }) => reason)).toEqual(reasons);
      expect(cluster.storage.folders('checkpoints')).not.toEqual([]);
    },
  );
});
