// What the simulation has found, each cut down to its cause. A seed would stop showing it at the next change.
import { expect, test, vi } from 'vitest';
import { SlotThread } from '../../src/runtime/taskmanager/process/slot-thread.js';
import { threadClock } from '../../src/support/thread-clock.js';
import { World } from '../jobmanager/world.js';
import { pass, useSimulatedTime } from '../storage/helpers.js';

const BUG = { kind: 'runtime', message: 'A bad record.' } as const;

useSimulatedTime();

test('a job that fails during the stop for an upgrade hands over its newest checkpoint', async () => {
  const { jobManager, taskManagers, status, trigger } = await new World(60).run();
  await pass(1_500);
  const { lastCheckpoint } = status();
  for (const worker of taskManagers) worker.onTrigger = 'ignore';
  jobManager.stop({ triggerId: 'upgrade', how: 'savepoint', ticket: 1 });
  await pass(10);
  taskManagers[0].failTasks(BUG);
  await pass(2_000);

  expect(status().state).toBe('stopped');
  expect(trigger('upgrade')).toMatchObject({ state: 'completed', savepoint: { id: lastCheckpoint.id } });
});

test('a JobManager whose clock is behind its predecessor’s waits no longer than the restart delay', async () => {
  const world = new World(60);
  const spec = { restart: { delay: '5s' }, failover: 'full' };
  vi.setSystemTime(3_600_000);
  const first = await world.run({ spec });
  first.taskManagers[0].failTasks(BUG);
  await pass(1_000);
  first.crash();

  vi.setSystemTime(0);
  const second = await world.run({ spec });
  expect(second.status().state).toBe('restarting');
  await pass(5_000);
  expect(second.status().state).toBe('running');
});

test('a checkpoint is never dated before the one before it, which would pass for an older copy of the state', async () => {
  const world = new World(60);
  vi.setSystemTime(3_600_000);
  const first = await world.run();
  await pass(1_500);
  const before = first.status().lastCheckpoint;
  first.crash();

  vi.setSystemTime(0);
  const second = await world.run();
  await pass(3_000);
  expect(second.status().lastCheckpoint.id).toBeGreaterThan(before.id);
  expect(second.status().lastCheckpoint.time).toBeGreaterThan(before.time);
});

test.each([
  ['loads after a crash', [BUG], { type: 'ready' }, 2],
  ['reports a crash that comes every time', [BUG, BUG, BUG], BUG, 3],
  ['reports an error in the job at once', [{ ...BUG, kind: 'input' }], { kind: 'input' }, 1],
])('a slot %s', async (_, crashes, outcome, threads) => {
  let started = 0;
  const startThread = (_start, { onMessage }) => {
    const failure = crashes[started++];
    queueMicrotask(() =>
      onMessage(failure ? { type: 'crashed', failure } : { type: 'ready', folderPrefix: 'slot-' }),
    );
    return { async terminate() {} };
  };
  const slot = new SlotThread(
    { room: {} },
    { clock: threadClock, startThread, async removeWorkingFolders() {} },
  );

  expect(await slot.loaded).toMatchObject(outcome);
  await slot.close();
  expect(started).toBe(threads);
});
