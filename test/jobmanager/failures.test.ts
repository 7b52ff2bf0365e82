import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/support/errors.js';
import { pass, useSimulatedTime } from '../storage/helpers.js';
import { World } from './world.js';

useSimulatedTime();

const BUG = { kind: 'runtime', message: 'Step "parse" failed at job.ts:7' } as const;
const BROKEN_PIPE = { kind: 'runtime', message: 'A data connection closed' } as const;
const NO_BUCKET = 'The bucket "state" does not exist.';

describe('restarts', () => {
  test('a lost TaskManager costs one attempt, and is named though its neighbours fail first', async () => {
    const world = new World(4);
    const { status, taskManagers, addTaskManager } = await world.run({ spec: { parallelism: 3 } });
    await pass(1_500);
    taskManagers[0]!.failTasks(BROKEN_PIPE, true);
    taskManagers[1]!.failTasks(BROKEN_PIPE, true);
    await pass(10);
    taskManagers[2]!.kill();
    await pass(30_000);
    expect(status()).toMatchObject({ state: 'restarting', restarts: 1, slots: { needed: 3, registered: 2 } });
    expect(status().failure?.message).toBe(
      `TaskManager ${taskManagers[2]!.name} was lost: closed by the other side.`,
    );

    addTaskManager();
    await pass(4_000);
    expect(status()).toMatchObject({ state: 'finished', restarts: 1 });
    expect(world.committed).toEqual(world.allRecords);
  });

  test('a frozen TaskManager is given up within seconds, and a spare takes its place', async () => {
    const world = new World(4);
    // Tasks that share a data connection restart together.
    const spec = { failover: 'full', restart: { delay: 0 } };
    const { status, taskManagers, addTaskManager } = await world.run({ spec });
    addTaskManager();
    taskManagers[0]!.frozen = true;
    taskManagers[1]!.failTasks(BROKEN_PIPE, true);
    await pass(6_000);
    expect(status()).toMatchObject({ state: 'running', restarts: 0 });
    expect(status().failure?.message).toContain('was silent for 5 s');
    await pass(5_000);
    expect(world.committed).toEqual(world.allRecords);
  });

  test('a TaskManager that connects anew has its old tasks cancelled before it gets new ones', async () => {
    const world = new World(3);
    const { status, taskManagers, jobManager } = await world.run({ spec: { restart: { delay: 0 } } });
    taskManagers[0]!.connect(jobManager);
    await pass(500);
    expect(taskManagers[0]!.heard.map(({ type }) => type)).toEqual(['deploy', 'cancel', 'deploy']);
    expect(status()).toMatchObject({ state: 'running', restarts: 1, slots: { registered: 2 } });
  });

  test('losing a spare costs nothing', async () => {
    const { status, addTaskManager } = await new World(3).run();
    const spare = addTaskManager();
    await pass(100);
    spare.kill();
    await pass(4_000);
    expect(status()).toMatchObject({ state: 'finished', restarts: 0 });
  });

  test("the job's own error wins over the failures that it causes, and the delay is kept", async () => {
    const { status, taskManagers } = await new World(60).run({ spec: { restart: { delay: '10s' } } });
    taskManagers[0]!.failTasks(BROKEN_PIPE, true);
    taskManagers[1]!.failTasks(BUG);
    await pass(9_900);
    expect(status()).toMatchObject({ state: 'restarting', restarts: 1, failure: BUG });
    await pass(200);
    expect(status().state).toBe('running');
  });

  test('a new JobManager continues counting, and only a new owner starts afresh', async () => {
    const world = new World(60);
    const spec = { restart: { attempts: 2, delay: '1s' } };
    for (const expected of [{ restarts: 1 }, { restarts: 2 }, { restarts: 2, state: 'failed' }]) {
      const { status, taskManagers, jobManager } = await world.run({ spec });
      taskManagers[0]!.failTasks(BUG);
      await pass(1_500);
      expect(status()).toMatchObject({ state: 'running', failure: BUG, ...expected });
      await jobManager.close();
    }
    expect((await world.run({ spec })).status()).toMatchObject({ state: 'failed', failure: BUG });
    expect((await world.run({ spec, owner: 'rerun' })).status()).toMatchObject({
      state: 'running',
      restarts: 0,
    });
  });

  test('bad input is not tried again', async () => {
    const { status, taskManagers } = await new World(60).run();
    taskManagers[0]!.failTasks({ kind: 'input', message: 'orders.jsonl:3 is not JSON' });
    await pass(100);
    expect(status()).toMatchObject({ state: 'failed', restarts: 0, failure: { kind: 'input' } });
    expect(taskManagers.flatMap(({ tasks }) => tasks)).toEqual([]);
  });

  test.each([
    ['decline', 'The disk is full.'],
    ['ignore', '1 of 2 tasks had not saved their state within checkpoints.timeout (200 ms).'],
  ] as const)('the fourth checkpoint in a row that tasks %s fails the job', async (onTrigger, reason) => {
    const checkpoints = { interval: '1s', timeout: '200ms' };
    const { status, taskManagers } = await new World(60).run({ spec: { checkpoints } });
    taskManagers[0]!.onTrigger = onTrigger;
    await pass(3_800);
    expect(status()).toMatchObject({ state: 'running', restarts: 0 });
    await pass(1_000);
    expect(status()).toMatchObject({ restarts: 1, failure: { message: expect.stringContaining(reason) } });
  });
});

