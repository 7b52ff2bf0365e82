// Derives the part of a JobStatus that comes from the log.
import type { Launch } from '../../config/launch.js';
import type { JobStatus, LogView, SnapshotRef, TriggerStatus } from '../../rest/job-status.js';
import { nextExpiry } from '../../storage/log/retention.js';
import { historyOf, pendingSavepointCopies, restorePointOf } from '../../storage/log/queries.js';
import type { LogState, Snapshot, Trigger } from '../../storage/log/record.js';
import type { ObjectStore } from '../../storage/stores/object-store.js';
import type { Failure } from '../../support/failure.js';

type LoggedStatus = Pick<
  JobStatus,
  | 'jobId'
  | 'logId'
  | 'restarts'
  | 'stable'
  | 'log'
  | 'triggers'
  | 'nextExpiry'
  | 'retainedBytes'
  | 'lastCheckpoint'
  | 'lastSavepoint'
  | 'restoredFrom'
>;

/** The result of one read of the log. `state` is undefined if no job has ever run on the storage path. */
export interface LogReading {
  readonly store: ObjectStore;
  readonly state?: LogState;
  readonly incompatibility?: Failure;
}

export function loggedStatus(launch: Launch, reading: LogReading | undefined): LoggedStatus {
  const nothing = { restarts: 0, stable: false };
  if (!reading) return nothing;
  const { store, state, incompatibility } = reading;
  if (!state) return { ...nothing, log: { stable: [], misfit: incompatibility } };

  const ofPath = {
    jobId: state.jobId,
    logId: state.jobId,
    retainedBytes: { checkpoints: bytesOf(state.checkpoints), savepoints: bytesOf(state.savepoints) },
    lastCheckpoint: refTo(store, restorePointOf(state)),
    lastSavepoint: refTo(
      store,
      state.savepoints.findLast(({ copied }) => copied),
    ),
  };
  if (state.owner.id !== launch.owner.id)
    return { ...nothing, ...ofPath, log: { stable: [], misfit: incompatibility } };

  const { restarts, stable } = historyOf(state, launch.revision);
  return {
    ...ofPath,
    restarts,
    stable,
    log: { ...viewOf(state), misfit: incompatibility },
    triggers: state.triggers.map((trigger) => statusOf(store, trigger)),
    // A pending savepoint copy counts as overdue work, so that the controller wakes an ended job to finish
    // it.
    nextExpiry: (state.outcome && pendingSavepointCopies(state)[0]?.time) ?? nextExpiry(state),
    restoredFrom: state.revision === launch.revision ? state.restoredFrom : undefined,
  };
}

export function refTo(store: ObjectStore, snapshot: Snapshot | undefined): SnapshotRef | undefined {
  return snapshot && { id: snapshot.id, path: store.pathOf(snapshot.folder), time: snapshot.time };
}

function bytesOf(snapshots: readonly Snapshot[]): number {
  return snapshots.reduce((sum, { size }) => sum + size, 0);
}

function viewOf({ revision, ticket, outcome, revisions }: LogState): LogView {
  const stable = revisions.filter((history) => history.stable).map((history) => history.revision);
  return { holder: { revision, ticket, outcome }, stable };
}

function statusOf(store: ObjectStore, { triggerId, savepoint, failure }: Trigger): TriggerStatus {
  if (failure) return { triggerId, state: 'failed', failure };
  if (savepoint?.copied === false) return { triggerId, state: 'pending' };
  return { triggerId, state: 'completed', savepoint: refTo(store, savepoint) };
}
