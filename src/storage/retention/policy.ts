// Which snapshots are kept, and which files that leaves without a use.
import {
  checkpointIdIn,
  heartbeatEpochIn,
  savepointFolder,
  savepointNumberIn,
  uploaderIdIn,
} from '../layout.js';
import { isSettled, owedCopies, savepointOf } from '../log/queries.js';
import type { LogState, Snapshot } from '../log/record.js';

interface Limits {
  readonly count?: number;
  readonly maxAge?: number;
}

/** When each snapshot stops being kept, if nothing else happens. What is pinned is left out. */
type Deadlines = Map<Snapshot, number>;

/** The state without the snapshots that its policy no longer keeps. It is the same object if none goes. */
export function applyRetention(state: LogState, now: number): LogState {
  const deadlines = deadlinesOf(state);
  const isKept = (snapshot: Snapshot): boolean => (deadlines.get(snapshot) ?? Infinity) > now;
  if ([...deadlines.keys()].every(isKept)) return state;

  const checkpoints = state.checkpoints.filter(isKept);
  const kept = { ...state, checkpoints, savepoints: state.savepoints.filter(isKept) };
  if (state.restorePoint === undefined || checkpoints.some(({ id }) => id === state.restorePoint))
    return kept;
  // What came of earlier requests is gone, so a job that is made anew with one gets what it asks for.
  return { ...kept, restorePoint: undefined, spent: { empties: [], restores: [] } };
}

/** When `applyRetention` next has something to drop. It may lie in the past. */
export function nextExpiry(state: LogState): number | undefined {
  const first = [...deadlinesOf(state).values()].reduce((a, b) => Math.min(a, b), Infinity);
  return first === Infinity ? undefined : first;
}

function deadlinesOf(state: LogState): Deadlines {
  const { checkpoints, savepoints } = state.policy;
  const discardsAll = state.outcome === 'canceled' && !checkpoints.retain.onCancel && isSettled(state);
  // Until a new revision's first checkpoint, the restore point is also the point of a rollback.
  const neededIds = [discardsAll ? undefined : state.restorePoint, ...owedCopies(state).map(({ id }) => id)];
  const isWanted = ({ folder }: Snapshot): boolean => folder === state.pinned && !discardsAll;
  const current = savepointOf(state, state.restorePoint);

  // A savepoint pushes an older one out only once it is whole.
  const copied = state.savepoints.filter((savepoint) => savepoint.copied);
  return new Map([
    ...limit(state.checkpoints, discardsAll ? { count: 0 } : checkpoints.retain).filter(
      ([checkpoint]) => !neededIds.includes(checkpoint.id) && !isWanted(checkpoint),
    ),
    ...limit(copied, savepoints.retain).filter(
      ([savepoint]) => savepoint !== current && !isWanted(savepoint),
    ),
  ]);
}

function limit(oldestFirst: readonly Snapshot[], limits: Limits): [Snapshot, number][] {
  const { count = Infinity, maxAge = Infinity } = limits;
  const excess = oldestFirst.length - count;
  return oldestFirst.map((snapshot, index) => [snapshot, index < excess ? 0 : snapshot.time + maxAge]);
}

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
  return number <= state.savepointsBegun && !owedCopies(state).some((it) => it.folder === folder);
}
