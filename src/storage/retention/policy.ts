// Decides which files no retained snapshot needs. A file is judged by its key and the log's state, never by
// its age.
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
 * Returns whether StreamJob wrote this file and nothing can need it again. A file that is dead in one state
 * of the log is dead in every later state, so a late or deposed sweeper does no harm.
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
 * Returns whether a shared file is dead. `referenced` has the keys that the retained checkpoints use or
 * reserve. A pending checkpoint needs only its own uploads, and the files that the newest completed one uses
 * or reserves.
 */
export function isDeadShared(key: string, state: LogState, referenced: ReadonlySet<string>): boolean {
  return (uploaderIdIn(key) ?? Infinity) <= state.decidedThrough && !referenced.has(key);
}

/** Returns whether StreamJob started an unfinished upload to this key, and will never complete it. */
export function isAbandoned(key: string, state: LogState): boolean {
  const checkpointId = checkpointIdIn(key) ?? uploaderIdIn(key);
  if (checkpointId !== undefined) return checkpointId <= state.decidedThrough;
  const number = savepointNumberIn(key, state.jobId);
  if (number === undefined) return isDead(key, state);
  const folder = savepointFolder(state.jobId, number);
  return number <= state.savepointsBegun && !pendingSavepointCopies(state).some((it) => it.folder === folder);
}
