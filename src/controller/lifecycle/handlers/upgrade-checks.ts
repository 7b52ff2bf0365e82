// The checks of an upgrade's next revision: whether it is ready, refused, stable, or to be rolled back.
import { formatDuration } from '../../../config/duration.js';
import type { RevisionRecord } from '../../../config/resource/rollout.js';
import { activatedJob, failedToLoad, jobOf, observed, type Context } from '../context.js';
import { catchUpDeadline, hasPassed, upgradeDeadline } from '../deadlines.js';
import type { Explanation } from '../model.js';
import type { State } from '../states.js';
import { mismatchOf, requestsOtherState, storageRefusal, type Mismatch } from '../stored-state.js';

export type BeforeActivation = State<'Preparing' | 'StoppingForUpgrade' | 'HandingOver'>;

/** Returns whether the revision fits the job's state and has its slots, so that it lacks only the fence. */
export function isReady(next: RevisionRecord, context: Context): boolean {
  const job = jobOf(context, next.name);
  if (job?.state !== 'standby' || !job.log || job.log.misfit || job.obstacle) return false;
  return job.slots.needed !== undefined && job.slots.registered >= job.slots.needed;
}

/** Returns whether the revision has completed a checkpoint. Any JobManager can tell that from the log. */
export function isStable({ name }: RevisionRecord, context: Context): boolean {
  return (
    jobOf(context, name)?.stable === true ||
    context.revisions.some(({ job }) => job?.log?.stable.includes(name))
  );
}

/** Returns why the next revision must not be activated, if there is a reason. */
export function refusalOf(state: BeforeActivation, context: Context): Explanation | undefined {
  const job = jobOf(context, state.next.name);
  const failure = failedToLoad(job) ? job?.failure : job?.log?.misfit;
  if (failure) return { reason: 'UpgradeRefused', message: `The new spec was refused: ${failure.message}` };
  const mismatch = certainMismatchOf(state, context);
  return mismatch ? storageRefusal(state.next, mismatch) : timeoutOf(state.next, context);
}

/** Returns why the activated next revision must be rolled back, if there is a reason. A lost worker is not one. */
export function rollbackCauseOf(
  { next, activation }: State<'Verifying'>,
  context: Context,
): Explanation | undefined {
  const own = jobOf(context, next.name);
  const job = failedToLoad(own) ? own : activatedJob(activation, context);
  if (job?.state === 'failed' || (job?.failure && !job.failure.lostWorker)) {
    const cause = job.failure?.message ?? 'The job failed.';
    return { reason: 'RolledBack', message: `The new spec failed and was rolled back: ${cause}` };
  }
  return timeoutOf(next, context);
}

/** A standby reads the log a moment after the running job writes it, so being a little behind proves nothing yet. */
function certainMismatchOf(
  { shared, current, next }: BeforeActivation,
  context: Context,
): Mismatch | undefined {
  const job = jobOf(context, next.name);
  const mismatch = mismatchOf(next, shared.stored, context);
  if (mismatch === 'older') {
    const wasBehindAtOnce = (job?.lastCheckpoint?.time ?? -1) < (next.checkpointTimeMin ?? -1);
    return wasBehindAtOnce || hasPassed(catchUpDeadline(next), context) ? mismatch : undefined;
  }
  // The current revision may have written its log, but no checkpoint yet.
  const findsNoLog = current.hasRun === true && job?.log !== undefined && job.log.holder === undefined;
  return (
    mismatch ?? (findsNoLog && !requestsOtherState(next, shared.stored, context) ? 'missing' : undefined)
  );
}

function timeoutOf(next: RevisionRecord, context: Context): Explanation | undefined {
  if (!hasPassed(upgradeDeadline(next, context), context)) return undefined;
  const { processProblem, linkProblem, eviction, job } = observed(context, next.name) ?? {};
  const timeout = formatDuration(context.live?.upgrade.timeout ?? 0);
  const cause = (processProblem ?? linkProblem ?? job?.obstacle ?? eviction ?? job?.failure)?.message ?? '';
  const message = `The new spec was rolled back, as it did not run within upgrade.timeout (${timeout}). ${cause}`;
  return { reason: 'RolledBack', message: message.trim() };
}
