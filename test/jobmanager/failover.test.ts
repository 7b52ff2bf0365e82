import { describe, expect, test } from 'vitest';
import { pass, useSimulatedTime } from '../storage/helpers.js';
import type { ModelTaskManager } from './model-task-manager.js';
import { World } from './world.js';

useSimulatedTime();

const BUG = { kind: 'runtime', message: 'Step "parse" failed at job.ts:7' } as const;

const deployments = (taskManagers: ModelTaskManager[]) =>
  taskManagers.map(({ heard }) => heard.filter(({ type }) => type === 'deploy').length);

describe('failover', () => {
  test.each([
    ['region', 500, [1, 2, 1]],
    ['region', 1_500, [1, 2, 1]],
    ['full', 1_500, [2, 2, 2]],
  ])('%s, after %i ms, deploys %j times and commits each record once', async (failover, ms, expected) => {
    const world = new World(3);
    const { status, taskManagers } = await world.run({ spec: { failover, parallelism: 3 } });
    await pass(ms);
    taskManagers[1]!.failTasks(BUG);
    await pass(5_000);
    expect(status()).toMatchObject({ state: 'finished', restarts: 1, failure: BUG });
    expect(deployments(taskManagers)).toEqual(expected);
    expect(world.committed).toEqual(world.allRecords);
  });

  test('keeps the output that the other regions prepared for the checkpoint that it drops', async () => {
    const world = new World(3);
    const { status, taskManagers } = await world.run({
      spec: { checkpoints: { interval: '1s', tolerableFailures: 0 } },
    });
    taskManagers[1]!.onTrigger = 'ignore';
    await pass(1_200);
    taskManagers[1]!.failTasks(BUG);
    taskManagers[1]!.onTrigger = 'take';
    await pass(5_000);
    expect(status()).toMatchObject({ state: 'finished', restarts: 1 });
    expect(world.committed).toEqual(world.allRecords);
  });

  test('costs one attempt for a TaskManager that held several regions', async () => {
    const world = new World(3);
    const { jobManager, status, addTaskManager } = world.startJobManager({ spec: { parallelism: 4 } });
    const [lost, kept, spare] = ['a', 'b', 'c'].map((host) =>
      addTaskManager({ slots: [1, 2].map((port) => ({ host, port })) }),
    );
    jobManager.activate({ ticket: 1 });
    await pass(1_500);
    lost!.kill();
    await pass(5_000);
    expect(status()).toMatchObject({ state: 'finished', restarts: 1 });
    expect(deployments([kept!, spare!])).toEqual([1, 1]);
    expect(world.committed).toEqual(world.allRecords);
  });

  test.each([2, 3])(
    'lets a region that fails during the delay share the restart, of %i',
    async (parallelism) => {
      const world = new World(3);
      const { status, taskManagers } = await world.run({ spec: { parallelism } });
      taskManagers[0]!.failTasks(BUG);
      await pass(500);
      taskManagers[1]!.failTasks(BUG);
      await pass(5_000);
      expect(status()).toMatchObject({ state: 'finished', restarts: 1 });
      expect(world.committed).toEqual(world.allRecords);
    },
  );

  test.each(['region', 'full'])(
    '%s with no delay reaches a spare after a single append',
    async (failover) => {
      const world = new World(60);
      const { status, taskManagers, addTaskManager } = await world.run({
        spec: { failover, restart: { delay: 0 } },
      });
      const spare = addTaskManager();
      await pass(1_500);
      // An append is three calls in a row.
      world.store.hook = ({ phase }) =>
        phase === 'before' ? new Promise<void>((resolve) => setTimeout(resolve, 100)) : undefined;
      taskManagers[0]!.kill();
      await pass(350);
      expect(spare.tasks).toHaveLength(1);
      expect(status()).toMatchObject({ state: 'running', restarts: 1, restoredFrom: { id: 1_000_000_001 } });
    },
  );

  test.each([
    ['region', (bytes: Uint8Array) => bytes.map((byte, at) => (at === 90 ? byte ^ 1 : byte))],
    ['full', (bytes: Uint8Array) => bytes.subarray(0, -5)],
  ])('%s names a damaged snapshot and the older ones, and starts from neither', async (failover, damage) => {
    const world = new World(60);
    const { status, taskManagers } = await world.run({ spec: { failover, restart: { delay: 0 } } });
    await pass(2_500);
    const key = 'checkpoints/chk-1000000002/_metadata';
    world.store.objects.set(key, damage(world.store.objects.get(key)!));
    taskManagers[0]!.failTasks(BUG);
    await pass(500);
    expect(status()).toMatchObject({ state: 'failed', failure: { kind: 'state' } });
    expect(status().failure?.message).toMatch(/chk-1000000002\/_metadata is damaged.*Kept are: \S+1\.$/);
    expect(deployments(taskManagers)).toEqual([1, 1]);
    expect(taskManagers.flatMap(({ tasks }) => tasks)).toEqual([]);
  });
});

