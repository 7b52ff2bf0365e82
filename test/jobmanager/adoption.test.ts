import { describe, expect, test } from 'vitest';
import { pass, useSimulatedTime } from '../storage/helpers.js';
import { withEachCrash } from './crashes.js';
import type { ModelTaskManager } from './model-task-manager.js';
import { World, type RunOptions } from './world.js';

useSimulatedTime();

const BUG = { kind: 'runtime', message: 'Step "parse" failed at job.ts:7' } as const;

const deployments = (taskManagers: ModelTaskManager[]) =>
  taskManagers.map(({ heard }) => heard.filter(({ type }) => type === 'deploy').length);

async function succeed(world: World, taskManagers: ModelTaskManager[], options: RunOptions = {}) {
  const next = world.startJobManager(options);
  for (const taskManager of taskManagers) taskManager.connect(next.jobManager, next.isAlive);
  next.jobManager.activate({ ticket: options.ticket ?? 1 });
  await pass(50);
  return next;
}

async function leaderless(options: RunOptions = {}) {
  const world = new World(4);
  const first = await world.run(options);
  await pass(1_500);
  first.crash();
  return { world, taskManagers: first.taskManagers };
}

async function expectFinish(world: World, status: () => unknown, restarts: number) {
  await pass(6_000);
  expect(status()).toMatchObject({ state: 'finished', restarts });
  expect(world.committed).toEqual(world.allRecords);
}

describe('a new JobManager', () => {
  test('adopts the tasks, whatever point of a checkpoint the last one died at', async () => {
    const spec = { checkpoints: { interval: '200ms' } };
    const crashes = await withEachCrash(async ({ crashesAt, arm, where }) => {
      const world = new World(0.6);
      const first = await world.run({ spec, crashesAt });
      arm();
      await pass(250);
      first.crash();
      const { status } = await succeed(world, first.taskManagers, { spec });
      await pass(600);
      expect(status(), where()).toMatchObject({ state: 'finished', restarts: 0 });
      expect(deployments(first.taskManagers), where()).toEqual([1, 1]);
      expect(world.committed, where()).toEqual(world.allRecords);
    });
    expect(crashes).toContain('after commit part-0-1000000001');
  }, 60_000);

  test('drops the pending checkpoints, and repeats the last commit notice', async () => {
    const { world, taskManagers } = await leaderless();
    await succeed(world, taskManagers);
    expect(taskManagers[0]!.heard.filter(({ epoch }) => epoch > 1)).toEqual(
      expect.arrayContaining([
        expect.objectContaining({ type: 'adopt', abortedThrough: 2_000_000_000 }),
        expect.objectContaining({ type: 'checkpointCommitted', checkpointId: 1_000_000_001 }),
      ]),
    );
  });

  test('that stood by since before the deployment adopts too, when the leader stands down', async () => {
    const world = new World(4);
    const first = await world.standBy();
    const standby = world.startJobManager();
    for (const taskManager of first.taskManagers) taskManager.connect(standby.jobManager);
    first.jobManager.activate({ ticket: 1 });
    await pass(1_500);
    first.jobManager.standDown();
    standby.jobManager.activate({ ticket: 1 });
    await expectFinish(world, standby.status, 0);
    expect(first.status().state).toBe('standby');
    expect(deployments(first.taskManagers)).toEqual([1, 1]);
  });

  test('waits for the TaskManager with the tasks, though a spare reports first', async () => {
    const spec = { taskManager: { spares: 1 } };
    const { world, taskManagers } = await leaderless({ spec });
    const next = await succeed(world, [taskManagers[0]!], { spec });
    const spare = next.addTaskManager();
    await pass(2_000);
    taskManagers[1]!.connect(next.jobManager);
    await expectFinish(world, next.status, 0);
    expect(deployments([...taskManagers, spare])).toEqual([1, 1, 0]);
  });

  test('waits out a DNS cache for a TaskManager that the job cannot do without', async () => {
    const world = new World(40);
    const { taskManagers, crash } = await world.run();
    crash();
    const next = await succeed(world, [taskManagers[0]!]);
    await pass(35_000);
    taskManagers[1]!.connect(next.jobManager);
    await expectFinish(world, next.status, 0);
    expect(deployments(taskManagers)).toEqual([1, 1]);
  });

  test('counts no failure for the connections of a TaskManager that left while nobody led', async () => {
    const { world, taskManagers } = await leaderless();
    taskManagers[1]!.kill();
    taskManagers[0]!.failTasks({ kind: 'runtime', message: 'A data connection closed' }, true);
    const next = await succeed(world, [taskManagers[0]!]);
    next.addTaskManager();
    await expectFinish(world, next.status, 0);
  });

  test('gives missing tasks up after a bounded wait, and restarts only their region', async () => {
    const spec = { taskManager: { spares: 1 } };
    const { world, taskManagers } = await leaderless({ spec });
    taskManagers[1]!.kill();
    const next = await succeed(world, [taskManagers[0]!], { spec });
    const spare = next.addTaskManager();
    await pass(5_100);
    expect(deployments([taskManagers[0]!, spare])).toEqual([1, 1]);
    await expectFinish(world, next.status, 0);
  });

  test('restarts everything if a region is missing and no checkpoint shows its splits', async () => {
    const world = new World(4);
    const { taskManagers, crash } = await world.run();
    crash();
    taskManagers[1]!.kill();
    const next = await succeed(world, [taskManagers[0]!]);
    next.addTaskManager();
    await expectFinish(world, next.status, 0);
    expect(deployments([taskManagers[0]!])).toEqual([2]);
  });

  test('counts a failure from the leaderless time once, as does the one after it', async () => {
    const { world, taskManagers } = await leaderless();
    for (const taskManager of taskManagers) taskManager.failTasks(BUG);
    const second = await succeed(world, taskManagers);
    expect(second.status()).toMatchObject({ state: 'restarting', restarts: 1, failure: BUG });
    second.crash();
    await expectFinish(world, (await succeed(world, taskManagers)).status, 1);
  });

  test('never adopts a task whose attempt the log has ended', async () => {
    const spec = { restart: { delay: 0 } };
    const world = new World(4);
    const first = await world.run({ spec });
    const [healthy, cutOff] = first.taskManagers as [ModelTaskManager, ModelTaskManager];
    const spare = first.addTaskManager();
    await pass(500);
    cutOff.frozen = true;
    await pass(6_500);
    first.crash();
    spare.kill();
    cutOff.frozen = false;
    const next = await succeed(world, [healthy, cutOff], { spec });
    await expectFinish(world, next.status, 0);
    expect(cutOff.heard.some(({ type }) => type === 'adopt')).toBe(false);
  });

  test.each([
    ['savepoint', 1],
    ['drain', 2],
  ] as const)(
    'that finds tasks halted for an unfinished %s has them deployed %i times',
    async (how, times) => {
      const world = new World(4);
      const first = await world.run({ crashesAt: (point) => point.endsWith('_metadata') });
      first.jobManager.stop({ triggerId: 'stop', how });
      await pass(100);
      await expectFinish(world, (await succeed(world, first.taskManagers)).status, 0);
      expect(deployments(first.taskManagers)).toEqual([times, times]);
    },
  );

  test('never releases tasks that stand at a completed stop', async () => {
    const world = new World(4);
    const first = await world.run({ crashesAt: (point) => point.startsWith('before commit') });
    await pass(500);
    first.jobManager.stop({ triggerId: 'stop', how: 'savepoint' });
    await pass(100);
    const { status } = await succeed(world, first.taskManagers);
    expect(status().state).toBe('stopped');
    expect(first.taskManagers.flatMap(({ tasks }) => tasks)).toEqual([]);
    expect(first.taskManagers[0]!.heard.some(({ type }) => type === 'adopt')).toBe(false);
  });

  test('with a higher ticket starts the tasks anew', async () => {
    const { world, taskManagers } = await leaderless();
    await expectFinish(world, (await succeed(world, taskManagers, { ticket: 2 })).status, 0);
    expect(deployments(taskManagers)).toEqual([2, 2]);
  });
});

