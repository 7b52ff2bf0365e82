// What the commands need of a job that runs elsewhere, however it is reached.
import type { JobStatus, SavepointRequest, StopRequest } from '../../rest/job-status.js';
import type { JobView } from '../../rest/job-view.js';
import type { TlsStatus } from '../../config/security.js';

/** A request that changes the job. */
export type Order =
  | { readonly route: 'savepoint'; readonly request: SavepointRequest }
  | { readonly route: 'stop'; readonly request: StopRequest };

export interface RemoteJob {
  /** For messages, such as `the job at http://127.0.0.1:8081`. */
  readonly description: string;
  readonly pollMs: number;
  /** Of the JobManager in charge. */
  status(): Promise<JobStatus>;
  /** To the JobManager that gave the last status. */
  send(order: Order): Promise<void>;
  /** If the job has ended since it was found and something outlasts its JobManager to say so. */
  endingSinceFound?(): Promise<{ readonly savepoint: string | undefined } | undefined>;
}

/** One row of `streamjob list`. */
export interface JobSummary {
  readonly name: string;
  readonly phase: string;
  readonly restarts: number;
  readonly lastCheckpoint?: string;
  readonly lastSavepoint?: string;
}

/** What `streamjob status` shows. */
export interface JobReport {
  readonly name: string;
  readonly phase: string;
  /** What the operator has to say, such as why the applied spec is not what runs. */
  readonly message?: string;
  /** Known only on a cluster. */
  readonly tls?: TlsStatus;
  /** Missing while no JobManager answers. */
  readonly view?: JobView;
}

export const REQUEST_DEADLINE_MS = 10_000;
