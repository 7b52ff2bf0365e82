import { checkedAgainstCode } from './configured.js';
import { contextOf } from './context.js';
import { nextDeadline } from './deadlines.js';
import { effectsFor } from './effects.js';
import { eventsFor, settingEvents } from './events.js';
import { transition } from './machine.js';
import type { Decision, Observation, RevisionTemplate } from './model.js';
import { readState } from './rollout.js';
import type { State } from './states.js';
import { nextStatus } from './status.js';

/**
 * Decides one reconcile, without I/O. The status and the effects both follow from the new state alone, so no
 * effect is performed that the recorded status does not account for.
 */
export function decide<T extends RevisionTemplate>(observation: Observation<T>, nowMs: number): Decision<T> {
  const context = contextOf(checkedAgainstCode(observation), nowMs);
  const state = transition(readState(observation.recorded), context);
  const status = nextStatus(state, context);
  return {
    status,
    events: [...settingEvents(context), ...eventsFor(observation.recorded, status)],
    effects: effectsFor(state, context),
    requeueAtMs: nextDeadline(state, context),
    urgent: isUrgent(state, context.deleting === true),
  };
}

function isUrgent({ stop, next }: State, deleting: boolean): boolean {
  return stop ? next !== undefined || deleting : next?.behindSince !== undefined;
}
