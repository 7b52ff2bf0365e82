import type { Settings } from '../../config/settings.js';
import { checkpointIdIn, heartbeatEpochIn } from '../layout.js';
import type { LogState } from '../log/record.js';

/** The ids of the checkpoints that a new one pushes out. */
export function supersededByNext(state: LogState, retain: Settings['checkpoints']['retain']): number[] {
  const checkpoints = state.snapshots.filter(({ kind }) => kind === 'checkpoint');
  const excess = checkpoints.length + 1 - retain.count;
  return checkpoints.slice(0, Math.max(0, excess)).map(({ id }) => id);
}

/**
 * Whether we wrote this file and nothing can need it again. What one state of the log shows to be
 * dead is dead in every later state, so a late or deposed cleaner does no harm.
 */
export function isDead(key: string, state: LogState): boolean {
  const checkpointId = checkpointIdIn(key);
  if (checkpointId !== undefined) {
    return checkpointId <= state.decidedThrough && !state.snapshots.some(({ id }) => id === checkpointId);
  }
  const epoch = heartbeatEpochIn(key);
  return epoch !== undefined && epoch < state.epoch;
}
