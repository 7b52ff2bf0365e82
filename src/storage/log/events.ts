// The events that a JobManager appends to the log. Each is stored in its record as it is, so the names of its
// properties are part of the stored format.

import type { SnapshotRef } from '../../rest/job-status.js';
import type { Owner } from '../../config/launch.js';
import type { Policy } from '../../config/policy.js';
import type { Failure } from '../../support/failure.js';
import type { DeclaredStates, Outcome, Snapshot, StartRequest, FailureCount } from './record.js';

/** A `FenceRequest` describes the activation for which a JobManager wants to take the fence. */
export interface FenceRequest {
  /** `engine` is undefined for the Node.js engine. */
  readonly engine?: 'flink';
  readonly owner: Owner;
  readonly revision: string;
  readonly ticket: number;
  /** A `tidyOnly` activation only cleans up. It runs no task, so the log keeps the last run's outcome. */
  readonly tidyOnly?: boolean;
  /**
   * `policy` is the one that the revision was created with. It applies only when the revision first takes the
   * fence.
   */
  readonly policy: Policy;
  /** `sentPolicy` came with the activation, and overrides `policy`. */
  readonly sentPolicy?: Policy;
  /**
   * `request` comes from the revision's settings. The state takes only the part that has not been applied
   * yet.
   */
  readonly request?: StartRequest;
  /** `pin` is the folder that `restore.from` names, if it lies under this storage path. */
  readonly pin?: string;
  readonly declared?: DeclaredStates;
}

export interface FenceEvent extends FenceRequest {
  readonly type: 'fence';
  readonly jobId: string;
  /** `deposes` is true if the previous owner stopped its heartbeat, but may still be alive. */
  readonly deposes: boolean;
}

/**
 * A `SnapshotRequest` says what the pending savepoint and stop requests need of one snapshot. Events store it
 * as `order`.
 */
export interface SnapshotRequest {
  readonly triggerIds: readonly string[];
  /** `copy` is true if the snapshot is to be copied to a savepoint. */
  readonly copy: boolean;
  readonly periodic?: boolean;
  /** `ends` is the job's outcome, if the job is to end with this snapshot. */
  readonly ends?: 'stopped' | 'canceled';
  /** `pin` is a snapshot folder that retention must keep, because the next revision restores from it. */
  readonly pin?: string;
}

/**
 * An `AttemptStart` says that tasks start. The record's number is their new attempt, which ends their
 * previous one.
 */
export interface AttemptStart {
  /** `from` is undefined if the tasks start without state. */
  readonly from?: SnapshotRef;
  /** `regions` is undefined if the whole job starts. */
  readonly regions?: readonly number[];
}

export type LogEvent =
  | FenceEvent
  | FlinkEvent
  | ({ readonly type: 'restore'; readonly abandonedThrough?: number } & AttemptStart)
  /** A checkpoint's files are all written. Sinks may commit its output only after this record. */
  | {
      readonly type: 'checkpoint';
      readonly snapshot: Snapshot;
      readonly hasPendingOutput: boolean;
      readonly order?: SnapshotRequest;
    }
  /** Every sink has committed this checkpoint. */
  | { readonly type: 'settled'; readonly checkpointId: number }
  | {
      readonly type: 'failure';
      readonly failure: Failure;
      /** `tally` is the failure count, or undefined if the restart strategy allows no more restarts. */
      readonly tally?: FailureCount;
      /** No pending checkpoint with an id up to `abandonedThrough` can complete. */
      readonly abandonedThrough: number;
      /** `begins` starts the next attempt in this same record. Without it, every task's attempt ends here. */
      readonly begins?: AttemptStart;
    }
  | { readonly type: 'finished' }
  /** A savepoint or stop request is served from the restore point, while no task runs. */
  | { readonly type: 'served'; readonly order: SnapshotRequest; readonly abandonedThrough: number }
  | { readonly type: 'refused'; readonly triggerIds: readonly string[]; readonly failure: Failure }
  /** The copy to a savepoint is complete or, with `failure`, has failed for good. */
  | { readonly type: 'copied'; readonly folder: string; readonly failure?: Failure }
  | { readonly type: 'policy'; readonly policy: Policy }
  /** Some snapshot has expired under the retention policy, and nothing else has happened. */
  | { readonly type: 'retention' };

export type FlinkEvent =
  /** No process of the run starts before this record. */
  | { readonly type: 'flink-run'; readonly id: string; readonly from?: SnapshotRef }
  | { readonly type: 'flink-checkpoint'; readonly checkpoint: Snapshot }
  | { readonly type: 'flink-restart'; readonly failure: Failure; readonly at: number }
  /**
   * This record names a savepoint's folder before Flink is asked to write it, so that any successor can find
   * it.
   */
  | { readonly type: 'flink-saving'; readonly order: SnapshotRequest; readonly drain: boolean }
  /** The pending savepoint is complete or has failed, and the job keeps running. */
  | { readonly type: 'flink-saved'; readonly savepoint?: Snapshot; readonly failure?: Failure }
  | RunEnd;

/** A `RunEnd` says that a Flink run can complete no more snapshots. */
export interface RunEnd {
  readonly type: 'flink-ended';
  /** `newest` is the run's newest state: the savepoint that it stopped with, or a checkpoint. */
  readonly newest?: Snapshot;
  /** `saved` is the result of the savepoint that was in progress. */
  readonly saved?: { readonly savepoint?: Snapshot; readonly failure?: Failure };
  /** `finished` is true if the input ended, upon which Flink deletes its checkpoints. */
  readonly finished?: boolean;
  /** `outcome` is undefined if the job is to continue in another run. */
  readonly outcome?: Outcome;
  /** `failure` says why the run failed. */
  readonly failure?: Failure;
  /** `halt` is the stop request that ended the run, if it took no savepoint. */
  readonly halt?: { readonly triggerId: string; readonly failure?: Failure; readonly pin?: string };
}
