import { expect, test, vi } from 'vitest';
import { listSnapshots } from '../../src/storage/snapshot/list.js';
import { pass, useSimulatedTime } from '../storage/helpers.js';
import { World } from './world.js';

useSimulatedTime();

test('a job commits each record once, and a rerun repeats nothing', async () => {
  const world = new World(5);
  const { status, taskManagers } = await world.run();
  expect(status()).toMatchObject({ state: 'running', stable: false, slots: { needed: 2, registered: 2 } });
  await pass(6_000);
  expect(status()).toMatchObject({ state: 'finished', stable: true, records: { read: 14, late: 2 } });
  expect(world.committed).toEqual(world.allRecords);
  expect(taskManagers.flatMap(({ tasks }) => tasks)).toEqual([]);

  // The sink's readers have taken the output away.
  world.output.committed.clear();
  const successor = await world.run();
  expect(successor.status().state).toBe('finished');
  expect(successor.taskManagers[0]!.heard).toEqual([]);
  const rerun = await world.run({ owner: 'rerun' });
  await pass(1_000);
  expect(rerun.status()).toMatchObject({ state: 'finished', restoredFrom: status().lastCheckpoint });
  expect(world.committed).toEqual([]);
});

test('a checkpoint completes in order: metadata, log, commit, settled, notice', async () => {
  const world = new World(5);
  const { taskManagers } = await world.run();
  const points: string[] = [];
  const noticed = () => taskManagers[0]!.heard.some(({ type }) => type === 'checkpointCommitted');
  const record = async (point: string) => {
    await new Promise((resolve) => setTimeout(resolve, 10));
    points.push(noticed() ? `${point} after the notice` : point);
  };
  world.onCommit = () => record('commit');
  world.store.hook = ({ phase, method, key }) => {
    if (phase !== 'after' || (method !== 'put' && method !== 'create')) return;
    return record(/"type": "(checkpoint|settled)"/.exec(String(world.store.objects.get(key)))?.[1] ?? key);
  };
  await pass(1_500);
  expect(points).toEqual(['checkpoints/chk-1000000001/_metadata', 'checkpoint', 'commit', 'settled']);
  expect(noticed()).toBe(true);
});

test('a JobManager that dies before or after any store call or commit loses and repeats nothing', async () => {
  const spec = { checkpoints: { interval: '600ms', retain: { count: 1 } } };
  const crashes: string[] = [];
  for (let survived = false; !survived;) {
    vi.clearAllTimers();
    const world = new World(1);
    let points = 0;
    const crashesAt = (point: string) => points++ === crashes.length && crashes.push(point) > 0;
    const first = await world.run({ spec, crashesAt });
    await pass(1_500);
    survived = first.isAlive();

    const second = world.startJobManager({ spec });
    for (const taskManager of first.taskManagers) taskManager.connect(second.jobManager);
    second.jobManager.activate({ ticket: 1 });
    await pass(2_000);
    const context = `crash ${crashes.at(-1)}`;
    expect(second.status(), context).toMatchObject({ state: 'finished', restarts: 0 });
    expect(world.committed, context).toEqual(world.allRecords);
    expect(
      [...world.store.objects.keys()].filter((key) => key.includes('chk-')),
      context,
    ).toHaveLength(1);
  }
  expect(crashes).toEqual(
    expect.arrayContaining([
      'after put checkpoints/chk-1000000001/_metadata',
      'after create log/0000000000000003',
      'after commit part-0-1000000001',
      'before create log/0000000000000004',
    ]),
  );
});

test.each([1, 3, 7])('a job resumes at parallelism %i from a checkpoint taken at 2', async (parallelism) => {
  const world = new World(5);
  const first = await world.run();
  await pass(2_500);
  await first.jobManager.close();
  for (const taskManager of first.taskManagers) taskManager.kill();

  const second = await world.run({ owner: 'rerun', spec: { parallelism } });
  await pass(4_000);
  expect(second.status()).toMatchObject({ state: 'finished', restoredFrom: first.status().lastCheckpoint });
  expect(world.committed).toEqual(world.allRecords);
});

test("a dropped checkpoint's output is committed with the next, oldest first", async () => {
  const world = new World(3);
  const { taskManagers } = await world.run();
  const commits: number[] = [];
  world.onCommit = (checkpointId) => commits.push(checkpointId);
  taskManagers[0]!.onTrigger = 'decline';
  await pass(1_500);
  expect(commits).toEqual([]);
  taskManagers[0]!.onTrigger = 'take';
  await pass(1_000);
  expect(commits).toEqual([1_000_000_001, 1_000_000_002]);
  await pass(2_000);
  expect(world.committed).toEqual(world.allRecords);
});

test('a commit that fails costs a restart, and is made up for before any task starts', async () => {
  const world = new World(3);
  const { status } = await world.run();
  world.onCommit = vi.fn().mockRejectedValueOnce(new Error('the ledger is locked'));
  await pass(6_000);
  expect(status()).toMatchObject({ state: 'finished', restarts: 1, restoredFrom: { id: 1_000_000_001 } });
  expect(status().failure?.message).toMatch(/ledger.*the ledger is locked/s);
  expect(world.committed).toEqual(world.allRecords);
});

test('a JobManager that thaws after another took over completes and commits nothing', async () => {
  const world = new World(3);
  const frozen = await world.run();
  let thaw = () => {};
  world.store.hook = ({ key }) => {
    if (!key.endsWith('chk-1000000001/_metadata')) return;
    world.store.hook = undefined;
    return new Promise<void>((resolve) => (thaw = resolve));
  };
  await pass(1_200);
  const successor = await world.run();
  thaw();
  await pass(100);
  expect(frozen.status()).toMatchObject({ state: 'standby', stable: false });
  expect(world.committed).toEqual([]);

  await pass(4_000);
  expect(successor.status().state).toBe('finished');
  expect(world.committed).toEqual(world.allRecords);
});

test('only the newest checkpoints are kept, in the log and as files', async () => {
  const world = new World(6);
  await world.run({ spec: { checkpoints: { interval: '1s', retain: { count: 2 } } } });
  await pass(7_000);
  const kept = await listSnapshots(world.store);
  expect(kept.map(({ id }) => id)).toEqual([1_000_000_007, 1_000_000_006]);
  const files = [...world.store.objects.keys()].filter((key) => key.startsWith('checkpoints/'));
  expect(files.map((key) => world.store.pathOf(key)).reverse()).toEqual(
    kept.map(({ path }) => `${path}/_metadata`),
  );
});
