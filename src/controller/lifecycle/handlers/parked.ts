// The handlers of a job without pods. One JobManager is started whenever snapshots have to be deleted, since the
// controller itself has no access to storage.
import { hasEnded } from '../../../rest/job-status.js';
import { digestOfPolicy, policyOf } from '../../../config/policy.js';
import type { RevisionRecord } from '../../../config/resource/rollout.js';
import { liveSettingsFor } from '../configured.js';
import { activatedJob, jobOf, observed, type Context } from '../context.js';
import { cleanupDeadline, hasPassed } from '../deadlines.js';
import { digestOf } from '../identity.js';
import type { CleanupSchedule, Next, State } from '../states.js';
import { activate, canBeActivated } from './activation.js';
import type { Handler } from './handler.js';
import { restartIfEdited } from './outcome.js';
import { asNext, canRollBackTo, nameRevision, replaceWith } from './revisions.js';
import { DELETION_TIMED_OUT, hasDeletionTimedOut, requestStop, skipSavepoint, stopProgress } from './stop.js';

const CLEANUP_RETRY_MS = 60 * 60_000;
/** Snapshots that expire shortly after one another do not each cost a pod. */
const CLEANUP_GAP_MS_MIN = 10_000;

export const parked: Handler<'Parked'> = {
  observe: restartIfEdited,

  advance(state, context) {
    const { current, termination } = state;
    const { shared, named } = nameRevision(state, context);
    if (named) {
      if (termination || !canRollBackTo(current, context)) return replaceWith(named, shared);
      return { kind: 'HandingOver', shared, current, next: asNext(named, shared), isCurrentParked: true };
    }
    if (!staysParked(state, context)) return { kind: 'Inactive', shared, current };
    if (context.deleting || !isCleanupDue(state, context)) return { ...state, shared };
    const cleanup = { retention: digestOfRetention(context) };
    return { ...state, kind: 'CleaningUp', shared: { ...shared, cleanup }, since: context.nowMs };
  },
};

export const cleaningUp: Handler<'CleaningUp'> = {
  // A JobManager that is observed on entry may be the one that parking has just scaled away.
  waitsForEffects: true,

  observe(recorded, context) {
    const state = restartIfEdited(recorded, context);
    if (!staysParked(state, context) || context.deleting) return endCleanup(state, undefined);

    const job = state.activation && activatedJob(state.activation, context);
    const isDone = job !== undefined && hasEnded(job.state);
    if (!isDone && !hasPassed(cleanupDeadline(state.since), context)) return state;
    const hasSucceeded = isDone && job.state !== 'failed';
    const dueAt = hasSucceeded ? nextExpiry(state.current, context) : context.nowMs + CLEANUP_RETRY_MS;
    return endCleanup(state, { retention: state.shared.cleanup?.retention, dueAt });
  },

  advance(state, context) {
    const { shared, named } = nameRevision(state, context);
    if (named) return replaceWith(named, shared);
    if (state.activation || !canBeActivated(state, context)) return { ...state, shared };
    const cleanup = { ...shared.cleanup, retention: digestOfRetention(context) };
    return {
      ...state,
      ...activate({ ...shared, cleanup }, { revision: state.current.name, tidyOnly: true }, context),
    };
  },
};

export const canceling: Handler<'Canceling'> = {
  observe(recorded, context) {
    const state = restartIfEdited(recorded, context);
    const progress = stopProgress(state, context);
    if (progress.kind === 'stopped') return endCancellation(state, progress.unsaved, context);
    return progress.kind === 'failed' ? endCancellation(state, progress.why, context) : state;
  },

  advance: (state, context) =>
    hasDeletionTimedOut(state, context) ? endCancellation(state, DELETION_TIMED_OUT, context) : state,
};

/** Scales the job to zero. A cleanup is due at once if the JobManager did not respond or had an older policy. */
export function park(
  { shared, current, termination }: State<'Inactive' | 'Ended'>,
  context: Context,
): State<'Parked'> {
  const live = liveSettingsFor(current, context);
  const isUpToDate =
    live !== undefined && jobOf(context, current.name)?.policy === digestOfPolicy(policyOf(live));
  const cleanup = isUpToDate
    ? { retention: digestOfRetention(context), dueAt: nextExpiry(current, context) }
    : undefined;
  return { kind: 'Parked', shared: { ...shared, cleanup }, current, termination };
}

/** Starts a JobManager for a parked job that is being deleted, but only if its checkpoints are to be deleted too. */
export function cancelOnDeletion(state: State<'Parked'>, context: Context): Next<'Parked'> {
  const { current } = state;
  const retainsCheckpoints = liveSettingsFor(current, context)?.checkpoints.retain.onCancel !== false;
  if (retainsCheckpoints || !context.recorded?.lastCheckpoint || !canStart(current, context)) return state;
  const { shared, activation } = activate(state.shared, { revision: current.name, tidyOnly: true }, context);
  return {
    ...state,
    kind: 'Canceling',
    activation,
    ...requestStop({ shared, current }, 'savepoint', 'delete', context),
  };
}

function staysParked({ termination }: State, { shutdown }: Context): boolean {
  return termination !== undefined || shutdown !== undefined;
}

function isCleanupDue({ shared: { cleanup }, current }: State<'Parked'>, context: Context): boolean {
  const isDue = cleanup?.retention !== digestOfRetention(context) || hasPassed(cleanup.dueAt, context);
  const hasSnapshots = (context.recorded?.lastCheckpoint ?? context.recorded?.lastSavepoint) !== undefined;
  return isDue && hasSnapshots && canStart(current, context);
}

function canStart({ name }: RevisionRecord, context: Context): boolean {
  return observed(context, name)?.definition !== undefined;
}

function endCleanup(
  { shared, current, termination }: State<'CleaningUp'>,
  cleanup: CleanupSchedule | undefined,
): State<'Parked'> {
  return { kind: 'Parked', shared: { ...shared, cleanup }, current, termination };
}

function endCancellation(
  state: State<'Canceling'>,
  unsaved: string | undefined,
  context: Context,
): State<'Parked'> {
  return { kind: 'Parked', ...skipSavepoint(state, unsaved, context), termination: state.termination };
}

function nextExpiry({ name }: RevisionRecord, context: Context): number | undefined {
  const expiry = jobOf(context, name)?.nextExpiry;
  return expiry === undefined ? undefined : Math.max(expiry, context.nowMs + CLEANUP_GAP_MS_MIN);
}

function digestOfRetention({ live }: Context): string {
  return digestOf({ checkpoints: live?.checkpoints.retain, savepoints: live?.savepoints.retain });
}
