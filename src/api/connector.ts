/**
 * What every source and sink is told about its place in the job.
 *
 * @example
 * const marker = ({ jobId, uid }: ConnectorContext) => `${jobId}/${uid}`;
 */
export interface ConnectorContext {
  /** 32 hex digits that stay the same for as long as the job keeps its storage path. */
  readonly jobId: string;
  /** The uid of the step. */
  readonly uid: string;
  /** How many subtasks the step has. */
  readonly parallelism: number;
  /** How the job reaches S3. Keys come from the environment. */
  readonly s3: {
    readonly endpoint?: string;
    readonly region?: string;
    readonly pathStyle?: boolean;
    readonly encryption?: 'sse-s3' | 'sse-kms';
    readonly kmsKeyId?: string;
  };
  /** How the job reaches HDFS, if that is set. A delegation token comes from the environment. */
  readonly hdfs?: { readonly nameNodes?: string; readonly user?: string; readonly ca?: string };
  /** Logs a warning under the step's name. A test that builds a context by hand may leave it out. */
  readonly warn?: (message: string) => void;
}

/**
 * What a source or a sink is told when one subtask opens it.
 *
 * @example
 * const open = ({ signal }: SubtaskContext) => connect({ host, port, signal });
 */
export interface SubtaskContext extends ConnectorContext {
  /** From 0 to `parallelism - 1`. */
  readonly subtask: number;
  /** Rises with each start of the subtask and never repeats within a `jobId`. */
  readonly attempt: number;
  /** How long the job waits between two checkpoints, and how long one may take. Tests leave it out. */
  readonly checkpoints?: {
    readonly gapMs: number;
    readonly timeoutMs: number;
    /** How much of its timeout a checkpoint has used up, at least. A sink can ask this in `prepare`. */
    readonly elapsedMs?: (checkpointId: number) => number;
  };
  /** Aborts when the subtask ends, for whatever reason. */
  readonly signal: AbortSignal;
}

/**
 * What a source or a sink is told when the JobManager opens its enumerator or its committer.
 *
 * @example
 * const openCommitter = ({ signal }: JobManagerContext) => connect({ host, port, signal });
 */
export interface JobManagerContext extends ConnectorContext {
  /** Aborts when the job restarts or ends, for whatever reason. */
  readonly signal: AbortSignal;
}
