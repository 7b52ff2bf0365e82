// Builds a snapshot's `_metadata` from the tasks' acknowledgements, and finds in it what the sinks must
// commit.
import type { PlannedStep } from '../../../graph/plan.js';
import {
  holdsState,
  partsOfType,
  type SavedStep,
  type SnapshotMetadata,
} from '../../../storage/snapshot/metadata.js';
import type { EncodedValue, StatePart } from '../../../storage/snapshot/model.js';
import type { SubtaskProgress } from '../../../storage/snapshot/progress.js';
import type { AcknowledgedCheckpoint } from './checkpoint-events.js';
import { sinkNameOf, type LoadedJob } from './job.js';
import { fieldsOf } from './restore-warnings.js';

/** What the subtasks of one sink prepared at one checkpoint. */
export interface DueCommit {
  readonly step: SavedStep;
  readonly checkpointId: number;
  readonly items: readonly EncodedValue[];
}

export function describeCheckpoint(
  job: LoadedJob,
  jobId: string,
  checkpoint: AcknowledgedCheckpoint,
  time: number,
): SnapshotMetadata {
  const { jobName, maxParallelism } = job.plan;
  const steps = job.plan.steps
    .map((step) => describeStep(job, step, checkpoint))
    .filter((step) => holdsState(step) || step.progress);
  const drained = checkpoint.requests.some(({ stop }) => stop === 'drain');
  return {
    jobId,
    jobName,
    checkpointId: checkpoint.id,
    time,
    maxParallelism,
    ...(drained && { drained }),
    steps,
  };
}

function describeStep(job: LoadedJob, step: PlannedStep, { tasks }: AcknowledgedCheckpoint): SavedStep {
  const { id, uid, name, parallelism } = step;
  const subtasks = Array.from({ length: parallelism }, (): StatePart[] => []);
  let progress: SubtaskProgress[] | undefined;
  for (const { task, steps } of tasks) {
    for (const saved of steps.filter((entry) => entry.uid === uid)) {
      subtasks[task.subtask]?.push(...saved.parts);
      if (saved.progress) (progress ??= subtasks.map(() => ({})))[task.subtask] = saved.progress;
    }
  }
  const states = job.states[id] ?? [];
  const fields = fieldsOf(job.plan, step);
  return { uid, name, sink: sinkNameOf(step), parallelism, states, ...fields, subtasks, progress };
}

/**
 * Returns the commits that are not settled yet. A snapshot also holds the output of aborted checkpoints, so a
 * sink may have several, oldest first.
 */
export function dueCommits({ steps }: SnapshotMetadata, settledThrough: number): DueCommit[] {
  return steps.flatMap((step) => {
    const pending = partsOfType(step.subtasks.flat(), 'pending-output');
    return [...new Set(pending.map(({ checkpointId }) => checkpointId))]
      .filter((checkpointId) => checkpointId > settledThrough)
      .sort((a, b) => a - b)
      .map((checkpointId) => {
        const items = pending.filter((part) => part.checkpointId === checkpointId).map((part) => part.items);
        return { step, checkpointId, items };
      });
  });
}
