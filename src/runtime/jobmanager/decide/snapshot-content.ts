// From what tasks hand in to a snapshot's `_metadata`, and from that to what sinks must commit.
import { partsOfType, type SavedStep, type SnapshotMetadata } from '../../../storage/snapshot/metadata.js';
import type { EncodedValue, StatePart } from '../../../storage/snapshot/model.js';
import type { TakenCheckpoint } from './coordinator-events.js';
import { sinkNameOf, type LoadedJob } from './job.js';

/** What the subtasks of one sink prepared at one checkpoint. */
export interface DueCommit {
  readonly step: SavedStep;
  readonly checkpointId: number;
  readonly items: readonly EncodedValue[];
}

export function describeCheckpoint(
  job: LoadedJob,
  jobId: string,
  checkpoint: TakenCheckpoint,
  time: number,
): SnapshotMetadata {
  const { jobName, maxParallelism } = job.plan;
  const steps = job.plan.steps
    .map((step): SavedStep => {
      const { uid, name, parallelism } = step;
      const subtasks = Array.from({ length: parallelism }, (): StatePart[] => []);
      for (const { task, steps: saved } of checkpoint.tasks) {
        subtasks[task.subtask]?.push(
          ...saved.filter((entry) => entry.uid === uid).flatMap(({ parts }) => parts),
        );
      }
      return { uid, name, sink: sinkNameOf(step), parallelism, states: job.states[step.id] ?? [], subtasks };
    })
    .filter(({ states, subtasks }) => states.length > 0 || subtasks.some((parts) => parts.length > 0));
  return { jobId, jobName, checkpointId: checkpoint.id, time, maxParallelism, steps };
}

/** Each sink's come oldest first, since the output of dropped checkpoints rides along. */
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
