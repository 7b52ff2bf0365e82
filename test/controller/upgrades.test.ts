import { describe, expect, test } from 'vitest';
import { CONFIG_MAPS } from '../../src/controller/kubernetes/api/api.js';
import { Cluster, withParams } from './support/cluster.js';
import { BUG, MISSING_IMAGE } from './support/simulated-node.js';

const NEW = { image: 'job:2' };
const podNames = (cluster) => cluster.pods().map(({ metadata }) => metadata.name);
const savepoints = (cluster) => cluster.storage.folders('savepoints');
const timesCommitted = (cluster, record) => cluster.storage.committed.filter((it) => it === record).length;
const holdUpSavepoints = (cluster) => cluster.node.workers.forEach((worker) => (worker.onTrigger = 'ignore'));

describe('an upgrade', () => {
  test('goes on from a savepoint, and the old pods go once it is stable', async () => {
    const cluster = await Cluster.running();
    const old = cluster.status.revision;
    await cluster.apply({ ...NEW, parallelism: 3 });
    expect(cluster.status).toMatchObject({ phase: 'Upgrading', revision: old, parallelism: 2 });
    expect(cluster.conditions).toEqual(['Progressing']);

    await cluster.goesOnExactlyOnce();
    const [path] = savepoints(cluster);
    expect(cluster.status).toMatchObject({
      parallelism: 3,
      restarts: 0,
      settings: NEW,
      lastSavepoint: { path },
      restoredFrom: { path },
    });
    expect(podNames(cluster)).toEqual(Array(4).fill(expect.stringContaining(cluster.status.revision)));
    expect(cluster.warnings).toEqual([]);
  });

  test('back to an earlier spec makes a third revision, and back to the running one does nothing', async () => {
    const cluster = await Cluster.running();
    const names = new Set([cluster.status.revision]);
    for (const spec of [NEW, {}]) {
      await cluster.apply(spec);
      await cluster.goesOnExactlyOnce();
      names.add(cluster.status.revision);
    }
    expect(names.size).toBe(3);

    const pods = podNames(cluster);
    await cluster.apply(NEW);
    await cluster.apply({});
    await cluster.goesOnExactlyOnce();
    expect(podNames(cluster)).toEqual(pods);
    expect(savepoints(cluster)).toHaveLength(2);
  });

  test('in stateless mode starts empty, once', async () => {
    const upgrade = { mode: 'stateless' };
    const cluster = await Cluster.running({ upgrade });
    await cluster.apply({ ...NEW, upgrade });
    await cluster.commitsMore();
    await cluster.node.kill(cluster.pods('jobmanager')[0]);
    await cluster.commitsMore();
    expect(timesCommitted(cluster, 0)).toBe(2);
  });

  test('is not needed for the policy, which the running job takes up', async () => {
    const cluster = await Cluster.running();
    await cluster.apply({
      checkpoints: { interval: '1s', retain: { count: 1 } },
      upgrade: { timeout: '1m' },
    });
    await cluster.pass(5_000);
    expect(cluster.storage.folders('checkpoints')).toHaveLength(1);
    expect(cluster.status.settings.checkpoints.retain.count).toBe(1);
    expect(cluster.node.history).toHaveLength(3);
  });

  test('is not caused by a new operator with other defaults', async () => {
    const cluster = await Cluster.running();
    const values = { taskManager: { slots: 2 }, restart: { attempts: 9 } };
    cluster.restartOperator({ defaultImage: 'streamjob:2', jobDefaults: { origin: 'chart', values } });
    await cluster.goesOnExactlyOnce();
    expect(cluster.status.settings).toMatchObject({
      image: 'streamjob:1',
      taskManager: { slots: 1 },
      restart: { attempts: 9 },
    });
    expect(cluster.node.history).toHaveLength(3);
  });

  test('with stopFirst gets through a quota that has room for one revision, and so does its rollback', async () => {
    const cluster = await Cluster.running();
    cluster.node.podsMax = 3;
    await cluster.apply(NEW);
    await cluster.pass(5_000);
    expect(cluster.status.phase).toBe('Upgrading');

    const upgrade = { stopFirst: true };
    await cluster.apply({ ...NEW, upgrade });
    await cluster.goesOnExactlyOnce();
    for (const params of [{ fails: 'running' }, { uid: 'other' }]) {
      await cluster.apply({ ...withParams(params), upgrade });
      await cluster.goesOnExactlyOnce();
      expect(cluster.status.settings).toMatchObject(NEW);
      expect(cluster.conditions).toEqual(['Degraded']);
    }
  });

  test('goes on from the newest checkpoint if the only JobManager is killed as the spec changes', async () => {
    const cluster = await Cluster.running();
    const newest = cluster.jobManager.status().lastCheckpoint.id;
    await cluster.node.kill(cluster.pods('jobmanager')[0]);
    await cluster.apply(NEW);
    await cluster.goesOnExactlyOnce();
    expect(cluster.status.settings).toMatchObject(NEW);
    expect(cluster.status.restoredFrom.id).toBeGreaterThanOrEqual(newest);
  });

  test('reads its savepoint from storage if the old revision is gone before the operator looks again', async () => {
    const cluster = await Cluster.running();
    const { jobManager } = cluster;
    const [pod] = cluster.pods('jobmanager');
    cluster.lagMs = (source) => (source === 'JobManager' ? 1_000 : 0);
    await cluster.apply(NEW);
    await cluster.until(() => jobManager.status().state === 'stopped');
    await cluster.node.kill(pod);
    cluster.restartOperator();
    await cluster.goesOnExactlyOnce();
    expect([cluster.status.restoredFrom.path]).toEqual(savepoints(cluster));
  });

  test('in last-state mode restores the newest checkpoint and not an older savepoint, also without its ConfigMaps', async () => {
    const cluster = await Cluster.running();
    cluster.jobManager.savepoint({ triggerId: 'by-hand' });
    await cluster.commitsMore();
    await cluster.apply({ ...NEW, upgrade: { mode: 'last-state' } });
    for (const { metadata } of cluster.api.all(CONFIG_MAPS)) await cluster.api.delete(CONFIG_MAPS, metadata);
    await cluster.goesOnExactlyOnce();
    expect(cluster.status.restoredFrom.id).toBeGreaterThan(cluster.status.lastSavepoint.id);
    expect(savepoints(cluster)).toHaveLength(1);
  });

  test('keeps its savepoint for slow pods, though only one is kept and they are taken often', async () => {
    const policy = {
      savepoints: { every: '1s', retain: { count: 1, maxAge: '1s' } },
      upgrade: { stopFirst: true },
    };
    const cluster = await Cluster.running(policy);
    cluster.node.startMs = 10_000;
    await cluster.apply({ ...NEW, ...policy });
    await cluster.until(() => cluster.status.rollout.parked);
    const stoppedAt = cluster.status.lastCheckpoint.id;
    await cluster.goesOnExactlyOnce();
    expect(cluster.status.restoredFrom).toMatchObject({
      id: stoppedAt,
      path: expect.stringContaining('savepoints/'),
    });
  });

  test('whose savepoint hangs holds up no other job, and last-state cuts it short', async () => {
    const cluster = await Cluster.running();
    holdUpSavepoints(cluster);
    await cluster.apply(NEW);
    await cluster.until(() => cluster.reason === 'StoppingOldRevision');
    await cluster.apply({ storage: { path: 's3://state/other' } }, 'other');
    await cluster.until(() => cluster.job('other').status.phase === 'Running', 2_000);
    expect(cluster.reason).toBe('StoppingOldRevision');

    await cluster.apply({ ...NEW, upgrade: { mode: 'last-state' } });
    await cluster.goesOnExactlyOnce();
  });
});

