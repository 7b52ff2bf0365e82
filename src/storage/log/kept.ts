// Which snapshots the log keeps.
import { isSettled, pendingSavepointCopies, savepointOf } from './queries.js';
import type { LogState, Snapshot } from './record.js';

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
  const neededIds = [
    discardsAll ? undefined : state.restorePoint,
    ...pendingSavepointCopies(state).map(({ id }) => id),
  ];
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
