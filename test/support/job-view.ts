// These functions build views of a healthy job, in which a test overrides the parts that it is about.
import type {
  ChainView,
  CheckpointView,
  JobView,
  StepView,
  SubtaskView,
  TaskManagerView,
} from '../../src/rest/job-view.js';

export const NOW = Date.UTC(2026, 0, 15, 12);
const STARTED_AT = NOW - 600_000;
const MB = 1024 * 1024;

export function aSubtask(overrides: Partial<SubtaskView> = {}): SubtaskView {
  return {
    subtask: 0,
    state: 'running',
    taskManager: 'taskmanager-0',
    attempt: 2,
    recordsIn: { total: 600_000, perSecond: 1_000 },
    recordsOut: { total: 600_000, perSecond: 1_000 },
    bytesIn: { total: 12_000_000, perSecond: 20_000 },
    bytesOut: { total: 12_000_000, perSecond: 20_000 },
    load: { busy: 0.1, backPressured: 0, idle: 0.9 },
    spentMs: { busy: 60_000, backPressured: 0, idle: 540_000 },
    watermark: NOW - 5_000,
    watermarkMovedAt: NOW - 200,
    ...overrides,
  };
}

export function aStep(overrides: Partial<StepView> = {}): StepView {
  const { id = 0, name = 'map' } = overrides;
  const flow = { total: 1_200_000, perSecond: 2_000 };
  const origin = `job.ts:${10 + id}:5`;
  return {
    id,
    uid: name,
    name,
    kind: 'map',
    origin,
    recordsIn: flow,
    recordsOut: flow,
    lateRecords: 0,
    ...overrides,
  };
}

/** Returns a chain whose subtasks are numbered in the order given, and their count is its parallelism. */
export function aChain(overrides: Partial<ChainView> = {}): ChainView {
  const { id = 0, name = `chain-${id}`, parallelism = 2 } = overrides;
  const subtasks = overrides.subtasks ?? Array.from({ length: parallelism }, () => aSubtask());
  return {
    id,
    vertexId: id.toString(16).padStart(32, 'a'),
    name,
    steps: [aStep({ id, name })],
    ...overrides,
    parallelism: subtasks.length,
    subtasks: subtasks.map((view, subtask) => ({ ...view, subtask })),
  };
}

export function aCheckpoint(overrides: Partial<CheckpointView> = {}): CheckpointView {
  const { id = 1_000_000_009, status = 'completed', triggeredAt = NOW - 20_000 } = overrides;
  return {
    id,
    kind: 'checkpoint',
    unaligned: false,
    status,
    triggeredAt,
    lastAcknowledgedAt: triggeredAt + 80,
    endedAt: status === 'in-progress' ? undefined : triggeredAt + 100,
    subtasks: 4,
    acknowledged: 4 - (overrides.waitingFor?.length ?? 0),
    waitingFor: [],
    chains: [
      { subtasks: 2, acknowledged: 2, bytes: { full: 0, written: 0, inFlight: 0 } },
      { subtasks: 2, acknowledged: 2, bytes: { full: 4 * MB, written: MB, inFlight: 0 } },
    ],
    bytes: { full: 4 * MB, written: MB, inFlight: 0 },
    path: status === 'completed' ? `/state/checkpoints/chk-${id}` : undefined,
    ...overrides,
  };
}

export function aTaskManager(overrides: Partial<TaskManagerView> = {}): TaskManagerView {
  return {
    name: 'taskmanager-0',
    host: '127.0.0.1',
    dataPort: 6121,
    slots: 2,
    freeSlots: 0,
    lastHeartbeatAt: NOW - 200,
    leaving: false,
    cores: 2,
    memory: { resident: 120 * MB, heapUsed: 40 * MB, limit: 1024 * MB },
    ...overrides,
  };
}

/** Returns the view of a job at parallelism 2: a source, a keyed edge, a window and a sink. */
export function aView(overrides: Partial<JobView> = {}): JobView {
  const totals = aStep({ id: 1, name: 'totals', kind: 'window', keyedStates: ['contents'] });
  return {
    now: NOW,
    status: {
      name: 'trading-monitor',
      revision: 'revision-1',
      state: 'running',
      ticket: 1,
      jobId: '0123456789abcdef0123456789abcdef',
      slots: { needed: 2, registered: 2 },
      restarts: 0,
      stable: true,
      records: { read: 1_200_000, late: 0 },
    },
    startedAt: STARTED_AT,
    changedAt: STARTED_AT + 1_000,
    diagnosis: { level: 'ok', topic: 'healthy', sentence: 'The job is healthy.' },
    maxParallelism: 128,
    chains: [
      aChain({ id: 0, name: 'trades', steps: [aStep({ id: 0, name: 'trades', kind: 'source' })] }),
      aChain({ id: 1, name: 'totals', steps: [totals, aStep({ id: 2, name: 'alerts', kind: 'sink' })] }),
    ],
    edges: [{ id: 0, fromChain: 0, toChain: 1, partitioning: 'hash' }],
    checkpoints: {
      counts: { triggered: 9, inProgress: 0, completed: 9, failed: 0, restored: 0 },
      intervalMs: 60_000,
      timeoutMs: 600_000,
      history: [aCheckpoint()],
    },
    savepoints: [],
    failures: [],
    taskManagers: [aTaskManager()],
    ...overrides,
  };
}
