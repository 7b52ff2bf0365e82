// Pure functions that read one state of the log.
import { invariant, StateError } from '../../support/errors.js';
import type { FlinkRun, LogState, RevisionHistory, Savepoint, Snapshot } from './record.js';

/** Returns a revision's history: by default, that of the revision that holds the fence. */
export function historyOf(state: LogState, revision: string = state.revision): RevisionHistory {
  return state.revisions.find((it) => it.revision === revision) ?? { revision, stable: false, restarts: 0 };
}

/**
 * Returns whether the fence's holder has replaced another revision and has not yet completed a checkpoint.
 */
export function mayRollBack(state: LogState): boolean {
  return !historyOf(state).stable && state.revisions.length > 1;
}

/** Returns the only attempt whose tasks may take part in this region's next checkpoint. */
export function attemptOf({ attempt, regionAttempts }: LogState, region: number): number | undefined {
  return attempt === undefined ? undefined : (regionAttempts?.[region] ?? attempt);
}

/**
 * Returns the rest of the restart delay. The result never exceeds the whole delay, although another machine's
 * clock may have set its end.
 */
export function restartDelayMs(state: LogState, now: number): number {
  if (state.notBefore === undefined) return 0;
  const failedAt = historyOf(state).tally?.times.at(-1) ?? now;
  return state.notBefore - Math.max(now, failedAt);
}

/**
 * Returns the snapshot with a time no earlier than the newest checkpoint's. The controller recognizes an
 * outdated copy of the state by that time, so a slow clock must not set it back.
 */
export function withMonotonicTime({ checkpoints }: LogState, snapshot: Snapshot): Snapshot {
  const newestTime = checkpoints.at(-1)?.time ?? 0;
  return snapshot.time < newestTime ? { ...snapshot, time: newestTime + 1 } : snapshot;
}

export function restorePointOf(state: LogState): Snapshot | undefined {
  if (state.restorePoint === undefined) return undefined;
  const snapshot = state.checkpoints.find(({ id }) => id === state.restorePoint);
  invariant(snapshot, `the restore point ${state.restorePoint} is not kept`);
  return snapshot;
}

/** Returns whether the restore point's output is known to be committed. */
export function isOutputCommitted({ restorePoint, settledThrough }: LogState): boolean {
  return restorePoint === undefined || restorePoint <= settledThrough;
}

export function savepointOf(state: LogState, checkpointId: number | undefined): Savepoint | undefined {
  return state.savepoints.findLast(({ id }) => id === checkpointId);
}

export function pendingSavepointCopies(state: LogState): Savepoint[] {
  return state.savepoints.filter(({ copied }) => !copied);
}

/** Returns whether the activation that holds the fence started this run. */
export function isCurrentRun({ revision, ticket }: LogState, run: FlinkRun): boolean {
  return run.revision === revision && run.ticket === ticket;
}

/** Throws if the other engine wrote this log. Neither engine reads the other's snapshots. */
export function checkEngine(state: LogState | undefined, engine: 'node' | 'flink', path: string): void {
  const writer = state?.flink ? 'flink' : 'node';
  if (!state || writer === engine) return;
  throw new StateError(
    `${path} belongs to a job with engine: ${writer}, and state does not move between engines. ` +
      'Give this job another storage.path, with upgrade.mode: stateless.',
  );
}
