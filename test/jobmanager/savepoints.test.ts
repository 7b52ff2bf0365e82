import { describe, expect, test, vi } from 'vitest';
import { listSnapshots } from '../../src/storage/snapshot/list.js';
import { InputError } from '../../src/support/errors.js';
import { pass, useSimulatedTime } from '../storage/helpers.js';
import { withEachCrash } from './crashes.js';
import { World } from './world.js';

useSimulatedTime();

const BUG = { kind: 'runtime', message: 'Step "parse" failed at job.ts:7' } as const;
const RARELY = { checkpoints: { interval: '1h', timeout: '2s' } };
const STOP = { triggerId: 'stop', how: 'savepoint' } as const;

describe('a savepoint', () => {
  test('commits, is listed once with its checkpoint, and is the same for a repeated id', async () => {
    const world = new World(60);
    const first = await world.run({ spec: RARELY });
    await pass(500);
    first.jobManager.savepoint({ triggerId: 'mine' });
    first.jobManager.savepoint({ triggerId: 'mine' });
    expect(first.trigger('mine')).toEqual({ triggerId: 'mine', state: 'pending' });
    await pass(100);
    const { savepoint } = first.trigger('mine')!;
    expect(first.status()).toMatchObject({ state: 'running', lastSavepoint: savepoint });
    expect(world.committed).toHaveLength(20);
    expect(await listSnapshots(world.store)).toMatchObject([{ kind: 'savepoint', ...savepoint }]);

    await first.jobManager.close();
    const second = await world.standBy({ spec: RARELY });
    second.jobManager.activate({ ticket: 1 });
    second.jobManager.savepoint({ triggerId: 'mine' });
    await pass(1_000);
    expect(second.trigger('mine')).toMatchObject({ state: 'completed', savepoint });
    expect(second.status().restoredFrom).toEqual(savepoint);
    expect(world.folders('savepoints')).toEqual([savepoint!.path]);
  });

  test('can be taken away with no effect on recovery, and its checkpoint is listed instead', async () => {
    const world = new World(2);
    const { jobManager, trigger, taskManagers, status } = await world.run({ spec: RARELY });
    await pass(500);
    jobManager.savepoint({ triggerId: 'mine' });
    await pass(100);
    world.move(trigger('mine')!.savepoint!.path, 'memory://archive');
    expect(await listSnapshots(world.store)).toMatchObject([{ kind: 'checkpoint' }]);
    taskManagers[0]!.failTasks(BUG);
    await pass(4_000);
    expect(status().state).toBe('finished');
    expect(world.committed).toEqual(world.allRecords);
  });

  test('comes periodically, on a schedule that a new JobManager keeps', async () => {
    const world = new World(600);
    const spec = { ...RARELY, savepoints: { every: '10s' } };
    const first = await world.run({ spec });
    await pass(27_000);
    expect(world.folders('savepoints')).toHaveLength(2);
    await first.jobManager.close();
    await world.run({ spec });
    await pass(2_000);
    expect(world.folders('savepoints')).toHaveLength(2);
    await pass(2_000);
    expect(world.folders('savepoints')).toHaveLength(3);
  });

  test('fails with the job, or when no task runs in time, and stays failed', async () => {
    const world = new World(60);
    const { jobManager, taskManagers, trigger } = await world.run({
      spec: { ...RARELY, restart: { delay: '5s' } },
    });
    taskManagers[0]!.onTrigger = 'ignore';
    jobManager.savepoint({ triggerId: 'during' });
    taskManagers[0]!.failTasks(BUG);
    await pass(100);
    jobManager.savepoint({ triggerId: 'after' });
    await pass(2_100);
    expect(trigger('during')?.failure?.message).toContain(BUG.message);
    expect(trigger('after')?.failure?.message).toContain('did not all run within checkpoints.timeout');
    taskManagers[0]!.onTrigger = 'take';
    await pass(5_000);
    jobManager.savepoint({ triggerId: 'after' });
    await pass(100);
    expect([trigger('after')?.state, world.folders('savepoints')]).toEqual(['failed', []]);
  });

  test('whose copy cannot be written fails in time, and the job runs on', async () => {
    const world = new World(60);
    const { jobManager, trigger, status } = await world.run({ spec: RARELY });
    world.store.hook = ({ method, key }) => {
      if (method === 'put' && key.startsWith('savepoints/')) throw new InputError('Access denied.');
    };
    jobManager.savepoint({ triggerId: 'mine' });
    await pass(1_000);
    expect(trigger('mine')?.state).toBe('pending');
    await pass(4_000);
    expect(trigger('mine')?.failure?.message).toMatch(/Could not write the savepoint \S+: Access denied/);
    expect(status()).toMatchObject({ state: 'running', restarts: 0, lastSavepoint: undefined });
  });

  test('is refused at once when too many are waiting', async () => {
    const { jobManager } = await new World(60).run();
    const askOften = () => Array.from({ length: 17 }, (_, n) => jobManager.savepoint({ triggerId: `${n}` }));
    expect(askOften).toThrow('16 savepoints are waiting');
  });
});

