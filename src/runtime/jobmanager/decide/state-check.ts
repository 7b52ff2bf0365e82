// Whether a job can go on from a snapshot without losing or misreading any of it. It needs only
// `_metadata`, and opens no source or sink. New steps and new states start empty.
import type { PlannedStep } from '../../../graph/plan.js';
import { allPartsOf, type SavedStep, type SnapshotMetadata } from '../../../storage/snapshot/metadata.js';
import type { StateDescriptor, StatePart } from '../../../storage/snapshot/model.js';
import { sinkNameOf, type LoadedJob } from './job.js';
import { dueCommits } from './snapshot-content.js';

/** One sentence or two for each thing that does not fit. */
export function findMisfits(job: LoadedJob, metadata: SnapshotMetadata, settledThrough: number): string[] {
  const stepFor = ({ uid }: SavedStep): PlannedStep | undefined =>
    job.plan.steps.find((step) => step.uid === uid);
  const uncommitted = new Set(dueCommits(metadata, settledThrough).map(({ step }) => step));
  return [
    ...keyGroupMisfits(job, metadata),
    ...metadata.steps.flatMap((saved) => stateMisfits(job, saved, stepFor(saved))),
    ...[...uncommitted].flatMap((saved) => outputMisfits(saved, stepFor(saved))),
  ];
}

function keyGroupMisfits({ plan }: LoadedJob, metadata: SnapshotMetadata): string[] {
  const hasKeyedState = allPartsOf(metadata).some(({ type }) => type === 'keyed-blocks');
  if (!hasKeyedState || plan.maxParallelism === metadata.maxParallelism) return [];
  return [
    `Its keyed state was saved with maxParallelism ${metadata.maxParallelism}, and the job has ` +
      `${plan.maxParallelism}. Set maxParallelism to ${metadata.maxParallelism}.`,
  ];
}

function stateMisfits(job: LoadedJob, saved: SavedStep, step: PlannedStep | undefined): string[] {
  // A state with no entries has nothing to lose.
  const held = [...new Set(saved.subtasks.flat().flatMap(statesIn))];
  if (held.length === 0) return [];
  if (!step) {
    return [
      `It holds the state ${held.map((name) => `"${name}"`).join(', ')} of ${describeStep(saved)}, and the job ` +
        `has no step with that uid. If the step is still there, give it .uid('${saved.uid}').`,
    ];
  }
  return saved.states
    .filter(({ name }) => held.includes(name))
    .flatMap((before) => {
      const now = job.states[step.id]?.find(({ name }) => name === before.name);
      const state = `The state "${before.name}" of ${describeStep(saved)}`;
      if (!now) return [`${state} is no longer declared.`];
      if (now.kind === before.kind && now.shape === before.shape) return [];
      return [`${state} was saved as ${describeState(before)}, and is now ${describeState(now)}.`];
    });
}

function outputMisfits(saved: SavedStep, step: PlannedStep | undefined): string[] {
  if (step?.operation.kind === 'sink' && step.operation.sink.commit && sinkNameOf(step) === saved.sink)
    return [];
  return [
    `It holds output of ${describeStep(saved)} that is not committed yet, and the job has no ` +
      `"${saved.sink}" sink with that uid to commit it.`,
  ];
}

function statesIn(part: StatePart): readonly string[] {
  switch (part.type) {
    case 'keyed-blocks':
      return part.states;
    case 'operator-list':
      return [part.state];
    case 'pending-output':
      return [];
  }
}

function describeStep({ name, uid }: SavedStep): string {
  return name === uid ? `the step "${name}"` : `the step "${name}" (uid "${uid}")`;
}

function describeState({ kind, shape }: StateDescriptor): string {
  return shape === undefined ? kind : `${kind} (${shape})`;
}
