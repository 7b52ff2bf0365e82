import { expect, test } from 'vitest';
import { CHECKPOINTS_KEPT, CheckpointHistory } from '../../src/runtime/jobmanager/view/checkpoint-history.js';
import { FAILURES_KEPT } from '../../src/runtime/jobmanager/view/failure-history.js';
import { POINTS_KEPT, Timeline } from '../../src/runtime/jobmanager/view/timeline.js';
import { rocksDbFile } from '../../src/storage/layout.js';
import { pass, useSimulatedTime } from '../storage/helpers.js';
import { World } from './world.js';

useSimulatedTime();

const BUG = { kind: 'runtime', message: 'Step "parse" failed at job.ts:7', stack: 'at job.ts:7' } as const;

test('a view follows the job from standby to its end, with the same vertex ids in each run', async () => {
  const world = new World(2);
  const { jobManager, taskManagers } = await world.standBy();
  const states = () => jobManager.view().chains[0].subtasks.map(({ state }) => state);
  expect(states()).toEqual(['waiting', 'waiting']);

  jobManager.activate({ ticket: 1 });
  await pass(1_500);
  const view = jobManager.view();
  expect(view.chains[0].subtasks.map(({ taskManager }) => taskManager)).toEqual(
    taskManagers.map(({ name }) => name),
  );
  expect(view.chains[0].steps.map(({ kind }) => kind)).toEqual(['source', 'sink']);
  expect(view.taskManagers).toMatchObject([{ slots: 1, freeSlots: 0 }, { leaving: false }]);
  expect(view.checkpoints.history).toMatchObject([
    {
      status: 'completed',
      acknowledged: 2,
      path: view.status.lastCheckpoint.path,
      chains: [{ acknowledged: 2 }],
    },
  ]);
  expect(JSON.stringify(view)).not.toContain('null');

  await pass(3_000);
  expect(states()).toEqual(['drained', 'drained']);
  const other = await new World(1).standBy({ spec: { parallelism: 3 } });
  expect(other.jobManager.view().chains[0].vertexId).toBe(view.chains[0].vertexId);
  expect(view.chains[0].vertexId).toMatch(/^[0-9a-f]{32}$/);
});

test('a checkpoint names who has not acknowledged, also after it has timed out', async () => {
  const spec = { checkpoints: { interval: '1s', timeout: '10s' } };
  const { jobManager, taskManagers } = await new World(60).run({ spec });
  taskManagers[1].onTrigger = 'ignore';
  await pass(6_000);
  const waitingFor = [{ chain: 0, subtask: 1 }];
  expect(jobManager.view()).toMatchObject({
    checkpoints: { history: [{ status: 'in-progress', acknowledged: 1, waitingFor }] },
    diagnosis: { topic: 'checkpoint', subtask: 1 },
  });
  await pass(5_200);
  expect(jobManager.view().checkpoints).toMatchObject({
    counts: { triggered: 1, inProgress: 0, failed: 1 },
    history: [{ status: 'failed', waitingFor, failure: { message: expect.stringContaining('timeout') } }],
  });
});

test('a failure has its task, its TaskManager and its stack, and a lost TaskManager its name', async () => {
  const { jobManager, taskManagers } = await new World(60).run({
    spec: { restart: { attempts: 1, delay: '1s' } },
  });
  await pass(1_500);
  taskManagers[1].failTasks(BUG);
  await pass(2_000);
  taskManagers[0].kill();
  await pass(2_000);

  const { status, failures, checkpoints } = jobManager.view();
  expect(status.state).toBe('failed');
  expect(failures).toMatchObject([
    { lostWorker: true, taskManager: taskManagers[0].name },
    { ...BUG, chain: 0, subtask: 1, taskManager: taskManagers[1].name },
  ]);
  expect(checkpoints.counts).toMatchObject({ restored: 1, inProgress: 0 });
});

test('the histories are bounded, and keep the last savepoint', async () => {
  const spec = { checkpoints: { interval: '100ms' }, restart: { attempts: 100, delay: 0 } };
  const world = new World(1_000);
  const { jobManager, taskManagers } = await world.run({ spec });
  for (const taskManager of taskManagers) taskManager.idle = true;
  for (let failure = 0; failure <= FAILURES_KEPT; failure++) {
    taskManagers[0].failTasks(BUG);
    await pass(100);
  }
  jobManager.savepoint({ triggerId: 'kept' });
  await pass(8_000);

  const { checkpoints, savepoints, failures } = jobManager.view();
  expect(failures).toHaveLength(FAILURES_KEPT);
  expect(checkpoints.history).toHaveLength(CHECKPOINTS_KEPT + 1);
  expect(checkpoints.history.at(-1)).toMatchObject({ kind: 'savepoint', path: savepoints[0].path });
  expect([0, -2, -1].map((at) => checkpoints.history.at(at).discarded)).toEqual([undefined, true, undefined]);

  const points = jobManager.timeline();
  expect(points.at(-1).time - points.at(-2).time).toBe(2_000);
  expect(points.at(-1).lagMs).toBe(points.at(-1).time);
  expect(jobManager.timeline(points.at(-3).time)).toEqual(points.slice(-2));
});

test('the timeline sums sources, sinks and backlogs, passes over idle tasks, and forgets', () => {
  const { plan } = new World(0).startJobManager();
  const steps = [30, 20].map((recordsIn) => ({ perSecond: { recordsIn } }));
  const tasks = [
    { chain: 0, watermark: 400, activity: { steps, backlog: 5 } },
    { chain: 0, watermark: 100, activity: { steps, backlog: 2, idle: true } },
  ];
  const timeline = new Timeline();
  for (let time = 1_000; time <= 1_000 + POINTS_KEPT; time++) timeline.add(time, plan, tasks);
  expect(timeline.after(0)).toHaveLength(POINTS_KEPT);
  expect(timeline.after(0)[0]).toEqual({ time: 1_001, read: 60, written: 40, lagMs: 601, backlog: 7 });
});

test('files that an earlier checkpoint uploaded count as read, and not as written', () => {
  const [earlier, checkpointId] = [1_000_000_001, 1_000_000_002];
  const table = (id, size) => ({
    scope: 'shared',
    name: rocksDbFile(id, { stepId: 1, subtask: 0 }, '7.sst'),
    size,
  });
  const parts = [
    { type: 'keyed-rocksdb', files: [table(earlier, 1_000), table(checkpointId, 200)] },
    { type: 'in-flight', files: [{ scope: 'snapshot', name: 'in-flight-1-0.state', size: 30 }] },
  ];
  const history = new CheckpointHistory();
  const barrier = { checkpointId, afterwards: 'continue' } as const;
  history.begin({ barrier, chains: [{ id: 0, parallelism: 1 }], unaligned: true }, 0);
  history.acknowledge(checkpointId, { chain: 0, subtask: 0 }, [{ uid: 'step', parts }], 1);
  history.complete(checkpointId, { path: 'there', size: 1_234 }, 2);
  expect(history.view.history[0].bytes).toEqual({ full: 1_234, written: 234, inFlight: 30 });
});
