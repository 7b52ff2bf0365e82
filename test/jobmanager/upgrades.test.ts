import { describe, expect, test } from 'vitest';
import { listRecords } from '../../src/storage/log/read.js';
import { InputError } from '../../src/support/errors.js';
import { pass, useSimulatedTime } from '../storage/helpers.js';
import { withEachCrash } from './crashes.js';
import { World, type RunOptions } from './world.js';

useSimulatedTime();

const BUG = { kind: 'runtime', message: 'Step "parse" failed at job.ts:7' } as const;
const RARELY = { checkpoints: { interval: '1h' } };
const STOP = { triggerId: 'upgrade', how: 'savepoint', ticket: 1 } as const;

/** Revision one has been stopped for revision two, whose sources have nothing to read yet. */
async function handOver(world: World, options: RunOptions = {}, oldSpec: Record<string, unknown> = RARELY) {
  const old = await world.run({ spec: oldSpec });
  await pass(500);
  const next = await world.standBy({ revision: 'two', spec: RARELY, ...options });
  for (const taskManager of next.taskManagers) taskManager.idle = true;
  old.jobManager.stop(STOP);
  await pass(20);
  expect(old.status().state).toBe('stopped');
  next.jobManager.activate({ ticket: 2 });
  await pass(20);
  const letFlow = () => next.taskManagers.forEach((taskManager) => (taskManager.idle = false));
  return { old, next, letFlow };
}

describe('an upgrade', () => {
  test('starts the new tasks before the savepoint is copied, and is stable once records have flowed', async () => {
    const world = new World(3);
    world.store.hook = ({ key }) =>
      key.startsWith('savepoints/') && new Promise((resolve) => setTimeout(resolve, 5_000));
    const { old, next, letFlow } = await handOver(world);
    expect(next.status()).toMatchObject({ state: 'running', ticket: 2, triggers: [{ state: 'pending' }] });
    await pass(60_000);
    expect(next.status()).toMatchObject({ stable: false, restoredFrom: next.trigger('upgrade')!.savepoint });

    letFlow();
    await pass(200);
    expect(await old.refreshedStatus()).toMatchObject({
      state: 'stopped',
      ticket: 1,
      log: { holder: { revision: 'two', ticket: 2 }, stable: ['one', 'two'] },
      triggers: [{ triggerId: 'upgrade', state: 'completed' }],
    });
    await pass(3_000);
    expect(world.committed).toEqual(world.allRecords);
  });

  test('with no records is stable after one interval, and no periodic savepoint comes before', async () => {
    const spec = { checkpoints: { interval: '10s' }, savepoints: { every: '1s' } };
    const { next } = await handOver(new World(60), { spec });
    await pass(9_900);
    expect(next.status().stable).toBe(false);
    await pass(200);
    expect(next.status().stable).toBe(true);
  });

  test('continues when the old JobManager is gone right after its stop', async () => {
    const world = new World(2);
    const old = await world.run();
    await pass(500);
    old.jobManager.stop(STOP);
    await pass(20);
    old.crash();
    const next = await world.standBy({ revision: 'two' });
    expect(next.status()).toMatchObject({
      log: { holder: { outcome: 'stopped' } },
      triggers: [{ state: 'pending' }],
    });
    next.jobManager.activate({ ticket: 2 });
    await pass(3_000);
    expect(next.trigger('upgrade')?.state).toBe('completed');
    expect(world.committed).toEqual(world.allRecords);
  });

  test('with no stop restores the newest checkpoint, and not an older savepoint', async () => {
    const world = new World(4);
    const old = await world.run();
    old.jobManager.savepoint({ triggerId: 'early' });
    await pass(2_500);
    old.crash();
    for (const taskManager of old.taskManagers) taskManager.kill();
    const next = await world.run({ revision: 'two', ticket: 2 });
    expect(next.status().restoredFrom).toEqual(old.status().lastCheckpoint);
    expect(next.status().restoredFrom?.path).toContain('chk-1000000003');
    await pass(3_000);
    expect(world.committed).toEqual(world.allRecords);
  });

  test("keeps its savepoint, whatever the retention, until the new revision's first checkpoint", async () => {
    const world = new World(60);
    const spec = {
      checkpoints: { interval: '1h', retain: { count: 1, maxAge: '1s' } },
      savepoints: { every: '100ms', retain: { count: 1, maxAge: '1s' } },
    };
    const { next, letFlow } = await handOver(world, { spec }, spec);
    await pass(60_000);
    const { path } = next.trigger('upgrade')!.savepoint!;
    expect([world.folders('savepoints'), world.folders('checkpoints').length]).toEqual([[path], 1]);
    letFlow();
    await pass(500);
    expect(world.folders('savepoints')).not.toContain(path);
  });
});

