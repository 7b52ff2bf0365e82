// What a snapshot assumed and the job no longer does, where the job's author may well have meant it.
import type { Plan, PlannedStep } from '../../../graph/plan.js';
import { isKeyedPart, type SnapshotMetadata } from '../../../storage/snapshot/metadata.js';

const DRAINED =
  'The snapshot was taken by a stop with --drain, which closed every window and fired every timer in event time. ' +
  'A window that gets more records now gives a second, partial result. To continue a job, stop it without --drain.';

export function restoreWarnings(plan: Plan, metadata: SnapshotMetadata): string[] {
  return [...(metadata.drained ? [DRAINED] : []), ...changedKeys(plan, metadata)];
}

/** The fields that the step's key functions read, as one text. It is undefined if they show none. */
export function keyFieldsOf({ inputs }: PlannedStep): string | undefined {
  const lists = inputs.map(({ partitioning }) =>
    partitioning.kind === 'key' ? (partitioning.fields ?? []) : [],
  );
  const texts = lists.filter((fields) => fields.length > 0).map((fields) => fields.join(', '));
  return texts.length === 0 ? undefined : [...new Set(texts)].join(' and ');
}

function changedKeys(plan: Plan, { steps }: SnapshotMetadata): string[] {
  return steps.flatMap(({ uid, keyFields: before, subtasks }) => {
    const step = plan.steps.find((candidate) => candidate.uid === uid);
    const now = step && keyFieldsOf(step);
    if (!step || before === undefined || now === undefined || now === before) return [];
    if (!subtasks.flat().some(isKeyedPart)) return [];
    return (
      `Step "${step.name}": its state was saved under keys made of ${before}, and keyBy() now reads ${now}. ` +
      "If that gives other keys, they start from nothing or find another key's state. To drop the old state, " +
      'give the step a new uid and set restore.dropState.'
    );
  });
}