describe('obstacles', () => {
  test('a missing bucket is shown and waited out', async () => {
    const world = new World(2);
    world.store.hook = () => Promise.reject(new InputError(NO_BUCKET));
    const { status } = await world.run();
    await pass(60_000);
    expect(status()).toMatchObject({ state: 'starting', obstacle: { kind: 'input', message: NO_BUCKET } });
    world.store.hook = undefined;
    await pass(6_000);
    expect(status()).toMatchObject({ state: 'finished', obstacle: undefined, restarts: 0 });
  });

  test.each(['onSplits', 'onCommit'] as const)("so is a connector's, in %s", async (call) => {
    const world = new World(2);
    world[call] = () => {
      throw new InputError(NO_BUCKET);
    };
    const { status } = await world.run();
    await pass(60_000);
    expect(status().obstacle).toEqual({ kind: 'input', message: expect.stringContaining(NO_BUCKET) });
    world[call] = () => {};
    await pass(6_000);
    expect(status()).toMatchObject({ state: 'finished', obstacle: undefined, restarts: 0 });
    expect(world.committed).toEqual(world.allRecords);
  });

  test.each([
    [{ fingerprint: 'other' }, 'built other steps than the JobManager did'],
    [{ failure: BUG }, `could not load the job: ${BUG.message}`],
  ])('a TaskManager without the same job gets no task, and status says why (%#)', async (job, reason) => {
    const { status, jobManager, addTaskManager } = new World(2).startJobManager();
    const [incompatible] = [addTaskManager({ job }), addTaskManager()];
    jobManager.activate({ ticket: 1 });
    await pass(1_000);
    expect(status().obstacle?.message).toContain(`TaskManager ${incompatible.name} ${reason}`);
    addTaskManager();
    await pass(100);
    expect(status()).toMatchObject({ state: 'running', obstacle: undefined });
    expect(incompatible.heard).toEqual([]);
  });
});

describe('refusals', () => {
  async function afterTwoCheckpoints() {
    const world = new World(60);
    const { jobManager } = await world.run();
    await pass(2_500);
    await jobManager.close();
    return world;
  }

  test('a damaged snapshot is named with the older ones, and nothing starts', async () => {
    const world = await afterTwoCheckpoints();
    world.store.objects.get('checkpoints/chk-1000000002/_metadata')![90]! ^= 1;
    const { status, taskManagers } = await world.run();
    expect(status()).toMatchObject({ state: 'failed', failure: { kind: 'state' } });
    expect(status().failure?.message).toMatch(
      /chk-1000000002\/_metadata is damaged.*Kept are: \S+chk-1000000001/,
    );
    expect(taskManagers[0]!.heard).toEqual([]);
  });

  test('a job that does not fit its state does not start, and the state stays for one that does', async () => {
    const world = await afterTwoCheckpoints();
    const { status } = await world.run({ owner: 'edited', sourceUid: 'renamed' });
    expect(status()).toMatchObject({ state: 'failed', failure: { kind: 'state' } });
    expect(status().failure?.message).toContain('the state "splits" of the step "numbers"');
    const undone = await world.run({ owner: 'undone' });
    expect(undone.status()).toMatchObject({ state: 'running', restoredFrom: { id: 1_000_000_002 } });
  });

  test('a job whose log is gone does not start empty', async () => {
    const world = await afterTwoCheckpoints();
    await world.store.delete([...world.store.objects.keys()].filter((key) => key.startsWith('log/')));
    expect((await world.run()).status()).toMatchObject({ state: 'failed', failure: { kind: 'state' } });
  });

  test('an owner that lost the path to another stops for good, with its tasks', async () => {
    const world = new World(600);
    const { status, taskManagers } = await world.run({ spec: { checkpoints: { interval: '1h' } } });
    world.store.hook = ({ method, key }) => {
      if (method === 'put' && key === 'heartbeats/1') throw new Error('timed out');
    };
    const other = await world.run({ owner: 'other' });
    await pass(15_000);
    expect(other.status().state).toBe('running');
    expect(status().state).toBe('failed');
    expect(status().failure?.message).toContain('taken over by StreamJob other');
    expect(taskManagers.flatMap(({ tasks }) => tasks)).toEqual([]);
  });

  test("on standby nothing is written, and another revision's TaskManager is turned away", async () => {
    const world = new World(2);
    const { status, addTaskManager } = world.startJobManager();
    const stranger = addTaskManager({ revision: 'two' });
    await pass(10_000);
    expect(status()).toMatchObject({ state: 'standby', slots: { registered: 0 } });
    expect(stranger.connected).toBe(false);
    expect(world.store.objects.size).toBe(0);
  });
});
