// Requests a stop of the current revision and follows it, for an upgrade, a suspension or a deletion.
import { hasEnded, type JobStatus } from '../../../rest/job-status.js';
import type { RevisionRecord } from '../../../config/resource/rollout.js';
import { activatedJob, activatedState, observed, type Context } from '../context.js';
import {
  DELETION_MS_MAX,
  deletionDeadline,
  haltDeadline,
  hasPassed,
  suspensionDeadline,
} from '../deadlines.js';
import type { Shared, State, Stop } from '../states.js';

// These messages explain why a job was stopped without a savepoint.
export const NO_RESPONSE = 'The JobManager did not respond.';
export const DELETION_TIMED_OUT = `It was not complete after ${DELETION_MS_MAX / 1000} s.`;

type WithCurrent = Pick<State<'Inactive'>, 'shared' | 'current'>;

export type StopProgress =
  | { readonly kind: 'pending' }
  /** The revision has stopped, or is not waited for any longer. `unsaved` says why there is no savepoint. */
  | { readonly kind: 'stopped'; readonly unsaved?: string }
  /** The job has finished or failed by itself. A deletion counts that as `stopped`. */
  | { readonly kind: 'ended' }
  /** An obstacle has blocked the savepoint of a suspension for too long. */
  | { readonly kind: 'blocked'; readonly why: string }
  /** The savepoint has failed, and the job keeps running. */
  | { readonly kind: 'failed'; readonly why: string };

const PENDING: StopProgress = { kind: 'pending' };

export function requestStop(
  { shared, current }: WithCurrent,
  how: Stop['how'],
  purpose: string,
  { shutdown, nowMs }: Context,
): { shared: Shared; stop: Stop } {
  const stops = shared.stops + 1;
  // The revision's name sets the id apart from those of an earlier owner of the same log.
  const triggerId = `${shutdown ?? 'upgrade'}-${current.name}-${stops}`;
  return { shared: { ...shared, stops }, stop: { triggerId, how, purpose, since: nowMs } };
}

export function stopProgress(
  { current, next, activation, stop }: State<'Stopping' | 'StoppingForUpgrade' | 'Canceling'>,
  context: Context,
): StopProgress {
  const job = activatedJob(activation, context);
  const trigger = job?.triggers?.find(({ triggerId }) => triggerId === stop.triggerId);
  const failure = trigger?.state === 'failed' ? (trigger.failure?.message ?? 'It failed.') : undefined;
  const jobState = activatedState(activation, context);

  if (hasEnded(jobState)) {
    // A job that had ended before can still be canceled, and reports so once its checkpoints are dealt with.
    if (stop.purpose === 'delete' && job && !failure && jobState !== 'canceled') return PENDING;
    if (trigger?.state === 'pending' && mustWaitForCopy(current, next, context)) return PENDING;
    if (!context.deleting && (jobState === 'finished' || jobState === 'failed')) return { kind: 'ended' };
    return { kind: 'stopped', unsaved: failure || undefined };
  }
  if (!job) return waitsForJobManager(current, context) ? PENDING : { kind: 'stopped', unsaved: NO_RESPONSE };
  if (stop.how === 'halt')
    return failure || hasPassed(haltDeadline(stop), context) ? { kind: 'stopped' } : PENDING;
  if (job.obstacle && hasPassed(suspensionDeadline(stop, context), context)) {
    return { kind: 'blocked', why: job.obstacle.message };
  }
  return failure ? { kind: 'failed', why: failure } : PENDING;
}

/** Returns whether the job can take a savepoint. While no task runs, that is a copy of the newest checkpoint. */
export function canSave({ state, obstacle, lastCheckpoint }: JobStatus): boolean {
  return state === 'running' || (lastCheckpoint !== undefined && !obstacle);
}

/** Only a deletion waits for a JobManager that does not respond, since it has no second chance of a savepoint. */
export function waitsForJobManager(current: RevisionRecord, context: Context): boolean {
  const { size, processProblem } = observed(context, current.name) ?? {};
  const mayReturn = current.hasRun === true && size !== undefined && !processProblem;
  return context.deleting === true && mayReturn;
}

export function hasDeletionTimedOut({ shared }: State, context: Context): boolean {
  return hasPassed(deletionDeadline(shared), context);
}

/** Records why a suspension or a deletion has no savepoint. Nothing is recorded if `why` is undefined. */
export function skipSavepoint(
  { shared, current }: WithCurrent,
  why: string | undefined,
  context: Context,
): WithCurrent {
  const isLoss = why !== undefined && context.shutdown !== undefined && current.hasRun;
  return { current, shared: isLoss ? { ...shared, unsaved: why } : shared };
}

/** Ends the activation. `unsaved` says why there is no savepoint, if there is none. */
export function deactivate(
  state: WithCurrent,
  unsaved: string | undefined,
  context: Context,
): State<'Inactive'> {
  return { kind: 'Inactive', ...skipSavepoint(state, unsaved, context) };
}

/** A next revision with the same storage finishes the savepoint's copy itself, which keeps it out of the pause. */
function mustWaitForCopy(
  current: RevisionRecord,
  next: RevisionRecord | undefined,
  { shutdown }: Context,
): boolean {
  return shutdown !== undefined || (next !== undefined && next.storagePath !== current.storagePath);
}