describe('a rollback', () => {
  test('repeats nothing, and ends the tasks of the revision that it replaces', async () => {
    const world = new World(5);
    const { old, next } = await handOver(world);
    next.taskManagers[0]!.failTasks(BUG);
    await pass(1_500);
    expect(next.status()).toMatchObject({ failure: BUG, restarts: 1, stable: false });
    old.jobManager.activate({ ticket: 3, unlessStable: 'two' });
    await pass(6_000);
    expect(old.status()).toMatchObject({ state: 'finished', ticket: 3, restarts: 0 });
    expect([next.status().state, next.taskManagers[0]!.tasks]).toEqual(['standby', []]);
    expect(world.committed).toEqual(world.allRecords);
  });

  test('does nothing if the new revision has become stable, and neither does a delayed ticket', async () => {
    const world = new World(60);
    const { old, next, letFlow } = await handOver(world);
    letFlow();
    await pass(500);
    const records = await listRecords(world.store);
    old.jobManager.activate({ ticket: 3, unlessStable: 'two' });
    const late = await world.run({ ticket: 1 });
    const rival = await world.run({ revision: 'three', ticket: 2 });
    await pass(5_000);
    expect(old.status()).toMatchObject({ state: 'stopped', ticket: 1, log: { stable: ['one', 'two'] } });
    expect([late, rival, next].map(({ status }) => status().state)).toEqual([
      'standby',
      'standby',
      'running',
    ]);
    expect(await listRecords(world.store)).toEqual(records);
  });

  test('from a stateless upgrade loses nothing', async () => {
    const world = new World(2);
    const { old, next } = await handOver(world, { startEmpty: 'two' });
    expect(next.status()).toMatchObject({ state: 'running', restoredFrom: undefined });
    old.jobManager.activate({ ticket: 3, unlessStable: 'two' });
    await pass(3_000);
    expect(world.committed).toEqual(world.allRecords);
  });
});

describe('the check on standby', () => {
  const renamed = { revision: 'two', sourceUid: 'renamed' };

  test.each([
    ['before the first checkpoint', 0],
    ['after it', 1_500],
  ])('names the state that would be lost, %s, and writes nothing', async (_when, ms) => {
    const world = new World(60);
    await world.run();
    await pass(ms);
    const records = await listRecords(world.store);
    const incompatibilityOf = async (options: RunOptions) =>
      (await world.standBy(options)).status().log!.misfit;
    expect((await incompatibilityOf(renamed))?.message).toMatch(
      /"splits" of the step "numbers".*restore.dropState/,
    );
    expect(await incompatibilityOf({ revision: 'two' })).toBeUndefined();
    expect(await incompatibilityOf({ ...renamed, startEmpty: 'two' })).toBeUndefined();
    expect(await incompatibilityOf({ ...renamed, spec: { restore: { dropState: true } } })).toBeUndefined();
    expect(await listRecords(world.store)).toEqual(records);
  });

  test('shows storage that cannot be read as an obstacle, and no view', async () => {
    const world = new World(60);
    world.store.hook = () => Promise.reject(new InputError('No such bucket.'));
    const { status, refreshedStatus } = await world.standBy();
    expect([status().log, status().obstacle?.message]).toEqual([undefined, 'No such bucket.']);
    world.store.hook = undefined;
    expect(await refreshedStatus()).toMatchObject({ log: { stable: [] }, obstacle: undefined });
  });
});

