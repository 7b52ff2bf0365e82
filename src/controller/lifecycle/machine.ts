// Runs the state machine of `states.ts` for one reconcile. To add a state, add it to `states.ts`. The compiler
// then demands its transitions, its handler here and its phase in `phase.ts`. Its stored form goes in `rollout.ts`.
import type { Context } from './context.js';
import { ended, inactive, newJob, running, stopping } from './handlers/current.js';
import type { Handler } from './handlers/handler.js';
import { canceling, cancelOnDeletion, cleaningUp, parked } from './handlers/parked.js';
import { refresh } from './handlers/refresh.js';
import { handingOver, preparing, rollingBack, stoppingForUpgrade, verifying } from './handlers/upgrade.js';
import type { Kind, State } from './states.js';

const HANDLERS: { readonly [K in Kind]: Handler<K> } = {
  New: newJob,
  Inactive: inactive,
  Running: running,
  Stopping: stopping,
  Ended: ended,
  Preparing: preparing,
  StoppingForUpgrade: stoppingForUpgrade,
  HandingOver: handingOver,
  Verifying: verifying,
  RollingBack: rollingBack,
  Parked: parked,
  CleaningUp: cleaningUp,
  Canceling: canceling,
};

/**
 * Returns the state that follows the recorded one. All observations are applied before anything is requested,
 * so a request is never judged by an observation that is older than the request.
 */
export function transition(recorded: State, context: Context): State {
  const observed = observe(refresh(recorded, context), context);
  return advance(beginDeletion(observed, context), context);
}

function observe(state: State, context: Context): State {
  const next = handlerOf(state.kind).observe?.(state, context) ?? state;
  return next.kind === state.kind ? next : observe(next, context);
}

function advance(state: State, context: Context): State {
  const next = handlerOf(state.kind).advance(state, context);
  return next.kind === state.kind || HANDLERS[next.kind].waitsForEffects ? next : advance(next, context);
}

/** Starts the clock that bounds a deletion. The job is released as soon as no revision is activated. */
function beginDeletion(state: State, context: Context): State {
  if (!context.deleting || state.shared.deletingSince !== undefined) return state;
  const deleting = { ...state, shared: { ...state.shared, deletingSince: context.nowMs } };
  return deleting.kind === 'Parked' ? cancelOnDeletion(deleting, context) : deleting;
}

function handlerOf<K extends Kind>(kind: K): Handler<K> {
  return HANDLERS[kind];
}
