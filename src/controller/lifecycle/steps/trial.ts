// The next revision after its activation: it becomes the current one at its first checkpoint, or is rolled back.
import { hasEnded } from '../../../rest/job-status.js';
import { hasPassed, upgradeDeadline } from '../deadlines.js';
import type { Explanation } from '../model.js';
import {
  activate,
  activatedJob,
  activatedState,
  failedToLoad,
  isOnTrial,
  isRollingBack,
  jobOf,
  type Notes,
  type View,
} from '../view.js';
import { canBeReturnedTo, carriesOut, reject } from './choose.js';
import { timeoutOf } from './prepare.js';

export function judgeTrial(notes: Notes, view: View): Notes {
  if (!isOnTrial(notes)) return notes;
  if (isNextStable(notes, view) || !canBeReturnedTo(notes, view)) return promote(notes);
  // Such as a spec that changes and changes back: having committed nothing, it is as if it never ran.
  if (view.blueprint && !view.rest && !carriesOut(notes.next, view.blueprint)) return rollBack(notes, view);

  const fault = faultOf(notes, view);
  if (fault) return rollBack(reject(notes, view, fault), view);
  // Whatever stops it takes a savepoint, which makes it stable.
  const stopping = view.rest && activatedState(notes, view) === 'running';
  if (stopping || hasEnded(activatedState(notes, view))) return promote(notes);
  return view.rest ? rollBack(notes, view) : notes;
}

export function finishRollback(notes: Notes, view: View): Notes {
  if (!isRollingBack(notes)) return notes;
  // Its checkpoint won the race for the fence. It is activated anew, as the current one may hold that by now.
  if (isNextStable(notes, view) || !canBeReturnedTo(notes, view)) {
    return { ...promote(notes), activation: undefined };
  }

  const job = activatedJob(notes, view);
  const holdsFence = job !== undefined && job.log?.holder?.ticket === job.ticket;
  if (holdsFence || job?.state === 'running' || job?.state === 'failed') return { ...notes, next: undefined };
  return isOvertaken(notes, view) ? { ...notes, next: undefined, activation: undefined } : notes;
}

/** A rollback that is stuck holds up no newer wish. */
function isOvertaken({ current, rejected }: Notes, view: View): boolean {
  const job = jobOf(view, current?.name);
  const stuck = !job || job.obstacle !== undefined || failedToLoad(job);
  const newer = view.blueprint !== undefined && !rejected && !carriesOut(current, view.blueprint);
  return stuck && (newer || view.rest !== undefined || failedToLoad(job));
}

function isNextStable({ next }: Notes, view: View): boolean {
  if (!next) return false;
  return (
    jobOf(view, next.name)?.stable === true ||
    view.revisions.some(({ job }) => job?.log?.stable.includes(next.name))
  );
}

function faultOf(notes: Notes, view: View): Explanation | undefined {
  const own = jobOf(view, notes.next?.name);
  const job = failedToLoad(own) ? own : activatedJob(notes, view);
  if (job?.state === 'failed' || (job?.failure && !job.failure.lostWorker)) {
    const cause = job.failure?.message ?? 'The job failed.';
    return { reason: 'RolledBack', message: `The new spec failed and was rolled back: ${cause}` };
  }
  return hasPassed(upgradeDeadline(notes, view), view) ? timeoutOf(notes, view) : undefined;
}

function promote(notes: Notes): Notes {
  const current = notes.next && {
    ...notes.next,
    since: undefined,
    checkpointTimeMin: undefined,
  };
  return {
    ...notes,
    current,
    next: undefined,
    // The state may now lie elsewhere, which the new revision is yet to tell.
    stored: { ticket: notes.tickets },
    parked: undefined,
    rejected: undefined,
    tidy: undefined,
    unsaved: undefined,
  };
}

function rollBack(notes: Notes, view: View): Notes {
  const { current, next } = notes;
  if (!current || !next) return notes;
  return { ...activate(notes, view, { revision: current.name, unlessStable: next.name }), parked: undefined };
}
