// This folder defines the REST API that a JobManager serves beside Flink's own. Processes of different
// versions use it, so its routes and field names must not change.
//
// This file has the commands and the status that the controller and the command line use. Every POST takes
// JSON, responds with 202 at once, and is idempotent. Its result shows in the status.
import type { Failure } from '../support/failure.js';
import type { CodeSettings } from '../config/resolve/code-settings.js';

export const JOB_ROUTES = {
  /** GET returns a JobStatus. */
  status: '/streamjob/status',
  /** POST an Activation to make the JobManager take the fence and run the job. */
  activate: '/streamjob/activate',
  /** POST a SavepointRequest. */
  savepoint: '/streamjob/savepoint',
  /** POST a StopRequest. */
  stop: '/streamjob/stop',
  /** POST a Policy, which applies from then on and is kept in the log. */
  policy: '/streamjob/policy',
} as const;

export { TOKEN_HEADER } from '../support/token.js';

export interface Activation {
  /**
   * The ticket rises with each activation of one owner, and is kept in the log. A JobManager never takes the
   * fence from a higher ticket, so a delayed request does no harm.
   */
  readonly ticket: number;
  /**
   * A rollback names here the revision that it replaces. The activation does nothing if that revision has
   * completed a checkpoint.
   */
  readonly unlessStable?: string;
  /**
   * With `tidyOnly`, the JobManager runs no task. It finishes pending work on storage, applies retention, and
   * then reports `stopped`.
   */
  readonly tidyOnly?: boolean;
}

export interface SavepointRequest {
  /**
   * The id has 1 to 128 letters, digits, dashes, dots and underscores. A repeated id means the same
   * savepoint.
   */
  readonly triggerId: string;
}

export interface StopRequest extends SavepointRequest {
  /**
   * `savepoint` stops the job at a savepoint, and lets it continue if that fails. While no task runs, it
   * copies the restore point. `drain` first fires all event-time timers. `halt` ends the tasks at once, and
   * takes no snapshot.
   */
  readonly how: 'savepoint' | 'drain' | 'halt';
  /**
   * With `cancel`, the job is not meant to resume, so `checkpoints.retain.onCancel` applies and it ends as
   * `canceled`.
   */
  readonly cancel?: boolean;
  /** If a ticket is given, the request is ignored unless that activation is the one that runs. */
  readonly ticket?: number;
  /** The next revision's `restore.from`, which this stop's own snapshot must not push out of the retention. */
  readonly keep?: string;
}

/**
 * A JobManager is `loading` the job, then on `standby`, where it writes nothing, until it is activated. It
 * stays up in the last four states to report what happened, and a higher ticket starts it again. `stopped`
 * means that the last checkpoint is committed. Its savepoint's copy may still be pending, and is finished by
 * whoever holds the fence.
 */
export type JobState =
  | 'loading'
  | 'standby'
  | 'starting'
  | 'running'
  | 'restarting'
  | 'stopped'
  | 'finished'
  | 'failed'
  | 'canceled';

export function hasEnded(
  state: JobState | undefined,
): state is 'stopped' | 'finished' | 'failed' | 'canceled' {
  return state === 'stopped' || state === 'finished' || state === 'failed' || state === 'canceled';
}

export interface SnapshotRef {
  readonly id: number;
  readonly path: string;
  /** When the snapshot completed, in milliseconds since 1970. */
  readonly time: number;
}

/** The result of a savepoint or stop request. A `halt` completes with no savepoint. */
export interface TriggerStatus {
  readonly triggerId: string;
  readonly state: 'pending' | 'completed' | 'failed';
  readonly savepoint?: SnapshotRef;
  readonly failure?: Failure;
}

/** What the log says. A JobManager reports this even if it does not hold the fence. */
export interface LogView {
  /** The activation that last took the fence, if it belongs to this owner. */
  readonly holder?: {
    readonly revision: string;
    readonly ticket: number;
    readonly outcome?: 'stopped' | 'finished' | 'failed' | 'canceled';
  };
  /** This owner's revisions that have completed a checkpoint. */
  readonly stable: readonly string[];
  /**
   * Why this revision could not restore the state that it would be given. It is missing if the state is
   * compatible.
   */
  readonly misfit?: Failure;
}

/** The names of two TaskManagers that cannot exchange records. */
export type DownLink = readonly [string, string];

/** What the JobManager knows of the job's connections. A TaskManager's name is that of its pod. */
export interface LinkStatus {
  /** The TaskManagers whose heartbeats have stopped, and that have not connected again. */
  readonly silent: readonly string[];
  readonly down: readonly DownLink[];
  /** The TaskManagers that are connected. They are listed only while slots are lacking. */
  readonly connected?: readonly string[];
}

/** Problems with storage that do not block the job. */
export interface StorageWarnings {
  /** Why files that are no longer needed have not been deleted. */
  readonly retention?: string;
  /** This warning names the bucket's lifecycle rules that would delete needed files. */
  readonly expiry?: string;
}

export interface JobStatus {
  /** The job's name. */
  readonly name?: string;
  readonly revision: string;
  readonly state: JobState;
  /** The ticket of the activation that `state` describes. It is missing before the first activation. */
  readonly ticket?: number;
  /** The job's id in Flink's routes. It is known once the storage path has been read. */
  readonly jobId?: string;
  /**
   * This id distinguishes the log at the storage path from any other job's, on either engine. A copy of the
   * path has the same id.
   */
  readonly logId?: string;
  /** `needed` is known once the job has loaded; a step's own parallelism can raise it. */
  readonly slots: { readonly needed?: number; readonly registered: number };
  /** Flink's agent does not report links. */
  readonly links?: LinkStatus;
  /** Why the job failed or last restarted. */
  readonly failure?: Failure;
  /**
   * What blocks the job at the moment, such as a missing bucket. The JobManager retries, and clears this when
   * it succeeds.
   */
  readonly obstacle?: Failure;
  /** The number of counted failures of this revision that led to a restart. */
  readonly restarts: number;
  /** Whether this revision has completed a checkpoint. */
  readonly stable: boolean;
  /**
   * The log is missing until storage has been read. A JobManager without the fence reads it again after each
   * status request.
   */
  readonly log?: LogView;
  /** What the job's code sets, once it has loaded. */
  readonly configured?: CodeSettings;
  /** The `digestOfPolicy` of the policy in force. */
  readonly policy?: string;
  /** The latest requests, including those that an earlier JobManager or revision accepted. */
  readonly triggers?: readonly TriggerStatus[];
  /** When the next kept snapshot expires, in milliseconds since 1970. */
  readonly nextExpiry?: number;
  /** The sizes of the kept snapshots, added up. A file that several checkpoints share counts in each. */
  readonly retainedBytes?: { readonly checkpoints: number; readonly savepoints: number };
  /** The warnings are missing unless this JobManager has taken the fence. */
  readonly storageWarnings?: StorageWarnings;
  readonly lastCheckpoint?: SnapshotRef;
  readonly lastSavepoint?: SnapshotRef;
  /**
   * The snapshot that the tasks started from. If it is a savepoint's checkpoint, the path is the savepoint's.
   */
  readonly restoredFrom?: SnapshotRef;
  /** Whether a stop with drain has closed the job's windows for good. */
  readonly drained?: boolean;
  /**
   * The records that sources have read and that windows have dropped as late since the last restart, with the
   * likeliest cause of lateness.
   */
  readonly records: { readonly read: number; readonly late: number; readonly lateCause?: string };
}
