// Stopping the current revision, for an upgrade, a suspension or a deletion. Once that is over there is no
// activation, and other steps decide what follows.
import { hasEnded, type JobStatus } from '../../../rest/job-status.js';
import { haltDeadline, hasPassed, suspensionDeadline } from '../deadlines.js';
import { activatedJob, activatedState, isPreparing, observed, type Notes, type View } from '../view.js';
import { reject } from './choose.js';
import { isNextReady } from './prepare.js';

export function askToStop(notes: Notes, view: View): Notes {
  const { current, activation, stop } = notes;
  const purpose = purposeOf(notes, view);
  if (!purpose || !current || !activation || activation.tidyOnly) return notes;
  if (notes.next && !isPreparing(notes)) return notes;

  const job = activatedJob(notes, view);
  if (!job) return stop ? notes : withoutJobManager(notes, view);
  const wantsSavepoint = view.rest !== undefined || view.live?.upgrade.mode !== 'last-state';
  const how = wantsSavepoint && canSave(job) ? 'savepoint' : 'halt';
  // A stop cannot be withdrawn, but `last-state` cuts short a savepoint that hangs.
  if (stop && (wantsSavepoint || stop.how === 'halt')) return notes;
  if (how === 'savepoint') return ask(notes, view, how, purpose);

  const unsaved = giveUpSavepoint(notes, view, job.obstacle?.message ?? 'The job was not running.');
  // Canceling could delete the checkpoints, with no savepoint to take their place.
  return view.deleting ? over(unsaved) : ask(unsaved, view, how, purpose);
}

export function followStop(notes: Notes, view: View): Notes {
  const { stop } = notes;
  if (!stop) return notes;
  const job = activatedJob(notes, view);
  const trigger = job?.triggers?.find(({ triggerId }) => triggerId === stop.triggerId);
  const failure = trigger?.state === 'failed' ? (trigger.failure?.message ?? 'It failed.') : undefined;
  const state = activatedState(notes, view);

  if (hasEnded(state)) {
    // A job that had ended before can still be canceled, and says so once its checkpoints are dealt with.
    if (stop.purpose === 'delete' && job && !failure && state !== 'canceled') return notes;
    if (trigger?.state === 'pending' && mustWaitForCopy(notes, view)) return notes;
    // With nothing to take over, an end of its own is the job's outcome.
    if (!notes.next && !view.deleting && (state === 'finished' || state === 'failed'))
      return { ...notes, stop: undefined };
    return over(failure ? giveUpSavepoint(notes, view, failure) : notes);
  }
  if (!job) return withoutJobManager(notes, view);
  if (stop.how === 'halt') return failure || hasPassed(haltDeadline(notes), view) ? over(notes) : notes;
  if (job.obstacle && hasPassed(suspensionDeadline(notes, view), view))
    return ask(giveUpSavepoint(notes, view, job.obstacle.message), view, 'halt', 'suspend');
  return failure ? afterFailedSavepoint(notes, view, failure) : notes;
}

function purposeOf(notes: Notes, view: View): string | undefined {
  if (view.rest) return view.rest;
  const mayTakeOver = view.live?.upgrade.stopFirst || isNextReady(notes, view);
  return isPreparing(notes) && mayTakeOver ? notes.next?.name : undefined;
}

/** While no task runs, a savepoint is a copy of the newest checkpoint. */
function canSave({ state, obstacle, lastCheckpoint }: JobStatus): boolean {
  return state === 'running' || (lastCheckpoint !== undefined && !obstacle);
}

/** Otherwise the next revision finishes the copy, which keeps it out of the pause. */
function mustWaitForCopy({ current, next }: Notes, view: View): boolean {
  return view.rest !== undefined || (next !== undefined && next.storagePath !== current?.storagePath);
}

/** The newest checkpoint serves instead. Only a deletion waits, since it has no second chance. */
function withoutJobManager(notes: Notes, view: View): Notes {
  const { size, trouble } = observed(view, notes.current?.name) ?? {};
  const mayReturn = notes.current?.hasRun && size !== undefined && !trouble;
  if (view.deleting && mayReturn) return notes;
  return over(giveUpSavepoint(notes, view, 'The JobManager did not answer.'));
}

function afterFailedSavepoint(notes: Notes, view: View, failure: string): Notes {
  const purpose = notes.stop?.purpose;
  if (purpose === 'delete') return over(giveUpSavepoint(notes, view, failure));
  if (purpose === 'suspend' && view.rest === 'suspend') {
    return ask(giveUpSavepoint(notes, view, failure), view, 'halt', purpose);
  }
  if (purpose !== notes.next?.name) return { ...notes, stop: undefined };
  const message =
    `The upgrade's savepoint failed, so the old revision runs on: ${failure} ` +
    'To go on from the newest checkpoint instead, set upgrade.mode to last-state.';
  return { ...reject(notes, view, { reason: 'SavepointFailed', message }), next: undefined, stop: undefined };
}

export function giveUpSavepoint(notes: Notes, view: View, why: string): Notes {
  return view.rest && notes.current?.hasRun ? { ...notes, unsaved: why } : notes;
}

export function ask(notes: Notes, view: View, how: 'savepoint' | 'halt', purpose: string): Notes {
  const stops = notes.stops + 1;
  // The revision's name sets the id apart from those of an earlier owner of the same log.
  const triggerId = `${view.rest ?? 'upgrade'}-${notes.current?.name}-${stops}`;
  return { ...notes, stops, stop: { triggerId, how, purpose, since: view.nowMs } };
}

export function over(notes: Notes): Notes {
  return { ...notes, activation: undefined, stop: undefined };
}
