// The view is one description of how the job is doing, which the dashboard, the diagnosis, the metrics and
// Flink's routes share. It is built on request from the log and from histories in memory, which a new leader
// starts without.

import type { JobStatus } from '../../../rest/job-status.js';
import type {
  CheckpointView,
  JobView,
  Observations,
  SavepointView,
  TaskManagerView,
} from '../../../rest/job-view.js';
import type { Policy } from '../../../config/policy.js';
import { STALL_WARNING_MS } from '../../control/stalls.js';
import type { LoadedJob } from '../decide/job.js';
import type { WatchedWorker } from '../decide/placement.js';
import type { Progress } from '../progress.js';
import type { Sighting } from '../../leader/logged-status.js';
import { chainViews, edgeViews } from './chains.js';
import { diagnose } from './diagnosis/diagnose.js';

export interface Knowledge {
  readonly now: number;
  readonly status: JobStatus;
  readonly job: LoadedJob | undefined;
  readonly progress: Progress;
  readonly workers: readonly WatchedWorker[];
  readonly sighting: Sighting | undefined;
  readonly policy: Policy;
  /** This setting is shown until the job has loaded. */
  readonly maxParallelism: number;
}

export function jobView(known: Knowledge): JobView {
  const { now, status, job, progress, workers, sighting, policy } = known;
  const checkpoints = progress.checkpoints.view;
  const stall = progress.stalls.longest(now);
  const observations: Observations = {
    now,
    status,
    startedAt: progress.startedAt,
    changedAt: progress.changedAt,
    maxParallelism: job?.plan.maxParallelism ?? known.maxParallelism,
    chains: job ? chainViews(job, progress, workers) : [],
    edges: job ? edgeViews(job.plan) : [],
    checkpoints: {
      ...checkpoints,
      intervalMs: policy.checkpoints.interval,
      timeoutMs: policy.checkpoints.timeout,
      history: checkpoints.history.map((checkpoint) => asStored(checkpoint, sighting)),
    },
    savepoints: savepointViews(sighting),
    failures: progress.failures.view,
    stall: stall && stall.ms >= STALL_WARNING_MS ? stall.message : undefined,
    taskManagers: workers.map(taskManagerView),
  };
  return { ...observations, diagnosis: diagnose(observations) };
}

/** Shows a savepoint under the path of its copy while that is kept, and marks what retention has dropped. */
function asStored(checkpoint: CheckpointView, sighting: Sighting | undefined): CheckpointView {
  if (checkpoint.status !== 'completed' || !sighting?.state) return checkpoint;
  const { savepoints, checkpoints } = sighting.state;
  const kept = [...savepoints, ...checkpoints].find(({ id }) => id === checkpoint.id);
  return kept
    ? { ...checkpoint, path: sighting.store.pathOf(kept.folder) }
    : { ...checkpoint, discarded: true };
}

function savepointViews(sighting: Sighting | undefined): SavepointView[] {
  if (!sighting?.state) return [];
  return sighting.state.savepoints.toReversed().map(({ id, time, folder, size, copied }) => {
    return { id, time, path: sighting.store.pathOf(folder), bytes: size, pending: copied ? undefined : true };
  });
}

function taskManagerView({ hello, tasks, heardAt, leavingSince, process }: WatchedWorker): TaskManagerView {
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