test('a leader that is frozen mid-checkpoint and thaws commits nothing, and spares the adopted tasks', async () => {
  const world = new World(4);
  const frozen = await world.run();
  let thaw = () => {};
  world.store.hook = ({ key }) => {
    if (!key.endsWith('chk-1000000001/_metadata')) return;
    world.store.hook = undefined;
    return new Promise<void>((resolve) => (thaw = resolve));
  };
  await pass(1_200);
  const next = await succeed(world, frozen.taskManagers);
  const { lastCheckpoint } = next.status();
  const { committed } = world;
  thaw();
  await pass(100);
  expect(frozen.status().state).toBe('standby');
  expect(world.committed).toEqual(committed);
  expect(world.folders('checkpoints')).toContain(lastCheckpoint!.path);
  await expectFinish(world, next.status, 0);
  expect(deployments(frozen.taskManagers)).toEqual([1, 1]);
});

test('a writer that loses the response to every append finds out that it won', async () => {
  const world = new World(3);
  const lost = new Set<string>();
  world.store.hook = ({ phase, method, key }) => {
    if (phase !== 'after' || method !== 'create' || !key.startsWith('log/') || lost.has(key)) return;
    lost.add(key);
    throw new Error('connection reset');
  };
  const first = await world.run();
  await pass(1_700);
  first.crash();
  await expectFinish(world, (await succeed(world, first.taskManagers)).status, 0);
  expect(lost.size).toBeGreaterThan(5);
  expect(deployments(first.taskManagers)).toEqual([1, 1]);
});

describe('handing over', () => {
  const spec = { checkpoints: { interval: '1h' } };

  test('commits what has been written, and leaves the tasks running', async () => {
    const world = new World(4);
    const { jobManager, taskManagers } = await world.run({ spec });
    await pass(1_000);
    const handedOver = jobManager.handOver().then(() => world.committed.length);
    await pass(50);
    expect(await handedOver).toBe(40);
    await jobManager.close();
    await expectFinish(world, (await succeed(world, taskManagers, { spec })).status, 0);
    expect(deployments(taskManagers)).toEqual([1, 1]);
  });

  test('abandons a checkpoint that hangs', async () => {
    const { jobManager, taskManagers, status } = await new World(60).run({ spec });
    taskManagers[0]!.onTrigger = 'ignore';
    const handedOver = jobManager.handOver();
    await pass(10_000);
    await handedOver;
    expect(status()).toMatchObject({ state: 'running', restarts: 0, lastCheckpoint: undefined });
  });
});
