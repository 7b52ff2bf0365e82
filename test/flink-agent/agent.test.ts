import { readFileSync } from 'node:fs';
import { beforeEach, describe, expect, test } from 'vitest';
import { listSnapshots } from '../../src/storage/snapshot/list.js';
import { upTo } from '../../src/support/lists.js';
import { fence, pass, useSimulatedTime } from '../storage/helpers.js';
import { collect } from '../stores/helpers.js';
import { World } from './world.js';

useSimulatedTime();
let world: World;
beforeEach(() => void (world = new World()));

const STOP = { triggerId: 'upgrade-1', how: 'savepoint' } as const;

async function checkpoint(times = 1) {
  for (const _ of upTo(times)) {
    world.flink.checkpoint();
    await pass(1_500);
  }
}

async function withState(spec: object = {}) {
  const pod = await world.running('one', 1, spec);
  await checkpoint(2);
  return pod;
}

async function expectEachOnce() {
  const before = world.flink.committed.length;
  await checkpoint();
  expect(world.flink.committed).toEqual(upTo(before + 1).map((index) => index + 1));
}

test('nothing runs or is written before the activation', async () => {
  const pod = world.pod('one');
  await pass(3_000);
  expect(pod.status()).toMatchObject({ state: 'standby', log: { stable: [] } });
  expect([world.store.objects.size, world.flink.runs.size]).toEqual([0, 0]);
});

test("status follows Flink's checkpoints and restarts", async () => {
  const pod = await withState();
  expect(pod.status()).toMatchObject({ state: 'running', stable: true, lastCheckpoint: { id: 2 } });
  world.flink.fail('No price.');
  await pass(5_000);
  expect(pod.status()).toMatchObject({ state: 'restarting', restarts: 1, failure: { message: 'No price.' } });
  world.flink.fail('Still none.', 'failed');
  await pass(1_000);
  expect(pod.status()).toMatchObject({ state: 'failed', restarts: 1, failure: { message: 'Still none.' } });
  expect(pod.container.plan).toBeUndefined();
  await world.running('two', 2);
  await expectEachOnce();
});

test('a standby starts its JobManager in the same run, and takes over with no restart', async () => {
  const leader = await withState();
  const standby = world.pod('one');
  await pass(3_000);
  expect(standby.container.plan).toEqual(leader.container.plan);
  leader.kill();
  standby.activate({ ticket: 1 });
  await pass(1_000);
  expect([standby.status().state, world.flink.runs.size]).toEqual(['running', 1]);
});

describe('an upgrade', () => {
  test('resumes from the savepoint that the old run stopped with', async () => {
    const old = await withState();
    old.stop(STOP);
    await pass(1_000);
    const { state, triggers, lastSavepoint } = old.status();
    expect([state, triggers]).toEqual([
      'stopped',
      [{ ...triggers[0], state: 'completed', savepoint: lastSavepoint }],
    ]);
    expect((await world.running('two', 2)).status().restoredFrom).toEqual(lastSavepoint);
    await expectEachOnce();
  });

  test.each(upTo(24))('loses no savepoint if the agent dies %i calls into the stop', async (calls) => {
    const old = await withState();
    old.kill(calls);
    old.stop(STOP);
    await pass(2_000);
    const successor = await world.running('one', 1);
    successor.stop(STOP);
    await pass(2_000);
    expect(successor.status()).toMatchObject({ state: 'stopped', triggers: [{ state: 'completed' }] });
    expect(world.flink.savepointsAsked).toBe(1);
    await world.running('two', 2);
    await expectEachOnce();
  });

  test.each(upTo(24))('repeats nothing if the old pod is lost %i calls into the stop', async (calls) => {
    const old = await withState();
    old.kill(calls);
    old.stop(STOP);
    await pass(2_000);
    world.flink.checkpoint();
    await world.running('two', 2);
    await expectEachOnce();
  });

  test('passes over a checkpoint that was written but never counted', async () => {
    (await withState()).kill();
    world.flink.abandonCheckpoint();
    expect((await world.running('two', 2)).status().restoredFrom.id).toBe(2);
  });

  test('leaves the job running if its savepoint fails', async () => {
    const old = await withState();
    world.flink.savepoints = 'fail';
    old.stop(STOP);
    await pass(1_000);
    expect(old.status()).toMatchObject({
      state: 'running',
      triggers: [{ state: 'failed', failure: { message: 'Checkpoint expired.' } }],
    });
  });

  test('by last-state cuts short a savepoint that hangs', async () => {
    const old = await withState();
    world.flink.savepoints = 'hang';
    old.stop(STOP);
    await pass(5_000);
    old.stop({ triggerId: 'upgrade-2', how: 'halt' });
    await pass(500);
    expect(old.status()).toMatchObject({
      state: 'stopped',
      triggers: [{ state: 'failed' }, { state: 'completed' }],
    });
    await world.running('two', 2);
    await expectEachOnce();
  });

  test('of a job that keeps restarting resumes from its newest checkpoint', async () => {
    const old = await withState();
    world.flink.fail('No price.');
    old.stop(STOP);
    await pass(1_000);
    expect(old.status().state).toBe('stopped');
    await world.running('two', 2);
    await expectEachOnce();
  });
});

