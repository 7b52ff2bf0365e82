/**
 * What every source and sink knows about its place in the job.
 *
 * @example
 * const marker = ({ jobId, uid }: ConnectorContext) => `${jobId}/${uid}`;
 */
export interface ConnectorContext {
  /** The job's id is 32 hex digits, and stays the same for as long as the job keeps its storage path. */
  readonly jobId: string;
  /** The uid of the step. */
  readonly uid: string;
  /** How many subtasks the step has. */
  readonly parallelism: number;
  /** The job's S3 configuration. Credentials come from the environment. */
  readonly s3: {
    /** The URL of an S3-compatible service. */
    readonly endpoint?: string;
    /** The region for which requests are signed. */
    readonly region?: string;
    /** Whether the bucket is named in the URL's path instead of its host name. */
    readonly pathStyle?: boolean;
    /** The server-side encryption to request for new objects. */
    readonly encryption?: 'sse-s3' | 'sse-kms';
    /** The KMS key for `sse-kms`. */
    readonly kmsKeyId?: string;
  };
  /** The job's HDFS configuration, if it has one. A delegation token comes from the environment. */
  readonly hdfs?: { readonly nameNodes?: string; readonly user?: string; readonly ca?: string };
  /** Logs a warning under the step's name. A test that builds a context by hand may leave it out. */
  readonly warn?: (message: string) => void;
}

/**
 * The context in which one subtask opens a source or a sink.
 *
 * @example
 * const open = ({ signal }: SubtaskContext) => connect({ host, port, signal });
 */
export interface SubtaskContext extends ConnectorContext {
  /** The subtask's index, from 0 to `parallelism - 1`. */
  readonly subtask: number;
  /** The attempt number rises with each start of the subtask, and never repeats within a `jobId`. */
  readonly attempt: number;
  /** The timing of the job's checkpoints. It is undefined in tests. */
  readonly checkpoints?: {
    /** How long the job waits between two checkpoints, in milliseconds. */
    readonly gapMs: number;
    /** How long one checkpoint may take, in milliseconds. */
    readonly timeoutMs: number;
    /**
     * Returns a lower bound on how much of its timeout a checkpoint has used. A sink can call it in
     * `prepare`.
     */
    readonly elapsedMs?: (checkpointId: number) => number;
  };
  /** The signal aborts when the subtask ends, for any reason. */
  readonly signal: AbortSignal;
}

/**
 * The context in which the JobManager opens a source's enumerator or a sink's committer.
 *
 * @example
 * const openCommitter = ({ signal }: JobManagerContext) => connect({ host, port, signal });
 */
export interface JobManagerContext extends ConnectorContext {
  /** The signal aborts when the job restarts or ends, for any reason. */
  readonly signal: AbortSignal;
}
