// The handlers of the states in which the job has at most one revision, and that revision is not parked.
import { activatedJob, type Context } from '../context.js';
import type { Next, State } from '../states.js';
import { activate, canBeActivated, forgetShutdown } from './activation.js';
import type { Handler } from './handler.js';
import { outcomeOf, terminationFor } from './outcome.js';
import { park } from './parked.js';
import { asNext, canRollBackTo, nameRevision, replaceWith } from './revisions.js';
import {
  canSave,
  deactivate,
  DELETION_TIMED_OUT,
  hasDeletionTimedOut,
  NO_RESPONSE,
  requestStop,
  skipSavepoint,
  stopProgress,
  waitsForJobManager,
} from './stop.js';

export const newJob: Handler<'New'> = {
  advance(state, context) {
    const { shared, named } = nameRevision(state, context);
    return named ? replaceWith(named, shared) : state;
  },
};

export const inactive: Handler<'Inactive'> = {
  observe(state, context) {
    const outcome = outcomeOf(state, context);
    return outcome ? { ...state, kind: 'Ended', termination: terminationFor(outcome, context) } : state;
  },

  advance(state, context) {
    if (context.shutdown) return park(state, context);
    const { shared, named } = nameRevision(state, context);
    if (named && canRollBackTo(state.current, context)) {
      return { ...state, kind: 'HandingOver', shared, next: asNext(named, shared), isCurrentParked: false };
    }
    const starting = named ? replaceWith(named, shared) : { ...state, shared: forgetShutdown(shared) };
    if (!canBeActivated(starting, context)) return starting;
    return {
      ...starting,
      kind: 'Running',
      ...activate(starting.shared, { revision: starting.current.name }, context),
    };
  },
};

export const running: Handler<'Running'> = {
  observe(state, context) {
    const { shared, current } = state;
    const outcome = outcomeOf(state, context);
    return outcome
      ? { kind: 'Ended', shared, current, termination: terminationFor(outcome, context) }
      : state;
  },

  advance(state, context) {
    if (context.shutdown) return shutDown(state, context.shutdown, context);
    const { shared, named } = nameRevision(state, context);
    if (!named) return { ...state, shared };
    if (!canRollBackTo(state.current, context)) return replaceWith(named, shared);
    return { ...state, kind: 'Preparing', shared, next: asNext(named, shared) };
  },
};

export const stopping: Handler<'Stopping'> = {
  observe(state, context) {
    const { shared, current, activation, stop } = state;
    const progress = stopProgress(state, context);
    const halt = (why: string): State<'Stopping'> => ({
      ...state,
      ...requestStop(skipSavepoint(state, why, context), 'halt', 'suspend', context),
    });
    switch (progress.kind) {
      case 'pending':
        return state;
      case 'stopped':
        return deactivate(state, progress.unsaved, context);
      case 'ended':
        // The job has finished or failed by itself, which the handler of `Running` records as its outcome.
        return { kind: 'Running', shared, current, activation };
      case 'blocked':
        return halt(progress.why);
      case 'failed':
        if (stop.purpose === 'delete') return deactivate(state, progress.why, context);
        if (stop.purpose === 'suspend' && context.shutdown === 'suspend') return halt(progress.why);
        return { kind: 'Running', shared, current, activation };
    }
  },

  // A stop cannot be withdrawn, so a new spec takes over from the stop that is under way.
  advance(state, context) {
    if (hasDeletionTimedOut(state, context)) return deactivate(state, DELETION_TIMED_OUT, context);
    const { shared, named } = nameRevision(state, context);
    if (!named) return { ...state, shared };
    if (!canRollBackTo(state.current, context)) return replaceWith(named, shared);
    return { ...state, kind: 'StoppingForUpgrade', shared, next: asNext(named, shared) };
  },
};

export const ended: Handler<'Ended'> = {
  advance(state, context) {
    const { shared, named } = nameRevision(state, context);
    return named ? replaceWith(named, shared) : park({ ...state, shared }, context);
  },
};

/** Stops the job for a suspension or a deletion, with a savepoint if it can take one. */
function shutDown(state: State<'Running'>, purpose: 'suspend' | 'delete', context: Context): Next<'Running'> {
  if (hasDeletionTimedOut(state, context)) return deactivate(state, DELETION_TIMED_OUT, context);
  const job = activatedJob(state.activation, context);
  if (!job)
    return waitsForJobManager(state.current, context) ? state : deactivate(state, NO_RESPONSE, context);
  if (canSave(job))
    return { ...state, kind: 'Stopping', ...requestStop(state, 'savepoint', purpose, context) };

  const why = job.obstacle?.message ?? 'The job was not running.';
  // Canceling could delete the checkpoints, with no savepoint to take their place.
  if (purpose === 'delete') return deactivate(state, why, context);
  const halt = requestStop(skipSavepoint(state, why, context), 'halt', purpose, context);
  return { ...state, kind: 'Stopping', ...halt };
}