describe('the old revision runs on untouched', () => {
  test.each([
    [
      'a step with state has another uid',
      withParams({ uid: 'other' }),
      'UpgradeRefused',
      /numbers.*dropState/s,
    ],
    ['the new code does not load', withParams({ fails: 'loading' }), 'UpgradeRefused', /job.ts:3/],
    [
      'restore.from names nothing',
      { restore: { from: 'memory://nothing' } },
      'UpgradeRefused',
      /memory:\/\/nothing/,
    ],
    [
      'the state would be left behind',
      { storage: { path: 's3://state/new' } },
      'StoragePathChanged',
      /restore.from/,
    ],
    [
      'the same path is on another server',
      { storage: { path: 's3://state/orders', s3: { endpoint: 'http://elsewhere' } } },
      'StoragePathChanged',
      /storage.s3/,
    ],
  ])('if %s', async (_, spec, reason, message) => {
    const cluster = await Cluster.running();
    const pods = podNames(cluster);
    await cluster.apply(spec);
    await cluster.goesOnExactlyOnce();
    expect(cluster.warnings).toMatchObject([{ reason, message: expect.stringMatching(message) }]);
    expect(cluster.conditions).toEqual(['Degraded']);
    expect(cluster.writes).not.toContain('stop');
    expect(podNames(cluster)).toEqual(pods);

    await cluster.apply({});
    expect(cluster.conditions).toEqual(['Ready']);
  });

  test('if its savepoint times out, and status points to last-state', async () => {
    const checkpoints = { interval: '1s', timeout: '2s', tolerableFailures: 100 };
    const cluster = await Cluster.running({ checkpoints });
    const { revision } = cluster.status;
    holdUpSavepoints(cluster);
    await cluster.apply({ ...NEW, checkpoints });
    await cluster.until(() => cluster.reason === 'SavepointFailed');
    expect(cluster.status).toMatchObject({
      phase: 'Running',
      revision,
      message: expect.stringContaining('last-state'),
    });

    await cluster.apply({ ...NEW, checkpoints, upgrade: { mode: 'last-state' } });
    await cluster.goesOnExactlyOnce();
    expect(cluster.status.settings).toMatchObject(NEW);
  });
});

