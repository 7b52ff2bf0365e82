import { describe, expect, test } from 'vitest';
import { SWEEP_DELAYS } from '../../src/storage/retention/sweeper.js';
import { digestOfPolicy } from '../../src/config/policy.js';
import { resolveSettings } from '../../src/config/resolve/resolve.js';
import { countFailure } from '../../src/runtime/jobmanager/decide/restart-strategy.js';
import type { FailureCount } from '../../src/storage/log/record.js';
import { listSnapshots } from '../../src/storage/snapshot/list.js';
import { pass, policyWith, useSimulatedTime } from '../storage/helpers.js';
import { World } from './world.js';

useSimulatedTime();

const BUG = { kind: 'runtime', message: 'Step "parse" failed at job.ts:7' } as const;

describe('restart strategies', () => {
  function delaysOf(restart: object, failureTimes: number[], random = 0.5) {
    let failureCount: FailureCount | undefined;
    return failureTimes.map((now) => {
      failureCount = countFailure(policyWith({ restart }).restart, failureCount, {
        failure: BUG,
        now,
        random,
      });
      return failureCount ? failureCount.restartAt - now : 'final';
    });
  }
  const RATE = { strategy: 'failure-rate', maxFailures: 2, interval: 100, delay: 5 };
  const GROWING = { strategy: 'exponential-delay' };

  test.each([
    ['none fails at once', { strategy: 'none' }, [0], ['final']],
    ['fixed-delay allows no attempt', { attempts: 0 }, [0], ['final']],
    ['fixed-delay never forgives', { attempts: 2, delay: 5 }, [0, 1e9, 2e9], [5, 5, 'final']],
    [
      'resetAfter runs from the restart',
      { attempts: 1, delay: 5, resetAfter: 100 },
      [0, 105, 209],
      [5, 5, 'final'],
    ],
    ['failure-rate includes both ends', RATE, [0, 50, 100], [5, 5, 'final']],
    ['failure-rate slides', RATE, [0, 50, 101, 151, 200], [5, 5, 5, 5, 'final']],
    [
      'exponential-delay grows',
      { ...GROWING, maxDelay: '4s' },
      [0, 1, 2, 3, 4],
      [1_000, 1_500, 2_250, 3_375, 4_000],
    ],
    ['exponential-delay resets', GROWING, [0, 3_600_999, 7_202_499], [1_000, 1_500, 1_000]],
    ['exponential-delay runs out of attempts', { ...GROWING, attempts: 1 }, [0, 1], [1_000, 'final']],
  ])('%s', (_name, restart, times, expected) => {
    expect(delaysOf(restart, times)).toEqual(expected);
  });

  test('jitter spreads both ways, within the first and the longest delay', () => {
    expect(delaysOf(GROWING, [0, 1], 0)).toEqual([1_000, 1_350]);
    expect(delaysOf(GROWING, [0, 1], 0.99999)).toEqual([1_100, 1_650]);
    expect(delaysOf(GROWING, Array<number>(2_000).fill(0), 0).at(-1)).toBe(60_000);
  });

  test('a field that the strategy would ignore is an error, unless a higher layer chose the strategy', () => {
    const base = { job: { entry: 'job.ts' }, storage: { path: 'state' } };
    const resolve = (...restarts: object[]) =>
      resolveSettings(restarts.map((restart) => ({ origin: 'spec', values: { ...base, restart } })));
    expect(() => resolve({ ...GROWING, delay: '1s' })).toThrow('restart.delay is only for');
    expect(() => resolve({ jitter: 0.5 })).toThrow('fixed-delay would ignore it');
    expect(() => resolve({ ...GROWING, initialDelay: '2m' })).toThrow('restart.maxDelay (1m) is below');
    expect(resolve({ strategy: 'none' }, { attempts: 5 }).settings.restart).toEqual({ strategy: 'none' });
  });

  test('a new JobManager waits out the rest of the delay, and a higher ticket forgives a failed job', async () => {
    const world = new World(60);
    const spec = { restart: { strategy: 'failure-rate', delay: '10s' } };
    const first = await world.run({ spec });
    first.taskManagers[0]!.kill();
    await pass(5_000);
    expect(first.status().failure?.lostWorker).toBe(true);
    await first.jobManager.close();

    const { jobManager, status, taskManagers } = await world.run({ spec });
    await pass(4_800);
    expect(status()).toMatchObject({ state: 'restarting', failure: { lostWorker: true } });
    await pass(300);
    taskManagers[0]!.failTasks(BUG);
    await pass(100);
    expect([status().state, status().failure]).toEqual(['failed', BUG]);
    jobManager.activate({ ticket: 2 });
    await pass(100);
    expect(status()).toMatchObject({ state: 'running', restarts: 0, failure: undefined });
  });
});

