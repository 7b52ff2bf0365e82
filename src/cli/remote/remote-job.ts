// A remote job runs in another process, and is reached by its URL or by its name on a cluster. The commands
// that control a job work the same either way.
import type { JobStatus, SavepointRequest, StopRequest } from '../../rest/job-status.js';
import type { JobView } from '../../rest/job-view.js';
import type { TlsStatus } from '../../config/spec/security.js';

/** A `ControlRequest` changes the job. */
export type ControlRequest =
  | { readonly route: 'savepoint'; readonly request: SavepointRequest }
  | { readonly route: 'stop'; readonly request: StopRequest };

export interface RemoteJob {
  /** `description` names the job in messages, such as `the job at http://127.0.0.1:8081`. */
  readonly description: string;
  readonly pollMs: number;
  /** Returns the status of the active JobManager. */
  status(): Promise<JobStatus>;
  /** Sends a request to the JobManager that returned the last status. */
  send(control: ControlRequest): Promise<void>;
  /**
   * Returns a result if the job has ended since it was found, and something that outlives its JobManager says
   * so.
   */
  finalResult?(): Promise<{ readonly savepoint: string | undefined } | undefined>;
}

/** A `JobSummary` is one row of `streamjob list`. */
export interface JobSummary {
  readonly name: string;
  readonly phase: string;
  readonly restarts: number;
  readonly lastCheckpoint?: string;
  readonly lastSavepoint?: string;
}

/** A `JobReport` is what `streamjob status` shows. */
export interface JobReport {
  readonly name: string;
  readonly phase: string;
  /** `message` comes from the operator, and says for example why the applied spec is not running. */
  readonly message?: string;
  /** `tls` is known only on a cluster. */
  readonly tls?: TlsStatus;
  /** `view` is undefined while no JobManager responds. */
  readonly view?: JobView;
}

export const REQUEST_DEADLINE_MS = 10_000;