describe('a rollback', () => {
  test.each(['savepoint', 'last-state', 'stateless'])(
    "in %s mode shows the job's error, and repeats nothing",
    async (mode) => {
      const cluster = await Cluster.running();
      const pods = podNames(cluster);
      await cluster.apply({ ...withParams({ fails: 'running' }), upgrade: { mode } });
      await cluster.goesOnExactlyOnce();
      expect(cluster.status).toMatchObject({ restarts: 0, message: expect.stringContaining(BUG.message) });
      expect([cluster.reason, ...cluster.conditions]).toEqual(['RolledBack', 'Degraded']);
      await cluster.pass(20_000);
      expect(podNames(cluster)).toEqual(pods);
      expect(cluster.node.history).toHaveLength(6);
    },
  );

  test('comes after upgrade.timeout', async () => {
    const cluster = await Cluster.running();
    await cluster.apply({ image: MISSING_IMAGE, upgrade: { stopFirst: true, timeout: '20s' } });
    await cluster.pass(19_000);
    expect(cluster.reason).toBe('ImagePullFailed');
    await cluster.goesOnExactlyOnce();
    expect(cluster.status.message).toMatch(/upgrade.timeout \(20s\).*job:missing cannot be pulled/);
  });

  test('is called off if the new revision turns out to have completed a checkpoint', async () => {
    const cluster = await Cluster.running();
    const first = cluster.status.revision;
    await cluster.apply(NEW);
    await cluster.until(() => cluster.status.rollout.tickets === 2);
    const second = cluster.status.rollout.next.name;
    cluster.lagMs = (source) => (source === 'JobManager' ? 1_900 : 0);
    await cluster.pass(1_500);
    await cluster.apply({});
    expect(cluster.status.phase).toBe('RollingBack');
    await cluster.until(() => cluster.status.revision === second);
    await cluster.goesOnExactlyOnce();
    expect([first, second]).not.toContain(cluster.status.revision);
  });
});

describe('a newer spec', () => {
  test('replaces one whose image is missing, on the first deploy and in an upgrade', async () => {
    const cluster = await Cluster.start();
    for (const image of ['job:1', 'job:2']) {
      await cluster.apply({ image: MISSING_IMAGE });
      await cluster.until(() => cluster.reason === 'ImagePullFailed');
      await cluster.apply({ image });
      await cluster.goesOnExactlyOnce();
      expect(cluster.pods()).toHaveLength(3);
    }
  });

  test.each([0, 500, 700, 1_000])('takes over %i ms into an upgrade', async (ms) => {
    for (const overtaken of [NEW, withParams({ fails: 'running' })]) {
      const cluster = await Cluster.running();
      cluster.lagMs = () => 30;
      await cluster.apply(overtaken);
      await cluster.pass(ms);
      await cluster.apply({ image: 'job:3' });
      await cluster.until(() => cluster.conditions.includes('Ready'));
      await cluster.goesOnExactlyOnce();
      expect(cluster.status.settings.image).toBe('job:3');
      expect(cluster.pods()).toHaveLength(3);
    }
  });
});

describe('restore', () => {
  test('goes back once for each nonce, and taking it out restarts nothing', async () => {
    const cluster = await Cluster.running();
    cluster.jobManager.savepoint({ triggerId: 'by-hand' });
    await cluster.commitsMore();
    const from = savepoints(cluster)[0];
    const later = cluster.storage.committed.at(-1);
    for (const nonce of [1, 2]) {
      await cluster.apply({ restore: { from, nonce } });
      await cluster.commitsMore();
      await cluster.pass(3_000);
      expect(cluster.status.restoredFrom.path).toBe(from);
    }
    const pods = podNames(cluster);
    await cluster.apply({});
    await cluster.commitsMore();
    expect(podNames(cluster)).toEqual(pods);
    expect(timesCommitted(cluster, later)).toBe(3);
  });

  test('with dropState lets a refused upgrade through', async () => {
    const cluster = await Cluster.running();
    await cluster.apply({ ...withParams({ uid: 'other' }), restore: { dropState: true } });
    await cluster.commitsMore();
    expect(cluster.conditions).toEqual(['Ready']);
    expect(timesCommitted(cluster, 0)).toBe(2);
  });
});