describe('a stop', () => {
  test.each([
    ['savepoint', 'stop'],
    ['drain', 'drain'],
  ] as const)('by %s commits all that was read, and a higher ticket resumes', async (how, afterwards) => {
    const world = new World(2);
    const { jobManager, status, taskManagers, trigger } = await world.run({ spec: RARELY });
    await pass(500);
    jobManager.stop({ ...STOP, how });
    await pass(100);
    expect(taskManagers[0]!.heard).toContainEqual(
      expect.objectContaining({ barrier: { checkpointId: 1_000_000_001, savepoint: true, afterwards } }),
    );
    expect(status()).toMatchObject({ state: 'stopped', log: { holder: { outcome: 'stopped' } } });
    expect([world.committed.length, world.output.staged.size, taskManagers[0]!.tasks]).toEqual([20, 0, []]);

    jobManager.activate({ ticket: 1 });
    await pass(100);
    expect(status().state).toBe('stopped');
    jobManager.activate({ ticket: 2 });
    jobManager.stop(STOP);
    await pass(2_000);
    expect(status()).toMatchObject({
      state: 'finished',
      restoredFrom: trigger('stop')!.savepoint,
      restarts: 0,
    });
    expect(world.committed).toEqual(world.allRecords);
  });

  test('whose savepoint outlasts the timeout leaves the job running, at no cost', async () => {
    const world = new World(4);
    const spec = { checkpoints: { ...RARELY.checkpoints, tolerableFailures: 0 } };
    const { jobManager, status, taskManagers, trigger } = await world.run({ spec });
    taskManagers[0]!.onTrigger = 'ignore';
    jobManager.stop(STOP);
    await pass(2_100);
    expect(trigger('stop')?.failure?.message).toContain('within checkpoints.timeout');
    expect(status()).toMatchObject({ state: 'running', restarts: 0 });
    taskManagers[0]!.onTrigger = 'take';
    await pass(5_000);
    expect(world.committed).toEqual(world.allRecords);
  });

  test('whose drain fails restarts the job, since timers have fired early', async () => {
    const { jobManager, status, taskManagers, trigger } = await new World(60).run({ spec: RARELY });
    taskManagers[0]!.onTrigger = 'decline';
    jobManager.stop({ ...STOP, how: 'drain' });
    await pass(1_500);
    expect(trigger('stop')?.state).toBe('failed');
    expect(status()).toMatchObject({ state: 'running', restarts: 1 });
  });

  test('whose commit fails is concluded after the restart delay, and no task runs again', async () => {
    const world = new World(60);
    const { jobManager, status, taskManagers, trigger } = await world.run({ spec: RARELY });
    await pass(500);
    world.onCommit = vi.fn().mockRejectedValueOnce(new Error('the ledger is locked'));
    jobManager.stop(STOP);
    await pass(500);
    expect([status().state, trigger('stop')?.state]).toEqual(['restarting', 'pending']);
    await pass(1_000);
    expect([status().state, trigger('stop')?.state]).toEqual(['stopped', 'completed']);
    expect(taskManagers[0]!.heard.filter(({ type }) => type === 'deploy')).toHaveLength(1);
    expect(world.committed).toHaveLength(20);
  });

  test.each([
    ['restarting', { delay: '1h' }, 'stopped'],
    ['failed', { strategy: 'none' }, 'failed'],
  ])('of a job that is %s copies the restore point', async (before, restart, after) => {
    const { jobManager, status, taskManagers, trigger } = await new World(60).run({ spec: { restart } });
    await pass(1_500);
    taskManagers[0]!.failTasks(BUG);
    await pass(100);
    expect(status().state).toBe(before);
    jobManager.stop(STOP);
    await pass(100);
    expect(status().state).toBe(after);
    expect(trigger('stop')).toMatchObject({ state: 'completed', savepoint: { id: 1_000_000_001 } });
  });

  test('gets through while a source is held up, and has no savepoint if there is no state', async () => {
    const world = new World(60);
    world.onSplits = () => {
      throw new InputError('No such bucket.');
    };
    const { jobManager, status, trigger } = await world.run();
    jobManager.stop(STOP);
    await pass(100);
    expect(status()).toMatchObject({ state: 'stopped', obstacle: undefined });
    expect(trigger('stop')).toEqual({ triggerId: 'stop', state: 'completed' });
  });

  test('by halt takes no snapshot, and waits only briefly for a commit that hangs', async () => {
    const world = new World(3);
    const { jobManager, status, trigger } = await world.run();
    world.onCommit = () => new Promise(() => {});
    await pass(1_500);
    jobManager.stop({ ...STOP, how: 'halt' });
    await pass(5_100);
    expect(status()).toMatchObject({ state: 'stopped', restarts: 0, lastCheckpoint: { id: 1_000_000_001 } });
    expect(trigger('stop')).toEqual({ triggerId: 'stop', state: 'completed' });
    world.onCommit = () => {};
    jobManager.activate({ ticket: 2 });
    await pass(3_000);
    expect(world.committed).toEqual(world.allRecords);
  });

  test('for another ticket is ignored', async () => {
    const { jobManager, status } = await new World(60).run({ ticket: 2 });
    jobManager.stop({ ...STOP, ticket: 1 });
    await pass(100);
    expect(status()).toMatchObject({ state: 'running', triggers: [] });
  });

  test.each([
    [true, 'halt', 2, 0],
    [false, 'halt', 0, 0],
    [false, 'savepoint', 0, 1],
  ] as const)(
    'that cancels with onCancel %s by %s leaves %i checkpoints and %i savepoints',
    async (onCancel, how, ...left) => {
      const world = new World(60);
      const spec = { checkpoints: { interval: '1s', retain: { onCancel } } };
      const { jobManager, status } = await world.run({ spec });
      await pass(2_500);
      jobManager.stop({ ...STOP, how, cancel: true });
      await pass(100);
      expect(status().state).toBe('canceled');
      expect([world.folders('checkpoints').length, world.folders('savepoints').length]).toEqual(left);
      expect((await world.run({ owner: 'anew' })).status().restoredFrom !== undefined).toBe(onCancel);
    },
  );
});

