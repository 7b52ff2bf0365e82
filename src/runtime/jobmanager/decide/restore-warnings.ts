// Warns where a snapshot assumed something that no longer holds for the job. These are not errors, since the
// job's author may have meant the change.
import { closesOnWatermarks, readsWatermarks, stepsBefore } from '../../../graph/event-time.js';
import type { Plan, PlannedStep } from '../../../graph/plan.js';
import { isKeyedPart, type SavedStep, type SnapshotMetadata } from '../../../storage/snapshot/metadata.js';
import { formatTime } from '../../../support/figures.js';
import { RESET_ADVICE } from '../../operators/event-time/time-warnings.js';

const DRAINED =
  'The snapshot was taken by a stop with --drain, which closed every window and fired every timer in event time. ' +
  'A window that gets more records now gives a second, partial result. To continue a job, stop it without --drain.';

const DROP_ADVICE = 'To drop the old state, give the step a new uid and set restore.dropState.';

export function restoreWarnings(plan: Plan, metadata: SnapshotMetadata): string[] {
  const ofSteps = metadata.steps.flatMap((saved) => {
    const step = plan.steps.find(({ uid }) => uid === saved.uid);
    if (!step) return [];
    const changes = [
      changedKeys(step, saved),
      changedSum(step, saved),
      changedTimestamps(plan, step, saved),
      ...newSources(plan, step, saved, metadata),
    ];
    return changes.flatMap((change) => (change === undefined ? [] : `Step "${step.name}": ${change}`));
  });
  return [...(metadata.drained ? [DRAINED] : []), ...ofSteps];
}

/** Returns what a snapshot records about the step's functions, for a later restore to compare. */
export function fieldsOf(
  plan: Plan,
  step: PlannedStep,
): Pick<SavedStep, 'keyFields' | 'timeFields' | 'summedFields'> {
  return {
    keyFields: keyFieldsOf(step),
    timeFields: timeFieldsOf(plan, step),
    summedFields: summedFieldsOf(step),
  };
}

/** Returns the fields that the step's key functions read, as one text, or undefined if none are known. */
function keyFieldsOf({ inputs }: PlannedStep): string | undefined {
  return describeFields(
    inputs.map(({ partitioning }) => (partitioning.kind === 'key' ? partitioning.fields : [])),
  );
}

/** Returns the fields that are read by the timestamp functions which give the step its event time. */
function timeFieldsOf(plan: Plan, step: PlannedStep): string | undefined {
  if (!readsWatermarks(step)) return undefined;
  const before = stepsBefore(plan, step, ({ operation }) => operation.kind === 'watermarks');
  return describeFields(
    before.map(({ operation }) => (operation.kind === 'watermarks' ? operation.timestampFields : [])),
  );
}

function summedFieldsOf({ operation }: PlannedStep): string | undefined {
  return operation.kind === 'process' ? describeFields([operation.summedFields]) : undefined;
}

function describeFields(lists: readonly (readonly string[] | undefined)[]): string | undefined {
  const texts = lists.flatMap((fields = []) => (fields.length > 0 ? fields.join(', ') : []));
  return texts.length === 0 ? undefined : [...new Set(texts)].join(' and ');
}

/** Adding or removing an input does not count as a change, since the other inputs are unaffected. */
function haveChanged(before: string | undefined, now: string | undefined): boolean {
  if (before === undefined || now === undefined) return false;
  const hasOthers = (text: string, than: string): boolean =>
    text.split(' and ').some((fields) => !than.split(' and ').includes(fields));
  return hasOthers(before, now) && hasOthers(now, before);
}

function changedKeys(step: PlannedStep, { keyFields, subtasks }: SavedStep): string | undefined {
  const now = keyFieldsOf(step);
  // Both inputs' keys address the same state, so a change to only one of them counts too.
  if (keyFields === undefined || now === undefined || now === keyFields) return undefined;
  if (!subtasks.flat().some(isKeyedPart)) return undefined;
  return (
    `its state was saved under keys made of ${keyFields}, and keyBy() now reads ${now}. ` +
    `If that gives other keys, they start from nothing or find another key's state. ${DROP_ADVICE}`
  );
}

function changedSum(step: PlannedStep, { summedFields, subtasks }: SavedStep): string | undefined {
  const now = summedFieldsOf(step);
  if (!haveChanged(summedFields, now) || !subtasks.flat().some(isKeyedPart)) return undefined;
  return `sum() added up ${summedFields} before the restore, and now adds ${now} to those totals. ${DROP_ADVICE}`;
}

function changedTimestamps(plan: Plan, step: PlannedStep, saved: SavedStep): string | undefined {
  const now = timeFieldsOf(plan, step);
  const watermark = watermarkIn(saved);
  if (watermark === undefined || !haveChanged(saved.timeFields, now)) return undefined;
  return (
    `its event time was made of ${saved.timeFields}, and timestamp() now reads ${now}. Its windows and timers ` +
    `keep their old times, and a record from before ${formatTime(watermark)} is late. ${RESET_ADVICE}`
  );
}

function newSources(plan: Plan, step: PlannedStep, saved: SavedStep, { steps }: SnapshotMetadata): string[] {
  const watermark = watermarkIn(saved);
  if (watermark === undefined || !closesOnWatermarks(step)) return [];
  return stepsBefore(plan, step)
    .filter(({ uid, operation }) => operation.kind === 'source' && !steps.some((old) => old.uid === uid))
    .map(
      ({ name }) =>
        `the source "${name}" is new, and its records from before ${formatTime(watermark)} are late, since ` +
        `the restored watermark stands there. ${RESET_ADVICE}`,
    );
}

function watermarkIn({ progress = [] }: SavedStep): number | undefined {
  const watermarks = progress.flatMap(({ watermark }) => watermark ?? []);
  return watermarks.length === 0 ? undefined : Math.max(...watermarks);
}
