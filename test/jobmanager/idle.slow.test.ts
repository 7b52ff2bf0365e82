// What a job with no records asks of its store. docs/s3.md has these figures.
import { expect, test, vi } from 'vitest';
import { pass, useSimulatedTime } from '../storage/helpers.js';
import { World } from './world.js';

useSimulatedTime();
vi.setConfig({ testTimeout: 180_000 });

const MINUTE = 60_000;
/** What S3 charges each call as. Deleting is free. */
const CHARGED_AS = { put: 'PUT', create: 'PUT', list: 'LIST', listUnfinished: 'LIST', get: 'GET' };

async function idleJob(checkpoints: object = {}) {
  const world = new World(1_000_000);
  const job = await world.run({ spec: { parallelism: 1, checkpoints } });
  job.taskManagers[0]!.idle = true;
  await pass(1.5 * MINUTE);
  return { world, job, checkpointId: () => job.status().lastCheckpoint!.id };
}

async function requestsPerDay(world: World, meanwhile: () => Promise<unknown>) {
  const counts = { PUT: 0, LIST: 0, GET: 0 };
  const start = Date.now();
  world.store.hook = ({ method, phase }) => {
    if (phase === 'before' && method !== 'delete') counts[CHARGED_AS[method]]++;
  };
  while (Date.now() < start + 5 * MINUTE) await meanwhile();
  return { PUT: counts.PUT * 288, LIST: counts.LIST * 288, GET: counts.GET * 288 };
}

test('an idle job with the default settings makes few requests', async () => {
  const { world } = await idleJob();
  expect(await requestsPerDay(world, () => pass(MINUTE))).toEqual({ PUT: 576, LIST: 1_728, GET: 57_888 });
});

test('a standby that is asked for its status lists the log only when that has grown', async () => {
  const { world, job } = await idleJob();
  const standby = world.startJobManager({ spec: { parallelism: 1 } });
  await standby.refreshedStatus();
  const { LIST } = await requestsPerDay(world, () => standby.refreshedStatus().then(() => pass(1_999)));
  expect(LIST).toBeLessThanOrEqual(1_728 + 2 * 288);
  expect((await standby.refreshedStatus()).lastCheckpoint).toEqual(job.status().lastCheckpoint);
});

test('the first record after an idle time is committed within the interval', async () => {
  const { world, job, checkpointId } = await idleJob({ interval: '10s' });
  const [idleAt, committed] = [checkpointId(), world.committed.length];
  await pass(MINUTE);
  expect(checkpointId()).toBe(idleAt);

  job.taskManagers[0]!.idle = false;
  await pass(1_000);
  expect(world.committed.length).toBeGreaterThan(committed);
  await pass(30_000);
  expect(checkpointId()).toBe(idleAt + 4);
});

test('an idle interval of zero keeps the checkpoints coming', async () => {
  const { checkpointId } = await idleJob({ interval: '10s', idleInterval: '0s' });
  const before = checkpointId();
  await pass(MINUTE);
  expect(checkpointId()).toBe(before + 6);
});
