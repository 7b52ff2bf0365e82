import { expect, test } from 'vitest';
import { InputError, OutageError } from '../../src/support/errors.js';
import { pass, useSimulatedTime } from '../storage/helpers.js';
import { World } from './world.js';

useSimulatedTime();

function deny(world: World, denied: string) {
  const refusal = Object.assign(new Error('no'), { name: 'AccessDenied' });
  const tries = { count: 0 };
  world.store.hook = ({ method }) => {
    if (method !== denied) return;
    tries.count++;
    throw new InputError(`Could not ${method}`, { cause: refusal });
  };
  return tries;
}

test('retention that fails shows in status until it has caught up', async () => {
  const world = new World(100);
  const job = await world.run({ spec: { checkpoints: { interval: '1s', retain: { count: 1 } } } });
  deny(world, 'delete');
  await pass(4_500);
  expect(job.status()).toMatchObject({
    state: 'running',
    storageWarnings: { retention: 'Could not delete old files: Could not delete' },
  });
  expect(world.folders('checkpoints')).toHaveLength(4);

  world.store.hook = undefined;
  await pass(1_000);
  expect(job.status().storageWarnings?.retention).toBeUndefined();
  expect(world.folders('checkpoints')).toHaveLength(1);
});

test('a short outage is no failure of retention', async () => {
  const world = new World(100);
  const job = await world.run({ spec: { checkpoints: { interval: '1s', retain: { count: 1 } } } });
  world.store.hook = ({ method }) =>
    method === 'delete' ? Promise.reject(new OutageError('503')) : undefined;
  await pass(4_500);
  expect(world.folders('checkpoints')).toHaveLength(4);
  expect(job.status().storageWarnings?.retention).toBeUndefined();
});

test('without the right to list uploads, old checkpoints and shared files still go', async () => {
  const world = new World(100);
  world.store.objects.set('shared/rocksdb-1000000001-1-0-000001.sst', new Uint8Array(1));
  deny(world, 'listUnfinished');
  const job = await world.run({ spec: { checkpoints: { interval: '1s', retain: { count: 1 } } } });
  await pass(4_500);
  expect(world.folders('checkpoints')).toHaveLength(1);
  expect([...world.store.objects.keys()].filter((key) => key.startsWith('shared/'))).toEqual([]);
  expect(job.status().storageWarnings?.retention).toContain('Grant s3:ListBucketMultipartUploads');
});

test('a sweep that keeps failing is tried less and less often', async () => {
  const world = new World(100);
  const job = await world.run({ spec: { checkpoints: { interval: '1s', retain: { count: 1 } } } });
  const tries = deny(world, 'delete');
  await pass(1_500);
  job.jobManager.stop({ triggerId: 'stop', how: 'savepoint' });
  await pass(3 * 60_000);
  expect(tries.count).toBeGreaterThan(5);
  expect(tries.count).toBeLessThan(15);
});

test('sinks clean up when the job has ended, unless output still waits for its commit', async () => {
  const world = new World(2);
  await world.run();
  await pass(5_000);
  expect(world.cleanUps).toEqual([expect.objectContaining({ stagingPath: 'memory://job/staging' })]);

  const failing = new World(2);
  failing.onCommit = () => Promise.reject(new Error('no commit'));
  const job = await failing.run({ spec: { restart: { strategy: 'none' } } });
  await pass(10_000);
  expect(job.status().state).toBe('failed');
  expect(failing.cleanUps).toEqual([]);
});