describe('a rollback', () => {
  async function onTrial() {
    const old = await withState();
    old.stop(STOP);
    await pass(1_000);
    return { old, next: await world.running('two', 2) };
  }

  test('runs the old revision again, from the same savepoint', async () => {
    const { old, next } = await onTrial();
    old.activate({ ticket: 3, unlessStable: 'two' });
    await pass(6_000);
    expect(old.status()).toMatchObject({ state: 'running', restoredFrom: old.status().lastSavepoint });
    expect(next.container.plan).toBeUndefined();
    await expectEachOnce();
  });

  test('does not claim the fence before the run on trial is sealed', async () => {
    const { old } = await onTrial();
    world.flink.haData.seal = () => Promise.reject(new Error('The API server is down.'));
    old.activate({ ticket: 3, unlessStable: 'two' });
    await pass(3_000);
    expect(old.status()).toMatchObject({ ticket: 3, log: { holder: { revision: 'two', ticket: 2 } } });
  });

  test('yields to a checkpoint of the new revision that the log had not heard of', async () => {
    const { old, next } = await onTrial();
    next.kill();
    world.flink.checkpoint();
    old.activate({ ticket: 3, unlessStable: 'two' });
    await pass(3_000);
    expect(old.status()).toMatchObject({
      state: 'standby',
      log: { stable: expect.arrayContaining(['two']) },
    });
    await world.running('two', 4);
    await expectEachOnce();
  });
});

describe('it never starts from less than the newest state', () => {
  test("when Flink's ConfigMaps are deleted", async () => {
    const pod = await withState();
    world.flink.checkpoint();
    world.flink.listed.clear();
    await pass(3_000);
    expect(pod.status()).toMatchObject({ state: 'running', restoredFrom: { id: 3 } });
    await expectEachOnce();
  });

  test('when the whole resource is made anew', async () => {
    (await withState()).kill();
    world.flink.checkpoint();
    world.flink.listed.clear();
    await world.running('anew', 1, {}, { owner: { id: 'other', description: 'StreamJob shop/orders' } });
    await pass(10_000);
    await expectEachOnce();
  });

  test('when the newest checkpoint is gone, though an older one is there', async () => {
    (await withState()).kill();
    world.flink.listed.clear();
    world.store.objects.delete(world.keys('flink/checkpoints/').at(-1));
    const { state, failure } = (await world.running('two', 2)).status();
    expect([state, world.flink.runs.size]).toEqual(['failed', 1]);
    expect(failure.message).toMatch(/newest state is unknown: .*chk-2 is gone.*restore\.from/);
  });

  test('when the job has finished unnoticed, unless it is asked to start empty', async () => {
    (await world.running('one', 1)).kill();
    world.flink.finish();
    expect((await world.running('two', 2)).status().failure.message).toMatch(/has finished/);
    expect((await world.running('three', 3, {}, { startEmpty: 'three' })).status().state).toBe('running');
  });

  test("when the path holds the other engine's state, which it leaves alone", async () => {
    await fence(world.store);
    const pod = await world.running('one', 1);
    expect(pod.status()).toMatchObject({
      state: 'failed',
      log: { misfit: { message: expect.stringMatching(/between engines/) } },
    });
    expect(world.keys('log/')).toHaveLength(1);
  });
});

test("our own engine refuses a Flink job's path", async () => {
  await withState();
  await expect(fence(world.store)).rejects.toThrow(/engine: flink, and state does not move/);
});

