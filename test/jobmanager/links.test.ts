import { describe, expect, test } from 'vitest';
import { takeLastSavepoint } from '../../src/runtime/jobmanager/leadership/last-savepoint.js';
import { systemClock } from '../../src/support/clock.js';
import { pass, useSimulatedTime } from '../storage/helpers.js';
import { World } from './world.js';

useSimulatedTime();

const BUG = { kind: 'runtime', message: 'Step "parse" failed at job.ts:7' } as const;
const BROKEN_PIPE = { kind: 'runtime', message: 'A data connection closed' } as const;

describe('a TaskManager that goes silent', () => {
  test.each(['region', 'full'])(
    'uses no restart and waits for no delay, with failover %s',
    async (failover) => {
      const world = new World(8);
      const { status, taskManagers, addTaskManager } = await world.run({
        spec: { failover, restart: { strategy: 'none' } },
      });
      taskManagers[0]!.frozen = true;
      await pass(6_000);
      expect(status()).toMatchObject({
        state: 'restarting',
        links: { silent: [taskManagers[0]!.name], connected: [taskManagers[1]!.name] },
      });
      addTaskManager();
      await pass(100);
      expect(status().state).toBe('running');
      await pass(9_000);
      expect(status()).toMatchObject({ state: 'finished', restarts: 0 });
      expect(world.committed).toEqual(world.allRecords);
    },
  );

  test('is no longer named once it is back', async () => {
    const { status, taskManagers, jobManager } = await new World(60).run();
    taskManagers[0]!.frozen = true;
    await pass(6_000);
    taskManagers[0]!.frozen = false;
    taskManagers[0]!.connect(jobManager);
    await pass(100);
    expect(status()).toMatchObject({ state: 'running', links: { silent: [] } });
  });

  test.each([
    ['1h', [0, 0, 1]],
    ['1s', [0, 0, 0]],
  ])('counts the third time with no checkpoint in between (interval %s)', async (interval, expected) => {
    const { status, taskManagers, addTaskManager } = await new World(60).run({
      spec: { parallelism: 1, checkpoints: { interval } },
    });
    let taskManager = taskManagers[0]!;
    for (const restarts of expected) {
      taskManager.frozen = true;
      taskManager = addTaskManager();
      await pass(8_000);
      expect(status()).toMatchObject({ state: 'running', restarts });
    }
  });

  test('counts once with the others of its node, however many regions they ran', async () => {
    const { status, taskManagers, addTaskManager } = await new World(60).run({
      spec: { parallelism: 4, checkpoints: { interval: '1h' } },
    });
    expect(taskManagers).toHaveLength(4);
    for (const taskManager of taskManagers.slice(0, 3)) {
      taskManager.frozen = true;
      addTaskManager();
      await pass(500);
    }
    await pass(8_000);
    expect(status()).toMatchObject({ state: 'running', restarts: 0 });
  });

  test('explains a checkpoint that timed out before the silence was noticed', async () => {
    const { status, taskManagers, addTaskManager } = await new World(60).run({
      spec: { checkpoints: { interval: '1s', timeout: '2s', tolerableFailures: 0 } },
    });
    taskManagers[0]!.frozen = true;
    addTaskManager();
    await pass(8_000);
    expect(status()).toMatchObject({ state: 'running', restarts: 0 });
  });

  test('moves no task when it returns under a new leader, only to be told to end', async () => {
    const world = new World(600);
    const first = await world.run({ spec: { parallelism: 1 } });
    const [stale] = first.taskManagers;
    stale!.frozen = true;
    first.crash();
    const { jobManager, taskManagers, status } = await world.run({ spec: { parallelism: 1 } });
    await pass(20_000);
    expect(status().state).toBe('running');

    stale!.leave();
    stale!.frozen = false;
    stale!.connect(jobManager);
    await pass(2_000);
    expect(stale!.tasks).toEqual([]);
    expect(taskManagers[0]!.heard.filter(({ type }) => type === 'deploy')).toHaveLength(1);
  });

  test("excuses no error of the job's own", async () => {
    const { status, taskManagers } = await new World(60).run({ spec: { failover: 'full' } });
    taskManagers[0]!.frozen = true;
    taskManagers[1]!.failTasks(BUG);
    await pass(6_000);
    expect(status()).toMatchObject({ restarts: 1, failure: BUG });
  });
});

describe('a data link that carries nothing', () => {
  async function breakLink(spec = {}) {
    const world = new World(40);
    const started = await world.run({ spec: { restart: { strategy: 'none' }, ...spec } });
    const [sender, receiver] = started.taskManagers;
    await pass(1_500);
    receiver!.silentSenders = [sender!];
    receiver!.onTrigger = 'ignore';
    return { ...started, world, sender: sender!, receiver: receiver! };
  }

  test('is named, fails no checkpoint however long it lasts, and needs no restart once it is back', async () => {
    const { world, status, sender, receiver } = await breakLink({
      checkpoints: { interval: '1s', timeout: '4s' },
    });
    await pass(30_000);
    expect(status().links?.down).toEqual([[sender.name, receiver.name].sort()]);
    expect(status().obstacle?.message).toMatch(
      /^The data link between the TaskManagers worker-\d+ and worker-\d+ is down/,
    );
    receiver.silentSenders = [];
    receiver.onTrigger = 'take';
    await pass(10_000);
    expect(status()).toMatchObject({ state: 'finished', restarts: 0, obstacle: undefined });
    expect(receiver.heard.filter(({ type }) => type === 'deploy')).toHaveLength(1);
    expect(world.committed).toEqual(world.allRecords);
  });

  test.each(['sender', 'receiver'])("is no fault while the %s's thread is in a long call", async (end) => {
    const started = await breakLink();
    started[end].blocked = true;
    await pass(30_000);
    expect(started.status()).toMatchObject({ links: { down: [] }, obstacle: undefined });
  });

  test('uses no restart however often it breaks', async () => {
    const { status, receiver } = await breakLink({ failover: 'full' });
    for (let times = 0; times < 4; times++) {
      await pass(8_000);
      receiver.failTasks(BROKEN_PIPE, true);
      await pass(500);
    }
    expect(status()).toMatchObject({ state: 'running', restarts: 0 });
  });

  test.each([0, 8_000])('holds up no stop that is asked for after %i ms', async (ms) => {
    const { jobManager, status, trigger } = await breakLink();
    await pass(ms);
    jobManager.stop({ triggerId: 'stop', how: 'savepoint' });
    await pass(9_000);
    expect([status().state, trigger('stop')?.state]).toEqual(['stopped', 'completed']);
  });
});

describe('a JobManager whose job is deleted under it', () => {
  async function deleted(afterwards: (jobManager) => void) {
    const world = new World(60);
    const { jobManager, status } = await world.run();
    const left = takeLastSavepoint(jobManager, systemClock, 'unasked').then(status);
    await pass(1_000);
    afterwards(jobManager);
    await pass(5_000);
    expect(world.folders('savepoints')).toHaveLength(1);
    return left;
  }

  test("sees the operator's stop through", async () => {
    const status = await deleted((jobManager) =>
      jobManager.stop({ triggerId: 'stop', how: 'savepoint', cancel: true }),
    );
    expect(status).toMatchObject({
      state: 'canceled',
      triggers: [{ triggerId: 'stop', state: 'completed' }],
    });
  });

  test('takes a savepoint unasked if no operator is there', async () => {
    expect(await deleted(() => {})).toMatchObject({
      triggers: [{ triggerId: 'unasked', state: 'completed' }],
    });
  });
});
