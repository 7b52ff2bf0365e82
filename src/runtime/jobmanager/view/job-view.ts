// The view is one description of how the job is doing, which the dashboard, the diagnosis, the metrics and
// Flink's routes share. It is built on request from the log and from histories in memory, which a new leader
// starts without.

import type { Policy } from '../../../config/policy.js';
import type { JobStatus } from '../../../rest/job-status.js';
import type {
  CheckpointView,
  JobView,
  Observations,
  SavepointView,
  TaskManagerView,
} from '../../../rest/job-view.js';
import { STALL_WARNING_MS } from '../../control/stalls.js';
import type { LogReading } from '../../leader/logged-status.js';
import type { LoadedJob } from '../decide/job.js';
import type { TaskManagerDetails } from '../decide/placement.js';
import type { Progress } from '../progress.js';
import { chainViews, edgeViews } from './chains.js';
import { diagnose } from './diagnosis/diagnose.js';

export interface JobViewInput {
  readonly now: number;
  readonly status: JobStatus;
  readonly job: LoadedJob | undefined;
  readonly progress: Progress;
  readonly taskManagers: readonly TaskManagerDetails[];
  readonly reading: LogReading | undefined;
  readonly policy: Policy;
  /** This setting is shown until the job has loaded. */
  readonly maxParallelism: number;
}

export function jobView(input: JobViewInput): JobView {
  const { now, status, job, progress, taskManagers, reading, policy } = input;
  const checkpoints = progress.checkpoints.view;
  const stall = progress.stalls.longest(now);
  const observations: Observations = {
    now,
    status,
    startedAt: progress.startedAt,
    changedAt: progress.changedAt,
    maxParallelism: job?.plan.maxParallelism ?? input.maxParallelism,
    chains: job ? chainViews(job, progress, taskManagers) : [],
    edges: job ? edgeViews(job.plan) : [],
    checkpoints: {
      ...checkpoints,
      intervalMs: policy.checkpoints.interval,
      timeoutMs: policy.checkpoints.timeout,
      history: checkpoints.history.map((checkpoint) => asStored(checkpoint, reading)),
    },
    savepoints: savepointViews(reading),
    failures: progress.failures.view,
    stall: stall && stall.ms >= STALL_WARNING_MS ? stall.message : undefined,
    taskManagers: taskManagers.map(taskManagerView),
  };
  return { ...observations, diagnosis: diagnose(observations) };
}

/** Shows a savepoint under the path of its copy while that is kept, and marks what retention has dropped. */
function asStored(checkpoint: CheckpointView, reading: LogReading | undefined): CheckpointView {
  if (checkpoint.status !== 'completed' || !reading?.state) return checkpoint;
  const { savepoints, checkpoints } = reading.state;
  const kept = [...savepoints, ...checkpoints].find(({ id }) => id === checkpoint.id);
  return kept
    ? { ...checkpoint, path: reading.store.pathOf(kept.folder) }
    : { ...checkpoint, discarded: true };
}

function savepointViews(reading: LogReading | undefined): SavepointView[] {
  if (!reading?.state) return [];
  return reading.state.savepoints.toReversed().map(({ id, time, folder, size, copied }) => {
    return { id, time, path: reading.store.pathOf(folder), bytes: size, pending: copied ? undefined : true };
  });
}

function taskManagerView({
  hello,
  tasks,
  heardAt,
  leavingSince,
  process,
}: TaskManagerDetails): TaskManagerView {
  const [first] = hello.slots;
  return {
    name: hello.name,
    host: first?.host ?? '',
    dataPort: first?.port ?? 0,
    slots: hello.slots.length,
    freeSlots: hello.slots.length - new Set(tasks.map(({ slot }) => slot)).size,
    lastHeartbeatAt: heardAt,
    leaving: leavingSince !== undefined,
    // Usage is zero until the first heartbeat, which is half a second away at most.
    ...(process ?? { cores: 0, memory: { resident: 0, heapUsed: 0, limit: 0 } }),
  };
}