test('a stored record of a stop that was under way still leads to its savepoint', async () => {
  const record = 'log/0000000000000008';
  const savepoint = 'savepoints/savepoint-00000001-2/savepoint-abcdef-2';
  world.store.objects.set(
    record,
    readFileSync(new URL(`../formats/v1-flink/storage/${record}`, import.meta.url)),
  );
  world.store.objects.set(
    `${savepoint}/_metadata`,
    Buffer.from('4960672d00000006000000000000000300000003', 'hex'),
  );
  const { restoredFrom } = (await world.running('three', 3)).status();
  expect(restoredFrom).toMatchObject({ id: 3, path: world.store.pathOf(savepoint) });
});

test('restore.from acts once for its nonce, and a wrong path is found before any stop', async () => {
  const first = await withState();
  first.savepoint({ triggerId: 'by-hand' });
  await checkpoint(2);
  const { path } = first.status().lastSavepoint;
  const wrong = world.pod('wrong', { restore: { from: `${path}-not` } });
  await pass(100);
  expect(wrong.status().log.misfit.message).toMatch(/^restore\.from: .* has no _metadata/);

  const spec = { restore: { from: path, nonce: 1, dropState: true } };
  expect((await world.running('two', 2, spec)).container.plan).toMatchObject({ from: path, dropState: true });
  await checkpoint();
  expect((await world.running('three', 3, spec)).container.plan).toMatchObject({
    from: expect.stringMatching(/chk-/),
    dropState: false,
  });
});

test('retention deletes our older savepoints, and neither a checkpoint nor a stranger', async () => {
  const stranger = 'savepoints/savepoint-123456-0123456789ab/_metadata';
  world.store.objects.set(stranger, Buffer.from('theirs'));
  await withState({ savepoints: { every: '10s', retain: { count: 2 } } });
  await pass(60_000);
  expect(world.flink.savepointsAsked).toBe(6);
  expect(world.keys('savepoints/')).toEqual([
    stranger,
    expect.stringMatching(/-5\//),
    expect.stringMatching(/-6\//),
  ]);
  expect(world.keys('flink/checkpoints/')).toHaveLength(2);
  expect((await listSnapshots(world.store)).map(({ kind }) => kind)).toEqual([
    'savepoint',
    'savepoint',
    'checkpoint',
  ]);
});

test('the uploads of a run go when it has ended, and retention that fails shows in status', async () => {
  const pod = await withState();
  const key = `flink/checkpoints/${pod.status().jobId}/chk-99/state`;
  world.store.stage(key);
  const uploads = () => collect(world.store.listUnfinished(''));
  pod.savepoint({ triggerId: 'by-hand' });
  await pass(5_000);
  expect(await uploads()).toHaveLength(1);

  world.store.hook = ({ method }) =>
    method === 'discard' ? Promise.reject(new Error('refused')) : undefined;
  pod.stop(STOP);
  await pass(5_000);
  expect(pod.status().storageWarnings?.retention).toBe('Could not delete old files: refused');
  world.store.hook = undefined;
  await pass(20_000);
  expect(await uploads()).toEqual([]);
  expect(pod.status().storageWarnings?.retention).toBeUndefined();
});

test('a job at rest is cleaned up with no Flink, and keeps its restore point', async () => {
  const pod = await withState({ savepoints: { retain: { maxAge: '1h' } } });
  pod.savepoint({ triggerId: 'by-hand' });
  pod.stop(STOP);
  await pass(2_000);
  pod.kill();
  await pass(2 * 3_600_000);
  const maintainer = world.pod('one');
  maintainer.activate({ ticket: 2, tidyOnly: true });
  await pass(1_000);
  expect([maintainer.status().state, maintainer.container.plan]).toEqual(['stopped', undefined]);
  expect(world.keys('savepoints/')).toEqual([expect.stringMatching(/-2\//)]);
});

test('a JobManager that cannot start fails the job with its root cause', async () => {
  world.flink.crashesWith = [
    'org.apache.flink.util.FlinkException: Could not load the provided entrypoint class.',
    '\tat org.apache.flink.Main.main(Main.java:1)',
    'Caused by: java.lang.ClassNotFoundException: shop.Ordres',
    '\t... 5 more',
  ].join('\n');
  expect((await world.running('one', 1)).status()).toMatchObject({
    state: 'failed',
    failure: { message: "Flink's JobManager has exited: java.lang.ClassNotFoundException: shop.Ordres" },
  });
});
