// What a JobManager tells the controller and the command line, and is told by them, beside Flink's own
// REST routes. Every POST takes JSON, answers 202 at once, and is harmless to repeat: results show in status.
import type { Failure } from '../support/failure.js';
import type { CodeSettings } from '../config/code-settings.js';

export const JOB_ROUTES = {
  /** GET: a JobStatus. */
  status: '/streamjob/status',
  /** POST an Activation: take the fence and run. */
  activate: '/streamjob/activate',
  /** POST a SavepointRequest. */
  savepoint: '/streamjob/savepoint',
  /** POST a StopRequest. */
  stop: '/streamjob/stop',
  /** POST a Policy, which holds from then on and is kept in the log. */
  policy: '/streamjob/policy',
} as const;

export { TOKEN_HEADER } from '../support/token.js';

export interface Activation {
  /**
   * Rises with each activation of one owner, and is kept in the log. A JobManager never takes the fence
   * from a higher ticket, so a request that was delayed does no harm.
   */
  readonly ticket: number;
  /** For a rollback: do nothing if that revision turns out to have completed a checkpoint. */
  readonly unlessStable?: string;
  /** Run no task: only finish what storage is owed, apply the retention, and then report `stopped`. */
  readonly tidyOnly?: boolean;
}

export interface SavepointRequest {
  /** 1 to 128 letters, digits, dashes, dots and underscores. A repeated id means the same savepoint. */
  readonly triggerId: string;
}

export interface StopRequest extends SavepointRequest {
  /**
   * `savepoint` stops at one, and runs on if that fails. While no task runs, it copies the restore point.
   * `drain` first fires all event-time timers. `halt` ends the tasks at once, and takes no snapshot.
   */
  readonly how: 'savepoint' | 'drain' | 'halt';
  /** The job is not meant to go on, so `checkpoints.retain.onCancel` applies, and it ends as `canceled`. */
  readonly cancel?: boolean;
  /** If given, the request is void unless this activation is the one that runs. */
  readonly ticket?: number;
  /** The next revision's `restore.from`, which this stop's own snapshot must not push out of the retention. */
  readonly keep?: string;
}

/**
 * A JobManager is `loading` the job, then on `standby`, where it writes nothing, until it is activated.
 * It stays up in the last four states to say what happened, and a higher ticket starts it again.
 * `stopped` means that the last checkpoint is committed. Its savepoint's copy may still be pending, and is
 * finished by whoever holds the fence.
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
  /** When it completed, in milliseconds since 1970. */
  readonly time: number;
}

/** What became of a savepoint or stop request. A `halt` completes with no savepoint. */
export interface TriggerStatus {
  readonly triggerId: string;
  readonly state: 'pending' | 'completed' | 'failed';
  readonly savepoint?: SnapshotRef;
  readonly failure?: Failure;
}

/** What the log says, also to a JobManager that does not hold the fence. */
export interface LogView {
  /** The last to take the fence, if it is of this owner. */
  readonly holder?: {
    readonly revision: string;
    readonly ticket: number;
    readonly outcome?: 'stopped' | 'finished' | 'failed' | 'canceled';
  };
  /** This owner's revisions that have completed a checkpoint. */
  readonly stable: readonly string[];
  /** Why this revision could not go on from the state that it would be given. Missing if it fits. */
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

/** Trouble with storage that does not hold the job up. */
export interface StorageWarnings {
  /** Why files that are no longer needed stay. */
  readonly retention?: string;
  /** Names the bucket's lifecycle rules that would take needed files away. */
  readonly expiry?: string;
}

export interface JobStatus {
  /** The job's. */
  readonly name?: string;
  readonly revision: string;
  readonly state: JobState;
  /** Of the activation that `state` is about. Missing before the first. */
  readonly ticket?: number;
  /** For Flink's routes. Known once the storage path has been read. */
  readonly jobId?: string;
  /** Tells the log at the storage path from any other job's, on either engine. A copy of the path has the same. */
  readonly logId?: string;
  /** `needed` is known once the job has loaded; a step's own parallelism can raise it. */
  readonly slots: { readonly needed?: number; readonly registered: number };
  /** Missing from Flink's agent, and from older images. */
  readonly links?: LinkStatus;
  /** Why it failed or last restarted. */
  readonly failure?: Failure;
  /** What holds it up now, such as a missing bucket. It keeps trying, and clears this when it gets on. */
  readonly obstacle?: Failure;
  /** Counted failures of this revision that led to a restart. */
  readonly restarts: number;
  /** Whether this revision has completed a checkpoint. */
  readonly stable: boolean;
  /** Missing until storage has been read. Without the fence, asking for status makes it read again. */
  readonly log?: LogView;
  /** What the job's code sets, once it has loaded. */
  readonly configured?: CodeSettings;
  /** The `digestOfPolicy` of the policy in force. */
  readonly policy?: string;
  /** The latest requests, also those that an earlier JobManager or revision took. */
  readonly triggers?: readonly TriggerStatus[];
  /** When a kept snapshot next grows too old, in milliseconds since 1970. */
  readonly nextExpiry?: number;
  /** The sizes of the kept snapshots, added up. A file that several checkpoints share counts in each. */
  readonly retainedBytes?: { readonly checkpoints: number; readonly savepoints: number };
  /** Missing unless this JobManager has taken the fence. */
  readonly storageWarnings?: StorageWarnings;
  readonly lastCheckpoint?: SnapshotRef;
  readonly lastSavepoint?: SnapshotRef;
  /** For the checkpoint of a savepoint, the path is the savepoint's. */
  readonly restoredFrom?: SnapshotRef;
  /** Set once a stop with drain has closed the job's windows for good. */
  readonly drained?: boolean;
  /** Since the last restart: read by sources, and dropped by windows as late, with the likeliest cause. */
  readonly records: { readonly read: number; readonly late: number; readonly lateCause?: string };
}
