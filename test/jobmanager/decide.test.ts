import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { buildGraph } from '../../src/api/job.js';
import { defineJob } from '../../src/define-job.js';
import { keyGroupRange } from '../../src/graph/key-groups.js';
import { planJob } from '../../src/graph/planner.js';
import { Regions } from '../../src/graph/regions.js';
import { assignTasks, interleave } from '../../src/runtime/jobmanager/decide/assignment.js';
import { CheckpointCoordinator } from '../../src/runtime/jobmanager/decide/checkpoint-coordinator.js';
import type { LoadedJob } from '../../src/runtime/jobmanager/decide/job.js';
import { Scheduler } from '../../src/runtime/jobmanager/decide/scheduler.js';
import {
  statesHeldIn,
  outputIncompatibilities,
  stateIncompatibilities,
  withoutIncompatibleState,
} from '../../src/runtime/jobmanager/decide/state-check.js';
import type { SavedStep, SnapshotMetadata } from '../../src/storage/snapshot/metadata.js';
import type { KeyedBlocks, StateDescriptor } from '../../src/storage/snapshot/model.js';

const TASK = { chain: 0, subtask: 0, attempt: 2 };
const FAILURE = { kind: 'runtime', message: 'It broke.' } as const;
const SETTINGS = { interval: 100, timeout: 500, minPause: 30, tolerableFailures: 1, maxConcurrent: 1 };

describe('the coordinator', () => {
  function running(settings = SETTINGS) {
    const coordinator = new CheckpointCoordinator(settings, 1, 0);
    expect(coordinator.wakeAt).toBeUndefined();
    coordinator.transition({ type: 'allRunning' }, 0);
    const finish = (now: number) => {
      coordinator.transition(
        { type: 'acknowledged', checkpointId: coordinator.lastId, task: TASK, steps: [] },
        now,
      );
      return coordinator.transition({ type: 'completed' }, now);
    };
    const decline = (now: number) =>
      coordinator.transition({ type: 'declined', checkpointId: coordinator.lastId, failure: FAILURE }, now);
    return { coordinator, finish, decline };
  }

  test('keeps the interval between starts, and the pause after a slow checkpoint', () => {
    const { coordinator, finish } = running();
    expect(coordinator.transition({ type: 'tick' }, 99)).toEqual([]);
    expect(coordinator.transition({ type: 'tick' }, 100)).toEqual([
      { type: 'trigger', checkpointId: 1, afterwards: 'continue' },
    ]);
    finish(110);
    expect(coordinator.wakeAt).toBe(200);
    coordinator.transition({ type: 'tick' }, 200);
    finish(400);
    expect(coordinator.wakeAt).toBe(430);
  });

  test('ignores an acknowledgement that comes after the timeout', () => {
    const { coordinator } = running();
    coordinator.transition({ type: 'tick' }, 100);
    expect(coordinator.transition({ type: 'tick' }, 600)).toMatchObject([{ type: 'abort', checkpointId: 1 }]);
    expect(
      coordinator.transition({ type: 'acknowledged', checkpointId: 1, task: TASK, steps: [] }, 601),
    ).toEqual([]);
  });

  describe('with maxConcurrent 2', () => {
    function twoUnderWay() {
      const { coordinator } = running({ ...SETTINGS, maxConcurrent: 2 });
      const request = { triggerId: 'mine', requestedAt: 0 };
      coordinator.transition({ type: 'request', request }, 100);
      expect(coordinator.transition({ type: 'tick' }, 200)).toMatchObject([
        { type: 'trigger', checkpointId: 2 },
      ]);
      expect(coordinator.transition({ type: 'tick' }, 300)).toEqual([]);
      const take = (checkpointId: number) =>
        coordinator.transition({ type: 'acknowledged', checkpointId, task: TASK, steps: [] }, 300);
      return { coordinator, request, take };
    }

    test('completes one at a time, in order', () => {
      const { coordinator, take } = twoUnderWay();
      expect(take(1)).toMatchObject([{ type: 'complete', checkpoint: { id: 1 } }]);
      expect(take(2)).toEqual([]);
      expect(coordinator.transition({ type: 'completed' }, 301)).toMatchObject([
        { type: 'committed', checkpointId: 1 },
        { type: 'complete', checkpoint: { id: 2 } },
      ]);
    });

    test('lets a later checkpoint that is acknowledged first stand in for a savepoint', () => {
      const { request, take } = twoUnderWay();
      expect(take(2)).toMatchObject([
        { type: 'subsumed', checkpointId: 1 },
        { type: 'complete', checkpoint: { id: 2, requests: [request] } },
        { type: 'trigger', checkpointId: 3 },
      ]);
      expect(take(1)).toEqual([]);
    });

    test('starts a stop only when nothing is under way, and nothing after it', () => {
      const { coordinator, take } = twoUnderWay();
      coordinator.transition(
        { type: 'request', request: { triggerId: 'stop', stop: 'savepoint', requestedAt: 0 } },
        300,
      );
      expect(take(2).map(({ type }) => type)).toEqual(['subsumed', 'complete']);
      expect(coordinator.transition({ type: 'completed' }, 301).at(-1)).toMatchObject({ afterwards: 'stop' });
      expect(coordinator.transition({ type: 'tick' }, 700)).toEqual([]);
    });
  });

  test('counts only failures in a row', () => {
    const { coordinator, finish, decline } = running();
    const outcomes = [decline, finish, decline, decline].map((end, index) => {
      coordinator.transition({ type: 'tick' }, (index + 1) * 100);
      return end((index + 1) * 100).at(-1)?.type;
    });
    expect(outcomes).toEqual(['abort', 'committed', 'abort', 'endTasks']);
  });

  test('does not take a checkpoint that began before the input ended for the final one', () => {
    const { coordinator, finish } = running();
    coordinator.transition({ type: 'tick' }, 100);
    expect(coordinator.transition({ type: 'allDrained' }, 101)).toEqual([]);
    expect(finish(102)).toEqual([
      { type: 'committed', checkpointId: 1 },
      { type: 'trigger', checkpointId: 2, afterwards: 'continue' },
    ]);
    expect(finish(103)).toEqual([{ type: 'committed', checkpointId: 2, ends: 'finished' }]);
    expect(coordinator.wakeAt).toBeUndefined();
  });

  test('retries a failed final checkpoint soon, whatever the interval', () => {
    const { coordinator, decline } = running({ ...SETTINGS, interval: 3_600_000 });
    coordinator.transition({ type: 'allDrained' }, 5);
    decline(10);
    expect(coordinator.wakeAt).toBe(1_010);
  });
});

