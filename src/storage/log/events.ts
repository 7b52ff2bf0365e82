import type { SnapshotRef } from '../../rest/job-status.js';
import type { Owner } from '../../config/launch.js';
import type { Policy } from '../../config/policy.js';
import type { Failure } from '../../support/failure.js';
import type { Declaration, Outcome, Snapshot, StartRequest, FailureCount } from './record.js';

/** What a JobManager comes to the fence with. */
export interface Candidacy {
  /** Missing for our own. */
  readonly engine?: 'flink';
  readonly owner: Owner;
  readonly revision: string;
  readonly ticket: number;
  /** It will run no task, so the log goes on showing the last run and how that ended. */
  readonly tidyOnly?: boolean;
  /** The one that the revision was made with, which counts only the first time that it takes the fence. */
  readonly policy: Policy;
  readonly sentPolicy?: Policy;
  /** As the revision's settings have it. What has acted before is left out of the state. */
  readonly request?: StartRequest;
  /** The folder that `restore.from` names, if it lies under this storage path. */
  readonly pin?: string;
  readonly declared?: Declaration;
}

export interface FenceEvent extends Candidacy {
  readonly type: 'fence';
  readonly jobId: string;
  /** The owner before had fallen silent, but may be alive. */
  readonly deposes: boolean;
}

/** What requests ask of one snapshot. */
export interface Order {
  readonly triggerIds: readonly string[];
  /** Whether to make a savepoint of it. */
  readonly copy: boolean;
  readonly periodic?: boolean;
  readonly ends?: 'stopped' | 'canceled';
  /** A folder that the next revision will be restored from. */
  readonly pin?: string;
}

/** Tasks start. The record's number is their attempt, and ends the one that they had. */
export interface Beginning {
  /** Missing if they start empty. */
  readonly from?: SnapshotRef;
  /** Missing if the whole job starts. */
  readonly regions?: readonly number[];
}

export type LogEvent =
  | FenceEvent
  | FlinkEvent
  | ({ readonly type: 'restore'; readonly abandonedThrough?: number } & Beginning)
  /** Its files are whole by now. Only after this record may sinks commit. */
  | {
      readonly type: 'checkpoint';
      readonly snapshot: Snapshot;
      readonly hasPendingOutput: boolean;
      readonly order?: Order;
    }
  /** Every sink has committed this checkpoint. */
  | { readonly type: 'settled'; readonly checkpointId: number }
  | {
      readonly type: 'failure';
      readonly failure: Failure;
      /** Missing if the restart strategy gave up. */
      readonly tally?: FailureCount;
      /** No checkpoint that was begun up to this id will complete any more. */
      readonly abandonedThrough: number;
      /** Saves the restart a record of its own. Without it, every task's attempt ends here. */
      readonly begins?: Beginning;
    }
  | { readonly type: 'finished' }
  /** A request is carried out on the restore point, while no task runs. */
  | { readonly type: 'served'; readonly order: Order; readonly abandonedThrough: number }
  | { readonly type: 'refused'; readonly triggerIds: readonly string[]; readonly failure: Failure }
  /** A savepoint's copy is whole, or with `failure` will never be. */
  | { readonly type: 'copied'; readonly folder: string; readonly failure?: Failure }
  | { readonly type: 'policy'; readonly policy: Policy }
  /** Nothing has happened but that the policy no longer keeps some snapshot. */
  | { readonly type: 'retention' };

export type FlinkEvent =
  /** No process of the run starts before this record. */
  | { readonly type: 'flink-run'; readonly id: string; readonly from?: SnapshotRef }
  | { readonly type: 'flink-checkpoint'; readonly checkpoint: Snapshot }
  | { readonly type: 'flink-restart'; readonly failure: Failure; readonly at: number }
  /** Names a savepoint's folder before Flink is asked for it, so that any successor can find it. */
  | { readonly type: 'flink-saving'; readonly order: Order; readonly drain: boolean }
  /** That savepoint is whole or has failed, and the job runs on. */
  | { readonly type: 'flink-saved'; readonly savepoint?: Snapshot; readonly failure?: Failure }
  | RunEnd;

/** The run can complete nothing more. */
export interface RunEnd {
  readonly type: 'flink-ended';
  /** Its newest state: the savepoint that it stopped with, or a checkpoint. */
  readonly newest?: Snapshot;
  /** What became of the savepoint that was under way. */
  readonly saved?: { readonly savepoint?: Snapshot; readonly failure?: Failure };
  /** Its input ended, upon which Flink deletes its checkpoints. */
  readonly finished?: boolean;
  /** Missing if the job is to go on in another run. */
  readonly outcome?: Outcome;
  /** Why it has failed. */
  readonly failure?: Failure;
  /** The request that ended it, if that took no savepoint. */
  readonly halt?: { readonly triggerId: string; readonly failure?: Failure; readonly pin?: string };
}