describe('a policy that is sent', () => {
  test('acts at once with no restart, and holds for the next JobManager', async () => {
    const world = new World(60);
    const spec = { checkpoints: { interval: '1h' } };
    const first = await world.run({ spec });
    const policy = policyWith({
      checkpoints: { interval: '1s', retain: { count: 2 } },
      restart: { strategy: 'none' },
    });
    first.jobManager.setPolicy(policy);
    await pass(4_500);
    expect(first.status()).toMatchObject({
      policy: digestOfPolicy(policy),
      lastCheckpoint: { id: 1_000_000_004 },
    });
    expect(world.folders('checkpoints')).toHaveLength(2);
    expect(first.taskManagers[0]!.heard.filter(({ type }) => type === 'deploy')).toHaveLength(1);

    await first.jobManager.close();
    const second = await world.run({ spec });
    second.taskManagers[0]!.failTasks(BUG);
    await pass(100);
    expect(second.status()).toMatchObject({ state: 'failed', policy: digestOfPolicy(policy) });
  });
});

describe('retention', () => {
  const spec = {
    checkpoints: { interval: '1s', retain: { count: 2, maxAge: '1m' } },
    savepoints: { every: '700ms', retain: { count: 3, maxAge: '2m' } },
  };
  const counts = (world: World) => [world.folders('checkpoints').length, world.folders('savepoints').length];

  test('holds through upgrades and while suspended, even if the code no longer loads', async () => {
    const world = new World(60);
    let last;
    for (const [index, revision] of ['one', 'two', 'three'].entries()) {
      const { jobManager, status } = await world.run({ spec, revision, ticket: index + 1 });
      await pass(5_000);
      jobManager.stop({ triggerId: revision, how: 'savepoint' });
      await pass(100);
      expect(counts(world)).toEqual([2, 3]);
      await jobManager.close();
      last = status();
    }

    const kept = [];
    for (let ticket = 4, { nextExpiry } = last!; nextExpiry !== undefined; ticket++) {
      await pass(nextExpiry - Date.now());
      const loadError = new Error('The image is gone.');
      const { jobManager, status } = await world.standBy({ spec, revision: 'three', loadError });
      jobManager.activate({ ticket, tidyOnly: true });
      await pass(10);
      expect(status()).toMatchObject({ state: 'stopped', ticket, log: { holder: { outcome: 'stopped' } } });
      await jobManager.close();
      ({ nextExpiry } = status());
      kept.push(counts(world));
    }
    expect(kept).toEqual([
      [1, 3],
      [1, 2],
      [1, 1],
    ]);
    expect(await listSnapshots(world.store)).toMatchObject([last!.lastSavepoint]);
  });

  test('by age needs no checkpoint to set it off, and a clean-up leaves a failed job failed', async () => {
    const world = new World(60);
    const { taskManagers, jobManager } = await world.run({
      spec: { ...spec, restart: { strategy: 'none' } },
    });
    await pass(5_000);
    taskManagers[0]!.failTasks(BUG);
    await pass(61_000);
    expect(counts(world)).toEqual([1, 3]);
    await jobManager.close();

    const maintainer = await world.standBy({ spec });
    maintainer.jobManager.setPolicy(policyWith({ savepoints: { retain: { count: 1 } } }));
    maintainer.jobManager.activate({ ticket: 2, tidyOnly: true });
    await pass(100);
    expect(maintainer.status()).toMatchObject({ state: 'stopped', log: { holder: { outcome: 'failed' } } });
    expect([counts(world), maintainer.taskManagers[0]!.heard]).toEqual([[1, 1], []]);
  });

  test("by a clean-up leaves another owner's path alone", async () => {
    const world = new World(60);
    const holder = await world.run({ owner: 'other' });
    const { jobManager, status } = await world.standBy();
    jobManager.activate({ ticket: 1, tidyOnly: true });
    await pass(20_000);
    expect([status().state, holder.status().state]).toEqual(['stopped', 'running']);
  });

  test('clears what timed-out checkpoints left, and tries a refused delete again', async () => {
    const world = new World(60);
    const checkpoints = { interval: '1s', timeout: '200ms', retain: { count: 1 } };
    const { taskManagers, status, jobManager } = await world.run({ spec: { checkpoints } });
    taskManagers[0]!.onTrigger = 'ignore';
    await pass(2_500);
    for (const id of [1, 2])
      await world.store.put(`checkpoints/chk-100000000${id}/keyed-1-0.state`, Buffer.from('x'));
    world.store.hook = ({ method }) =>
      method === 'delete' ? Promise.reject(new Error('Slow down')) : undefined;
    taskManagers[0]!.onTrigger = 'take';
    jobManager.stop({ triggerId: 'stop', how: 'savepoint' });
    await pass(3_000);
    expect(world.folders('checkpoints')).toHaveLength(3);
    world.store.hook = undefined;
    await pass(SWEEP_DELAYS.maxMs);
    expect(world.folders('checkpoints')).toEqual([status().lastCheckpoint!.path]);
  });

  test('of one checkpoint loses no output that stays pending over twenty others', async () => {
    const world = new World(25);
    const checkpoints = { interval: '1s', tolerableFailures: 30, retain: { count: 1 } };
    const first = await world.run({ spec: { checkpoints } });
    first.taskManagers[0]!.onTrigger = 'decline';
    await pass(20_500);
    first.taskManagers[0]!.onTrigger = 'take';
    world.onCommit = () => new Promise(() => first.crash());
    await pass(1_000);
    for (const taskManager of first.taskManagers) taskManager.kill();
    expect(world.committed).toEqual([]);

    world.onCommit = () => {};
    await world.run({ spec: { checkpoints } });
    await pass(6_000);
    expect(world.committed).toEqual(world.allRecords);
  });
});
