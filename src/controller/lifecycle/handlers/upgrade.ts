// The handlers of an upgrade, in the order in which it goes through them. Until `Verifying`, the next revision
// has not been activated and has written nothing, so it can be dropped at any time.
import { hasEnded } from '../../../rest/job-status.js';
import { activatedJob, activatedState, failedToLoad, jobOf, type Context } from '../context.js';
import type { Next, Shared, State } from '../states.js';
import { mismatchOf, trackStoredState } from '../stored-state.js';
import { activate, canBeActivated, forgetShutdown } from './activation.js';
import type { Handler } from './handler.js';
import { outcomeOf } from './outcome.js';
import { canRollBackTo, matchesTemplate, reject, replaceWith } from './revisions.js';
import {
  canSave,
  deactivate,
  DELETION_TIMED_OUT,
  hasDeletionTimedOut,
  requestStop,
  stopProgress,
} from './stop.js';
import { isReady, isStable, refusalOf, rollbackCauseOf, type BeforeActivation } from './upgrade-checks.js';

export const preparing: Handler<'Preparing'> = {
  observe(state, context) {
    const { current, next, activation } = state;
    const shared = abortUpgrade(state, context);
    if (shared) return { kind: 'Running', shared, current, activation };
    // If the current revision ends by itself, the next one continues from what the log holds.
    return outcomeOf(state, context) ? replaceWith(next, state.shared) : state;
  },

  advance(state, context) {
    if (!mayStopCurrent(state, context)) return state;
    const job = activatedJob(state.activation, context);
    // Without a JobManager there is no savepoint, and the newest checkpoint serves instead.
    if (!job) return handOver(state);
    const how = wantsSavepoint(context) && canSave(job) ? 'savepoint' : 'halt';
    return { ...state, kind: 'StoppingForUpgrade', ...requestStop(state, how, state.next.name, context) };
  },
};

export const stoppingForUpgrade: Handler<'StoppingForUpgrade'> = {
  observe(state, context) {
    const { current, activation, stop } = state;
    const shared = abortUpgrade(state, context);
    // A stop cannot be withdrawn. The current revision is activated again once it has stopped.
    if (shared) return { kind: 'Stopping', shared, current, activation, stop };
    const progress = stopProgress(state, context);
    switch (progress.kind) {
      case 'pending':
      case 'blocked':
        return state;
      case 'stopped':
      case 'ended':
        return handOver(state);
      case 'failed':
        return afterFailedSavepoint(state, progress.why, context);
    }
  },

  // A change of `upgrade.mode` to `last-state` cuts short a savepoint that hangs.
  advance(state, context) {
    if (state.stop.how === 'halt' || wantsSavepoint(context)) return state;
    if (!mayStopCurrent(state, context) || !activatedJob(state.activation, context)) return state;
    return { ...state, ...requestStop(state, 'halt', state.next.name, context) };
  },
};

export const handingOver: Handler<'HandingOver'> = {
  observe(state, context) {
    const { current, next, isCurrentParked } = state;
    const shared = abortUpgrade(state, context);
    if (shared) return { kind: isCurrentParked ? 'Parked' : 'Inactive', shared, current };
    return !isCurrentParked && outcomeOf(state, context) ? replaceWith(next, state.shared) : state;
  },

  advance(state, context) {
    const { current } = state;
    const { nowMs } = context;
    const next = { ...state.next, behindSince: undefined };
    if (isReady(next, context)) {
      // The next revision must see the last checkpoint, or it would be reading a copy of the storage.
      if (mismatchOf(next, state.shared.stored, context)) {
        return { ...state, next: { ...next, behindSince: state.next.behindSince ?? nowMs } };
      }
      const activated = activate(state.shared, { revision: next.name }, context);
      return { ...state, kind: 'Verifying', ...activated, next: { ...next, since: nowMs } };
    }
    // With `stopFirst`, the current revision gives up its pods so that the next one has room to start.
    if (state.isCurrentParked || context.live?.upgrade.stopFirst) {
      return { ...state, isCurrentParked: true, next: { ...next, since: next.since ?? nowMs } };
    }
    // Otherwise the current revision runs until the next one is ready.
    const shared = forgetShutdown(state.shared);
    if (!canBeActivated(state, context)) return { ...state, shared, next };
    return { kind: 'Preparing', current, next, ...activate(shared, { revision: current.name }, context) };
  },
};

export const verifying: Handler<'Verifying'> = {
  // The verdict decides whose storage is the job's, so `refresh` leaves the stored state to this handler.
  observe: (state, context) => trackStoredState(verify(state, context), context),
  advance: (state) => state,
};