describe('the scheduler', () => {
  function start() {
    const regions = new Regions({ chains: [{ id: 0, name: 'all', parallelism: 1, steps: [0] }], edges: [] });
    const layout = { regions, failover: 'region', knowsSplits: true } as const;
    const scheduler = new Scheduler(layout, new CheckpointCoordinator(SETTINGS, 1, 0));
    scheduler.transition(
      { type: 'deployed', tasks: [{ ...TASK, taskManager: 1, slot: 0, state: 'starting' }] },
      0,
    );
    return scheduler;
  }
  const LOST = { type: 'taskManagerLost', taskManager: 1, failure: FAILURE } as const;

  test.each([
    ['running', { kind: 'failed', failure: FAILURE }],
    ['drained', { kind: 'finished' }],
  ] as const)('lets a completion end before the attempt does, when tasks were %s', (state, result) => {
    const scheduler = start();
    scheduler.transition({ type: 'taskState', task: TASK, state }, 0);
    scheduler.transition({ type: 'tick' }, 100);
    scheduler.transition({ type: 'checkpointTaken', task: TASK, checkpointId: 1, steps: [] }, 100);
    expect(scheduler.transition(LOST, 101)).toEqual([]);
    expect(scheduler.transition({ type: 'completed' }, 102)).toEqual([{ type: 'ended', result }]);
  });

  test('ignores reports from an earlier attempt', () => {
    const task = { ...TASK, attempt: 1 };
    expect(start().transition({ type: 'taskFailed', task, failure: FAILURE, secondary: false }, 0)).toEqual(
      [],
    );
  });

  test('reports a secondary failure when no cause turns up', () => {
    const scheduler = start();
    scheduler.transition({ type: 'taskFailed', task: TASK, failure: FAILURE, secondary: true }, 0);
    expect(scheduler.transition({ type: 'tick' }, scheduler.wakeAt!)).toMatchObject([
      { command: { type: 'cancel' } },
    ]);
    expect(scheduler.transition({ type: 'taskState', task: TASK, state: 'canceled' }, 300)).toEqual([
      {
        type: 'ended',
        result: { kind: 'failed', failure: { ...FAILURE, lostWorker: true, disconnected: true } },
      },
    ]);
  });

  test('disconnects a TaskManager that does not confirm a cancel', () => {
    const scheduler = start();
    scheduler.transition({ type: 'taskFailed', task: TASK, failure: FAILURE, secondary: false }, 0);
    expect(scheduler.transition({ type: 'tick' }, scheduler.wakeAt!)).toMatchObject([
      { type: 'disconnect', taskManager: 1 },
    ]);
    expect(scheduler.transition(LOST, 10_000)).toMatchObject([{ type: 'ended' }]);
  });
});

