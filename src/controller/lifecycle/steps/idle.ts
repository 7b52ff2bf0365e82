// The current revision while nothing is activated: it is started, or parked and now and then woken to tidy.
import { hasEnded } from '../../../rest/job-status.js';
import { digestOfPolicy, policyOf } from '../../../config/policy.js';
import { liveSettingsFor } from '../configured.js';
import { hasPassed, tidyDeadline } from '../deadlines.js';
import { digestOf } from '../identity.js';
import { stateProblem } from '../stored-state.js';
import { activate, activatedJob, jobOf, observed, type Notes, type View } from '../view.js';

const TIDY_RETRY_MS = 60 * 60_000;
/** Snapshots that expire one shortly after the other do not each cost a pod. */
const TIDY_GAP_MS_MIN = 10_000;

export function startOrPark(notes: Notes, view: View): Notes {
  const { current, next, activation, parked } = notes;
  if (!current || activation || (next && parked) || next?.behindSince !== undefined) return notes;
  if (shouldRest(notes, view)) return parked ? notes : park(notes, view);

  const awake = { ...notes, parked: undefined, tidy: undefined, unsaved: undefined };
  return canBeActivated(notes, view) ? activate(awake, view, { revision: current.name }) : awake;
}

export function endTidying(notes: Notes, view: View): Notes {
  if (notes.tidy?.since === undefined) return notes;
  const ended = { ...notes, activation: undefined };
  if (!shouldRest(notes, view) || view.deleting) return { ...ended, tidy: undefined };

  const job = notes.activation && activatedJob(notes, view);
  const done = job !== undefined && hasEnded(job.state);
  if (!done && !hasPassed(tidyDeadline(notes), view)) return notes;
  const dueAt = done && job.state !== 'failed' ? nextExpiry(notes, view) : view.nowMs + TIDY_RETRY_MS;
  return { ...ended, tidy: { retention: notes.tidy.retention, dueAt } };
}

export function beginTidying(notes: Notes, view: View): Notes {
  const { current, activation, parked, tidy } = notes;
  if (!current || !parked || activation || !shouldRest(notes, view) || view.deleting) return notes;

  const retention = digestOfRetention(view);
  if (tidy?.since !== undefined) {
    if (!canBeActivated(notes, view)) return notes;
    return {
      ...activate(notes, view, { revision: current.name, tidyOnly: true }),
      tidy: { ...tidy, retention },
    };
  }
  const due = tidy?.retention !== retention || hasPassed(tidy.dueAt, view);
  const hasSnapshots = (view.recorded?.lastCheckpoint ?? view.recorded?.lastSavepoint) !== undefined;
  const canWake = observed(view, current.name)?.made !== undefined;
  return due && hasSnapshots && canWake ? { ...notes, tidy: { retention, since: view.nowMs } } : notes;
}

function shouldRest({ outcome }: Notes, { rest }: View): boolean {
  return outcome !== undefined || rest !== undefined;
}

/** A JobManager that was not heard, or had an older policy, may have left work undone: tidying is then due. */
function park(notes: Notes, view: View): Notes {
  const job = jobOf(view, notes.current?.name);
  const live = liveSettingsFor(notes.current, view);
  const upToDate = live !== undefined && job?.policy === digestOfPolicy(policyOf(live));
  const tidy = upToDate ? { retention: digestOfRetention(view), dueAt: nextExpiry(notes, view) } : undefined;
  return { ...notes, parked: true, tidy };
}

/** The ticket must top the log's, so the log has to have been read. Tidying, too, must leave another log alone. */
function canBeActivated(notes: Notes, view: View): boolean {
  if (stateProblem(notes, view)) return false;
  const job = jobOf(view, notes.current?.name);
  return job !== undefined && job.state !== 'loading' && (job.log !== undefined || job.state !== 'standby');
}

function nextExpiry({ current }: Notes, view: View): number | undefined {
  const expiry = jobOf(view, current?.name)?.nextExpiry;
  return expiry === undefined ? undefined : Math.max(expiry, view.nowMs + TIDY_GAP_MS_MIN);
}

function digestOfRetention({ live }: View): string {
  return digestOf({ checkpoints: live?.checkpoints.retain, savepoints: live?.savepoints.retain });
}