test.each(['savepoint', 'stop'] as const)(
  'a crash at any point of a %s gives one savepoint, and each record once',
  async (kind) => {
    const crashes = await withEachCrash(async ({ crashesAt, arm, where }) => {
      const world = new World(1);
      const first = await world.run({ spec: RARELY, crashesAt });
      await pass(200);
      first.jobManager.savepoint({ triggerId: 'earlier' });
      await pass(200);
      arm();
      first.jobManager[kind](STOP);
      await pass(50);
      first.crash();

      const second = world.startJobManager({ spec: RARELY });
      for (const taskManager of first.taskManagers) taskManager.connect(second.jobManager);
      second.jobManager.activate({ ticket: 1 });
      second.jobManager[kind](STOP);
      await pass(100);
      expect(second.status().state, where()).toBe(kind === 'stop' ? 'stopped' : 'running');
      const paths = ['earlier', 'stop'].map((id) => second.trigger(id)?.savepoint?.path);
      expect(world.folders('savepoints'), where()).toEqual(paths);

      second.jobManager.activate({ ticket: 2 });
      await pass(1_200);
      expect(second.status(), where()).toMatchObject({ state: 'finished', restarts: 0 });
      expect(world.committed, where()).toEqual(world.allRecords);
    });
    for (const point of [/after create log/, /after commit/, /after put savepoints/]) {
      expect(crashes).toContainEqual(expect.stringMatching(point));
    }
  },
);
