// Which files the kept snapshots leave without a use.
import {
  checkpointIdIn,
  heartbeatEpochIn,
  savepointFolder,
  savepointNumberIn,
  uploaderIdIn,
} from '../layout.js';
import { pendingSavepointCopies } from '../log/queries.js';
import type { LogState } from '../log/record.js';

/**
 * Whether we wrote this file and nothing can need it again. What one state of the log shows to be
 * dead is dead in every later state, so a late or deposed cleaner does no harm.
 */
export function isDead(key: string, state: LogState): boolean {
  const checkpointId = checkpointIdIn(key);
  if (checkpointId !== undefined) {
    return checkpointId <= state.decidedThrough && !state.checkpoints.some(({ id }) => id === checkpointId);
  }
  const number = savepointNumberIn(key, state.jobId);
  if (number !== undefined) {
    const folder = savepointFolder(state.jobId, number);
    return number <= state.savepointsBegun && !state.savepoints.some((it) => it.folder === folder);
  }
  const epoch = heartbeatEpochIn(key);
  return epoch !== undefined && epoch < state.epoch;
}

/**
 * The same for a shared file. `reached` has the keys that the state's kept checkpoints use or reserve. A
 * checkpoint under way needs only its own uploads, and what the newest complete one uses or reserves.
 */
export function isDeadShared(key: string, state: LogState, reached: ReadonlySet<string>): boolean {
  return (uploaderIdIn(key) ?? Infinity) <= state.decidedThrough && !reached.has(key);
}

/** Whether an unfinished upload to this key is ours, and no longer worth finishing. */
export function isAbandoned(key: string, state: LogState): boolean {
  const checkpointId = checkpointIdIn(key) ?? uploaderIdIn(key);
  if (checkpointId !== undefined) return checkpointId <= state.decidedThrough;
  const number = savepointNumberIn(key, state.jobId);
  if (number === undefined) return isDead(key, state);
  const folder = savepointFolder(state.jobId, number);
  return number <= state.savepointsBegun && !pendingSavepointCopies(state).some((it) => it.folder === folder);
}