export const rollingBack: Handler<'RollingBack'> = {
  observe(state, context) {
    const { shared, current, next, activation } = state;
    // The next revision's checkpoint won the race for the fence. That revision needs a new activation, since
    // the current one may hold the fence by now.
    if (isStable(next, context) || !canRollBackTo(current, context))
      return { kind: 'Inactive', ...promote(state) };

    const job = activatedJob(activation, context);
    const holdsFence = job !== undefined && job.log?.holder?.ticket === job.ticket;
    if (holdsFence || job?.state === 'running' || job?.state === 'failed') {
      return { kind: 'Running', shared, current, activation };
    }
    return shouldAbandonRollback(state, context) ? { kind: 'Inactive', shared, current } : state;
  },

  advance: (state, context) =>
    hasDeletionTimedOut(state, context) ? deactivate(state, DELETION_TIMED_OUT, context) : state,
};

/**
 * Aborts the upgrade if the spec does not call for the next revision any more, or if that revision is refused.
 * Returns the shared fields to continue with, or undefined if the upgrade proceeds.
 */
function abortUpgrade(state: BeforeActivation, context: Context): Shared | undefined {
  const { template, shutdown } = context;
  if (shutdown || !template || !matchesTemplate(state.next, template)) return state.shared;
  const refusal = refusalOf(state, context);
  return refusal && reject(state.shared, refusal, context);
}

function mayStopCurrent({ next }: BeforeActivation, context: Context): boolean {
  return context.live?.upgrade.stopFirst === true || isReady(next, context);
}

function wantsSavepoint({ live }: Context): boolean {
  return live?.upgrade.mode !== 'last-state';
}

function handOver({ shared, current, next }: BeforeActivation): State<'HandingOver'> {
  return { kind: 'HandingOver', shared, current, next, isCurrentParked: false };
}

function afterFailedSavepoint(
  { shared, current, next, activation, stop }: State<'StoppingForUpgrade'>,
  failure: string,
  context: Context,
): Next<'StoppingForUpgrade'> {
  // The stop was requested for an earlier spec, so this upgrade gets a savepoint of its own.
  if (stop.purpose !== next.name) return { kind: 'Preparing', shared, current, next, activation };
  const message =
    `The upgrade's savepoint failed, so the old revision keeps running: ${failure} ` +
    'To continue from the newest checkpoint instead, set upgrade.mode to last-state.';
  const rejected = reject(shared, { reason: 'SavepointFailed', message }, context);
  return { kind: 'Running', shared: rejected, current, activation };
}

/** Promotes the next revision, rolls it back, or waits for its first checkpoint. */
function verify(state: State<'Verifying'>, context: Context): Next<'Verifying'> {
  const { shared, current, next, activation } = state;
  const { template, shutdown } = context;
  const promoted: State<'Running'> = { kind: 'Running', ...promote(state), activation };
  if (isStable(next, context) || !canRollBackTo(current, context)) return promoted;
  // The spec has changed again, perhaps back. The next revision has committed nothing, so it leaves no trace.
  if (template && !shutdown && !matchesTemplate(next, template)) return rollBack(state, context);

  const cause = rollbackCauseOf(state, context);
  if (cause) return rollBack({ ...state, shared: reject(shared, cause, context) }, context);
  // A shutdown stops a running revision with a savepoint, which makes the revision stable.
  const jobState = activatedState(activation, context);
  if (hasEnded(jobState) || (shutdown && jobState === 'running')) return promoted;
  return shutdown ? rollBack(state, context) : state;
}

/** Returns the fields with which the next revision becomes the current one. */
function promote({
  shared,
  next,
}: State<'Verifying' | 'RollingBack'>): Pick<State<'Inactive'>, 'shared' | 'current'> {
  return {
    current: { ...next, since: undefined, checkpointTimeMin: undefined },
    // The job's state may lie elsewhere from here on, which the new revision has yet to report.
    shared: { ...forgetShutdown(shared), rejected: undefined, stored: { ticket: shared.tickets } },
  };
}

function rollBack({ shared, current, next }: State<'Verifying'>, context: Context): State<'RollingBack'> {
  const activated = activate(shared, { revision: current.name, unlessStable: next.name }, context);
  return { kind: 'RollingBack', current, next, ...activated };
}

/** A rollback that is stuck must not block a newer spec or a shutdown. */
function shouldAbandonRollback({ shared, current }: State<'RollingBack'>, context: Context): boolean {
  const { template, shutdown } = context;
  const job = jobOf(context, current.name);
  if (failedToLoad(job)) return true;
  const isStuck = !job || job.obstacle !== undefined;
  const hasNewerSpec = template !== undefined && !shared.rejected && !matchesTemplate(current, template);
  return isStuck && (hasNewerSpec || shutdown !== undefined);
}