describe('a TaskManager that is leaving', () => {
  const spec = { checkpoints: { interval: '1h' }, restart: { strategy: 'none' } };

  async function evicted(seconds: number) {
    const world = new World(seconds);
    const started = await world.run({ spec });
    await pass(500);
    started.taskManagers[0]!.leave();
    return { world, ...started, leaving: started.taskManagers[0]! };
  }

  test('works until its replacement is there, and hands over at a checkpoint', async () => {
    const { world, status, leaving, addTaskManager } = await evicted(3);
    await pass(1_000);
    expect(leaving.heard.map(({ type }) => type)).toEqual(['deploy']);
    addTaskManager();
    await pass(50);
    expect(leaving.heard.slice(1)).toMatchObject([
      { barrier: { afterwards: 'stop' } },
      { type: 'checkpointCommitted' },
      { type: 'cancel' },
    ]);
    expect(status()).toMatchObject({ state: 'running', restoredFrom: { id: 1_000_000_001 } });
    await pass(2_000);
    expect(status()).toMatchObject({ state: 'finished', restarts: 0 });
    expect(world.committed).toEqual(world.allRecords);
  });

  test('is let go after a checkpoint if no replacement comes, and gets no new task', async () => {
    const { status, leaving } = await evicted(60);
    await pass(12_100);
    expect(leaving.tasks).toEqual([]);
    expect(status()).toMatchObject({
      state: 'restarting',
      restarts: 0,
      stable: true,
      slots: { registered: 1 },
    });
  });

  test.each(['ignore', 'decline', 'die'] as const)('costs no attempt if it should %s', async (fault) => {
    const { world, status, leaving, addTaskManager } = await evicted(23);
    await pass(10);
    if (fault === 'die') leaving.kill();
    else leaving.onTrigger = fault;
    addTaskManager();
    await pass(21_100);
    expect(leaving.frozen || leaving.tasks.length === 0).toBe(true);
    await pass(24_000);
    expect(status()).toMatchObject({ state: 'finished', restarts: 0 });
    expect(world.committed).toEqual(world.allRecords);
  });
});

const TASK = { chain: 0, subtask: 0, attempt: 2 };

test.each([
  null,
  { type: 'gossip' },
  { type: 'heartbeat', metrics: 7 },
  { type: 'hello', name: 'again' },
  { type: 'taskFailed', task: TASK, failure: { kind: 'odd' }, secondary: false },
  { type: 'checkpointTaken', task: TASK, checkpointId: 1, steps: [{ uid: 'ledger', parts: [{}] }] },
])('the message %j closes its own connection and no other', async (message) => {
  const { status, addTaskManager } = await new World(3).run();
  const spare = addTaskManager();
  await pass(10);
  spare.send(message as never);
  await pass(10);
  expect(spare.connected).toBe(false);
  expect(status()).toMatchObject({ state: 'running', restarts: 0, slots: { registered: 2 } });
});

test("no TaskManager speaks for another's task, or hands in a step that its task does not have", async () => {
  const { status, addTaskManager, taskManagers } = await new World(3).run();
  const spare = addTaskManager();
  await pass(10);
  spare.send({ type: 'taskFailed', task: TASK, failure: BUG, secondary: false });
  await pass(10);
  expect(status().restarts).toBe(0);
  taskManagers[0]!.send({
    type: 'checkpointTaken',
    task: TASK,
    checkpointId: 1,
    steps: [{ uid: 'odd', parts: [] }],
  });
  await pass(10);
  expect(taskManagers.map(({ connected }) => connected)).toEqual([false, true]);
});
