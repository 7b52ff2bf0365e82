// Questions about one state of the log.
import { invariant, StateError } from '../../support/errors.js';
import type { FlinkRun, LogState, RevisionHistory, Savepoint, Snapshot } from './record.js';

/** By default, of the revision that holds the fence. */
export function historyOf(state: LogState, revision: string = state.revision): RevisionHistory {
  return state.revisions.find((it) => it.revision === revision) ?? { revision, stable: false, restarts: 0 };
}

/** Whether the holder has taken over from another revision, to which it may still be rolled back. */
export function isOnTrial(state: LogState): boolean {
  return !historyOf(state).stable && state.revisions.length > 1;
}

/** The only attempt whose tasks may take part in this region's next checkpoint. */
export function attemptOf({ attempt, regionAttempts }: LogState, region: number): number | undefined {
  return attempt === undefined ? undefined : (regionAttempts?.[region] ?? attempt);
}

/** What is left of the restart delay. Never more than all of it, since another clock may have set its end. */
export function restartDelayMs(state: LogState, now: number): number {
  if (state.notBefore === undefined) return 0;
  const failedAt = historyOf(state).tally?.times.at(-1) ?? now;
  return state.notBefore - Math.max(now, failedAt);
}

/** The controller tells an older copy of the state by its time, so a clock that is behind must not set that back. */
export function notBeforeNewest({ checkpoints }: LogState, snapshot: Snapshot): Snapshot {
  const newestTime = checkpoints.at(-1)?.time ?? 0;
  return snapshot.time < newestTime ? { ...snapshot, time: newestTime + 1 } : snapshot;
}

export function restorePointOf(state: LogState): Snapshot | undefined {
  if (state.restorePoint === undefined) return undefined;
  const snapshot = state.checkpoints.find(({ id }) => id === state.restorePoint);
  invariant(snapshot, `the restore point ${state.restorePoint} is not kept`);
  return snapshot;
}

/** Whether the restore point's output is known to be committed. */
export function isSettled({ restorePoint, settledThrough }: LogState): boolean {
  return restorePoint === undefined || restorePoint <= settledThrough;
}

export function savepointOf(state: LogState, checkpointId: number | undefined): Savepoint | undefined {
  return state.savepoints.findLast(({ id }) => id === checkpointId);
}

export function pendingSavepointCopies(state: LogState): Savepoint[] {
  return state.savepoints.filter(({ copied }) => !copied);
}

/** Whether the activation that holds the fence began this run. */
export function isCurrentRun({ revision, ticket }: LogState, run: FlinkRun): boolean {
  return run.revision === revision && run.ticket === ticket;
}

/** Neither engine reads the other's snapshots, so a storage path stays with the one that began it. */
export function checkEngine(state: LogState | undefined, engine: 'node' | 'flink', path: string): void {
  const writer = state?.flink ? 'flink' : 'node';
  if (!state || writer === engine) return;
  throw new StateError(
    `${path} belongs to a job with engine: ${writer}, and state does not move between engines. ` +
      'Give this job another storage.path, with upgrade.mode: stateless.',
  );
}
