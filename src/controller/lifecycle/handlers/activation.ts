// An activation permits one revision to take the fence and run.
import { highestLoggedTicket, jobOf, type Context } from '../context.js';
import type { Activation, Shared, State } from '../states.js';
import { stateProblem } from '../stored-state.js';

/** Issues an activation. Its ticket also exceeds the log's, in case the status was lost. */
export function activate(
  shared: Shared,
  activation: Omit<Activation, 'ticket'>,
  context: Context,
): { shared: Shared; activation: Activation } {
  const ticket = Math.max(shared.tickets, highestLoggedTicket(context)) + 1;
  return { shared: { ...shared, tickets: ticket }, activation: { ...activation, ticket } };
}

/**
 * Returns whether the current revision can be activated. Its JobManager must have read the log, because the ticket
 * has to exceed the log's. The log must also be the job's own, even for a cleanup.
 */
export function canBeActivated(
  state: State<'Inactive' | 'HandingOver' | 'CleaningUp'>,
  context: Context,
): boolean {
  if (stateProblem(state, context)) return false;
  const job = jobOf(context, state.current.name);
  return job !== undefined && job.state !== 'loading' && (job.log !== undefined || job.state !== 'standby');
}

/** Drops what was recorded about the last shutdown, for a job that is to run again. */
export function forgetShutdown(shared: Shared): Shared {
  return { ...shared, cleanup: undefined, unsaved: undefined };
}
