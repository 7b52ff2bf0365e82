// Decides which snapshots the log keeps under the retention policy.
import { isOutputCommitted, pendingSavepointCopies, savepointOf } from './queries.js';
import type { LogState, Snapshot } from './record.js';

interface Limits {
  readonly count?: number;
  readonly maxAge?: number;
}

/**
 * `Deadlines` has the time at which each snapshot expires if nothing else happens. Snapshots that are still
 * needed are left out.
 */
type Deadlines = Map<Snapshot, number>;

/** Returns the state without its expired snapshots, or the same object if none has expired. */
export function applyRetention(state: LogState, now: number): LogState {
  const deadlines = deadlinesOf(state);
  const isRetained = (snapshot: Snapshot): boolean => (deadlines.get(snapshot) ?? Infinity) > now;
  if ([...deadlines.keys()].every(isRetained)) return state;

  const checkpoints = state.checkpoints.filter(isRetained);
  const retained = { ...state, checkpoints, savepoints: state.savepoints.filter(isRetained) };
  if (state.restorePoint === undefined || checkpoints.some(({ id }) => id === state.restorePoint))
    return retained;
  // The state that came of earlier start requests is gone, so a job that is created again may repeat one.
  return { ...retained, restorePoint: undefined, spent: { empties: [], restores: [] } };
}

/** Returns the time at which the next snapshot expires, which may lie in the past. */
export function nextExpiry(state: LogState): number | undefined {
  const first = [...deadlinesOf(state).values()].reduce((a, b) => Math.min(a, b), Infinity);
  return first === Infinity ? undefined : first;
}

function deadlinesOf(state: LogState): Deadlines {
  const { checkpoints, savepoints } = state.policy;
  const discardsAll =
    state.outcome === 'canceled' && !checkpoints.retain.onCancel && isOutputCommitted(state);
  // Until a new revision's first checkpoint, a rollback needs the restore point too.
  const neededIds = [
    discardsAll ? undefined : state.restorePoint,
    ...pendingSavepointCopies(state).map(({ id }) => id),
  ];
  const isPinned = ({ folder }: Snapshot): boolean => folder === state.pinned && !discardsAll;
  const current = savepointOf(state, state.restorePoint);

  // A savepoint counts towards the limit only once its copy is complete.
  const copied = state.savepoints.filter((savepoint) => savepoint.copied);
  return new Map([
    ...limit(state.checkpoints, discardsAll ? { count: 0 } : checkpoints.retain).filter(
      ([checkpoint]) => !neededIds.includes(checkpoint.id) && !isPinned(checkpoint),
    ),
    ...limit(copied, savepoints.retain).filter(
      ([savepoint]) => savepoint !== current && !isPinned(savepoint),
    ),
  ]);
}

function limit(oldestFirst: readonly Snapshot[], limits: Limits): [Snapshot, number][] {
  const { count = Infinity, maxAge = Infinity } = limits;
  const excess = oldestFirst.length - count;
  return oldestFirst.map((snapshot, index) => [snapshot, index < excess ? 0 : snapshot.time + maxAge]);
}
