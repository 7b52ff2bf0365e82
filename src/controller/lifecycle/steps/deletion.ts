// A deleted job is released once nothing is activated. One that runs is stopped like any other.
import { liveSettingsFor } from '../configured.js';
import { DELETION_MS_MAX, deletionDeadline, hasPassed } from '../deadlines.js';
import { activate, observed, type Notes, type View } from '../view.js';
import { ask, giveUpSavepoint, over } from './stop.js';

/** A job without pods is woken only if its checkpoints are to go with it. */
export function beginDeletion(notes: Notes, view: View): Notes {
  const { current, parked, deletingSince } = notes;
  if (!view.deleting || deletingSince !== undefined) return notes;
  const begun = { ...notes, deletingSince: view.nowMs };
  const live = liveSettingsFor(current, view);
  const dropsCheckpoints = live?.checkpoints.retain.onCancel === false && view.recorded?.lastCheckpoint;
  if (!current || !parked || notes.activation || !dropsCheckpoints || !observed(view, current.name)?.made)
    return begun;
  return ask(activate(begun, view, { revision: current.name, tidyOnly: true }), view, 'savepoint', 'delete');
}

export function boundDeletion(notes: Notes, view: View): Notes {
  if (!notes.activation || !hasPassed(deletionDeadline(notes), view)) return notes;
  const why = `It was not complete after ${DELETION_MS_MAX / 1000} s.`;
  return { ...over(giveUpSavepoint(notes, view, why)), next: undefined };
}
