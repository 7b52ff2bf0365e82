// What a JobManager tells the controller and the command line, beside Flink's own REST routes.
import type { Failure } from '../support/failure.js';

export const JOB_ROUTES = {
  /** GET: a JobStatus. */
  status: '/streamjob/status',
  /** POST: take the fence and run. Answers 202 at once, and is harmless to repeat. */
  activate: '/streamjob/activate',
} as const;

/**
 * A JobManager is `loading` the job, then on `standby`, where it writes nothing, until it is
 * activated. It stays up in the final states (`finished`, `failed`, `canceled`) to say what happened.
 */
export type JobState =
  'loading' | 'standby' | 'starting' | 'running' | 'restarting' | 'finished' | 'failed' | 'canceled';

export interface SnapshotRef {
  readonly id: number;
  readonly path: string;
  /** When it completed, in milliseconds since 1970. */
  readonly time: number;
}

export interface JobStatus {
  readonly revision: string;
  readonly state: JobState;
  /** For Flink's routes. Known once the storage path has been read. */
  readonly jobId?: string;
  /** `needed` is known once the job has loaded; a step's own parallelism can raise it. */
  readonly slots: { readonly needed?: number; readonly registered: number };
  /** Why it failed or last restarted. */
  readonly failure?: Failure;
  /** What holds it up now, such as a missing bucket. It keeps trying, and clears this when it gets on. */
  readonly obstacle?: Failure;
  /** Counted failures of this revision that led to a restart. */
  readonly restarts: number;
  /** Whether this revision has completed a checkpoint. */
  readonly stable: boolean;
  readonly lastCheckpoint?: SnapshotRef;
  readonly restoredFrom?: SnapshotRef;
  /** Since the last restart: read by sources, and dropped by windows as late. */
  readonly records: { readonly read: number; readonly late: number };
}