describe('a request', () => {
  /** A stopped job with checkpoints 1 and 2, and 3 as its savepoint. */
  async function stoppedJob(seconds = 60) {
    const world = new World(seconds);
    const old = await world.run();
    await pass(2_500);
    old.jobManager.stop({ triggerId: 'stop', how: 'savepoint' });
    await pass(50);
    return { world, savepoint: old.trigger('stop')!.savepoint!.path };
  }
  const FIRST = 'memory://job/checkpoints/chk-1000000001';
  const next = (restore: object, more: RunOptions = {}) => ({
    revision: 'two',
    ticket: 2,
    spec: { restore },
    ...more,
  });

  test('to restore acts once for each nonce, also when the resource is made anew', async () => {
    const { world, savepoint } = await stoppedJob();
    const first = await world.run(next({ from: `${FIRST}/_metadata` }));
    expect(first.status().restoredFrom).toMatchObject({ id: 1_000_000_001, path: FIRST });
    await pass(500);
    await first.jobManager.close();

    const anew = await world.run(next({ from: `${FIRST}/` }, { owner: 'anew' }));
    expect(anew.status().restoredFrom).toEqual(first.status().lastCheckpoint);
    const reused = await world.standBy(next({ from: savepoint }, { owner: 'anew', revision: 'three' }));
    expect(reused.status().log?.misfit?.message).toContain('raise restore.nonce to 1');
    const raised = await world.run(
      next({ from: savepoint, nonce: 1 }, { owner: 'anew', revision: 'four', ticket: 3 }),
    );
    expect(raised.status().restoredFrom?.path).toBe(savepoint);
  });

  test('to restore takes a savepoint that was moved to another job, and commits none of it again', async () => {
    const { world, savepoint } = await stoppedJob(4);
    const other = new World(4);
    world.move(savepoint, 'memory://archive/mine');
    for (const [path, bytes] of world.elsewhere) other.elsewhere.set(path, bytes);
    const { status } = await other.run({
      spec: { parallelism: 3, restore: { from: 'memory://archive/mine' } },
    });
    await pass(4_000);
    expect(status().state).toBe('finished');
    expect([...world.committed, ...other.committed].sort((a, b) => a - b)).toEqual(world.allRecords);
  });

  test("to restore another job's checkpoint learns from that job's log what is committed", async () => {
    const { world } = await stoppedJob();
    const other = new World(60);
    for (const [key, bytes] of world.store.objects) other.elsewhere.set(`memory://old/${key}`, bytes);
    const { status } = await other.run({
      spec: { restore: { from: 'memory://old/checkpoints/chk-1000000002' } },
    });
    expect(status()).toMatchObject({ state: 'running', restarts: 0, restoredFrom: { id: 1_000_000_002 } });
  });

  test('to restore is the way out of a damaged restore point', async () => {
    const { world } = await stoppedJob();
    await world.store.delete(['checkpoints/chk-1000000003/_metadata']);
    expect((await world.run(next({}))).status().state).toBe('failed');
    const { status } = await world.run(next({ from: FIRST }, { revision: 'three', ticket: 3 }));
    expect(status().state).toBe('running');
  });

  test('to restore from nowhere is reported as incompatible, and never an empty start', async () => {
    const { world } = await stoppedJob();
    const { jobManager, status, taskManagers } = await world.standBy(next({ from: 'memory://typo' }));
    expect(status().log?.misfit?.message).toMatch(
      /restore.from names no snapshot.*typo\/_metadata is missing/,
    );
    jobManager.activate({ ticket: 2 });
    await pass(100);
    expect([status().state, taskManagers[0]!.heard]).toEqual(['failed', []]);
  });

  test('to restore keeps its checkpoint from the retention until it has acted', async () => {
    const world = new World(60);
    const checkpoints = { interval: '1s', retain: { count: 1 } };
    const old = await world.run({ spec: { checkpoints } });
    await pass(1_500);
    old.jobManager.stop({ ...STOP, keep: FIRST });
    await pass(2_000);
    const { jobManager } = world.startJobManager({
      revision: 'two',
      spec: { checkpoints, restore: { from: FIRST } },
    });
    jobManager.activate({ ticket: 2 });
    await pass(20_000);
    expect(world.folders('checkpoints')).toContain(FIRST);
    await world.run({ revision: 'two', ticket: 2, spec: { checkpoints, restore: { from: FIRST } } });
    await pass(500);
    expect(world.folders('checkpoints')).toEqual(['memory://job/checkpoints/chk-3000000001']);
  });

  test('to drop state does not cover a later change', async () => {
    const { world } = await stoppedJob();
    const dropped = await world.run(next({ dropState: true }, { sourceUid: 'renamed' }));
    await pass(500);
    expect(dropped.status()).toMatchObject({ state: 'running', stable: true });
    const again = await world.standBy(next({ dropState: true }, { revision: 'three', sourceUid: 'again' }));
    expect(again.status().log?.misfit?.message).toContain('restore.nonce to 1');
  });

  test.each([
    ['restore', next({ from: FIRST }), 1],
    ['start empty', next({}, { startEmpty: 'two' }), 0],
  ])('to %s is neither undone nor repeated by a crash at any point', async (_what, options, fromSecond) => {
    const crashes = await withEachCrash(async ({ crashesAt, arm, where }) => {
      const { world } = await stoppedJob(3);
      world.output.committed.clear();
      const first = await world.standBy({ ...options, crashesAt });
      arm();
      first.jobManager.activate({ ticket: 2 });
      await pass(300);
      first.crash();
      for (const taskManager of first.taskManagers) taskManager.kill();
      const second = await world.run(options);
      await pass(3_500);
      expect(second.status().state, where()).toBe('finished');
      expect(world.committed, where()).toEqual(
        world.allRecords.filter((record) => record % 30 >= fromSecond * 10),
      );
    });
    expect(crashes).toContainEqual(expect.stringContaining('after commit'));
  });
});
