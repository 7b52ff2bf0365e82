// Brings a recorded state up to date before its handler runs. These rules are the same for every state.
import type { RevisionRecord } from '../../../config/resource/rollout.js';
import { highestLoggedTicket, observed, type Context } from '../context.js';
import type { Next, Shared, State } from '../states.js';
import { trackStoredState } from '../stored-state.js';
import { taskManagersFor } from './revisions.js';

export function refresh(recorded: State, context: Context): State {
  const valid = dropOutdatedActivation(refreshRevisions(recorded, context), context);
  const state = { ...valid, shared: expireRejection(valid.shared, context) };
  return state.kind === 'Verifying' ? state : trackStoredState(state, context);
}

function refreshRevisions(state: State, context: Context): State {
  if (state.kind === 'New') return state;
  const current = refreshRevision(state.current, context);
  return state.next
    ? { ...state, current, next: refreshRevision(state.next, context) }
    : { ...state, current };
}

/** Copies what must still be known about a revision when its JobManager is gone. */
function refreshRevision(instance: RevisionRecord, context: Context): RevisionRecord {
  const { job, definition } = observed(context, instance.name) ?? {};
  if (!job) return instance;
  // The first count is a guess from `parallelism`. Only the loaded job knows how many slots it needs.
  const { needed } = job.slots;
  const taskManagers =
    needed !== undefined && definition ? taskManagersFor(needed, definition.settings) : instance.taskManagers;
  const hasRun = instance.hasRun || job.state === 'running' || job.stable;
  const configured = job.configured ? JSON.stringify(job.configured) : instance.configured;
  return { ...instance, taskManagers, configured, hasRun: hasRun || undefined };
}

/** The log is ahead of a status that was restored from a backup, and would reject that status's ticket for ever. */
function dropOutdatedActivation(state: State, context: Context): State {
  if (state.next || !state.activation || highestLoggedTicket(context) <= state.activation.ticket)
    return state;
  const { shared, current, termination } = state;
  switch (state.kind) {
    case 'Running':
    case 'Stopping':
      return { kind: 'Inactive', shared, current } satisfies Next<'Running'> & Next<'Stopping'>;
    case 'Canceling':
      return { kind: 'Parked', shared, current, termination } satisfies Next<'Canceling'>;
    case 'CleaningUp':
      return { ...state, activation: undefined };
  }
}

/** A rejected spec is retried after any edit of the resource or of its code. */
function expireRejection(shared: Shared, { template, generation }: Context): Shared {
  const { rejected } = shared;
  const isEdited = rejected?.generation !== generation || (template && template.digest !== rejected.digest);
  return isEdited ? { ...shared, rejected: undefined } : shared;
}