describe('saved state', () => {
  const SUM = { name: 'sum', kind: 'window', shape: 'tumbling 5m' };
  const unopened = (): never => expect.unreachable();

  function planAt(parallelism: number, maxParallelism = 16) {
    const job = defineJob('orders', (env) => {
      env
        .from<number, number>({ name: 'numbers', splits: () => [], open: unopened })
        .keyBy((number) => number)
        .process(() => ({ onRecord() {} }))
        .uid('totals')
        .to({ name: 'ledger', open: unopened, commit() {} });
    });
    return planJob(buildGraph(job, {}), { parallelism, maxParallelism });
  }

  function savedAt(parallelism: number, changes: Partial<SavedStep> = {}) {
    const subtasks = Array.from({ length: parallelism }, (_, subtask): KeyedBlocks[] => {
      const { first, last } = keyGroupRange(16, parallelism, subtask);
      const offsets = Array.from({ length: last - first + 2 }, (_, index) => index);
      const file = { scope: 'snapshot', name: String(subtask), size: 1 } as const;
      return [{ type: 'keyed-blocks', files: [file], firstKeyGroup: first, offsets, states: ['sum'] }];
    });
    const step = { uid: 'totals', name: 'Totals', parallelism, states: [SUM], subtasks, ...changes };
    return { jobId: '', jobName: 'orders', checkpointId: 9, time: 0, maxParallelism: 16, steps: [step] };
  }

  const findIncompatibilities = (job: LoadedJob, saved: SnapshotMetadata, settledThrough: number) => [
    ...stateIncompatibilities(job, statesHeldIn(saved)),
    ...outputIncompatibilities(job, saved, settledThrough),
  ];
  const jobWith = (states: StateDescriptor[], plan = planAt(1)) => ({ plan, states: [[], states, []] });

  test('reaches exactly the subtasks that now own its key groups', () => {
    const scale = fc.integer({ min: 1, max: 16 });
    const groupsOf = (parallelism: number, subtask: number) => {
      const { first, last } = keyGroupRange(16, parallelism, subtask);
      return Array.from({ length: last - first + 1 }, (_, index) => first + index);
    };
    fc.assert(
      fc.property(scale, scale, (before, now) => {
        const tasks = assignTasks(planAt(now), new Map(), { path: 'chk', metadata: savedAt(before) });
        for (const { chain, subtask, keyed } of tasks) {
          const owners = [...Array(before).keys()].filter((old) =>
            groupsOf(before, old).some((group) => groupsOf(now, subtask).includes(group)),
          );
          const given = keyed.flatMap(({ parts }) => parts.map(({ files }) => Number(files[0].name)));
          expect(given).toEqual(chain === 1 ? owners : []);
        }
      }),
    );
  });

  test('spreads the splits that are left evenly, and gives them back in order', () => {
    const splits = 'abcdef'.split('').map((id) => ({ id, position: 0, done: 'bd'.includes(id) }));
    const shares = assignTasks(planAt(2), new Map([[0, splits]]), undefined)
      .filter(({ chain }) => chain === 0)
      .map((task) => task.splits.map(({ id }) => id));
    expect(shares.map((share) => share.join(''))).toEqual(['aeb', 'cfd']);
    expect(interleave(shares).join('')).toBe('acefbd');
  });

  test('fits a job that adds state, or drops one that is empty', () => {
    expect(findIncompatibilities(jobWith([SUM, { name: 'new', kind: 'value' }]), savedAt(2), 0)).toEqual([]);
    expect(
      findIncompatibilities(jobWith([], planAt(1, 32)), savedAt(1, { uid: 'gone', subtasks: [[]] }), 0),
    ).toEqual([]);
  });

  test.each([
    [jobWith([]), '"sum" of the step "Totals" (uid "totals") is no longer declared'],
    [jobWith([{ name: 'sum', kind: 'value' }]), 'was saved as window (tumbling 5m), and is now value.'],
    [jobWith([{ ...SUM, shape: 'tumbling 1m' }]), 'and is now window (tumbling 1m).'],
    [jobWith([SUM], planAt(1, 32)), 'Set maxParallelism to 16.'],
  ])('is refused with what does not fit (%#)', (job, message) => {
    expect(findIncompatibilities(job, savedAt(2), 0)).toEqual([expect.stringContaining(message)]);
  });

  test('is dropped on request only where it has no place, also if its name is used anew', () => {
    const OTHER = { name: 'other', kind: 'value' };
    const [part] = savedAt(1).steps[0]!.subtasks[0]!;
    const saved = savedAt(1, {
      states: [SUM, OTHER],
      subtasks: [[{ ...(part as KeyedBlocks), states: ['sum', 'other'] }]],
    });
    const job = jobWith([{ name: 'sum', kind: 'value' }, OTHER]);
    expect(stateIncompatibilities(job, statesHeldIn(saved), true)).toEqual([]);
    expect(withoutIncompatibleState(job, saved).steps).toMatchObject([
      { subtasks: [[{ states: ['other'] }]] },
    ]);
    expect(stateIncompatibilities(jobWith([OTHER], planAt(1, 32)), statesHeldIn(saved), true)).toHaveLength(
      1,
    );
  });

  test('needs its sink for as long as output is uncommitted', () => {
    const pending = { type: 'pending-output', files: [], checkpointId: 9, items: '' } as const;
    const saved = (sink: string) => savedAt(1, { uid: 'ledger', sink, states: [], subtasks: [[pending]] });
    expect(findIncompatibilities(jobWith([]), saved('ledger'), 8)).toEqual([]);
    expect(findIncompatibilities(jobWith([]), saved('file'), 8)).toEqual([
      expect.stringContaining('no "file" sink'),
    ]);
    expect(findIncompatibilities(jobWith([]), saved('file'), 9)).toEqual([]);
  });
});
