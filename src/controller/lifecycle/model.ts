// The input and the output of the lifecycle. Nothing here knows of pods or processes.
import type { Activation, JobStatus, StopRequest } from '../../rest/job-status.js';
import type { Policy } from '../../config/policy.js';
import type { Settings } from '../../config/settings.js';
import type { StreamJobStatus } from '../../config/resource/status.js';

/** An explanation has a stable CamelCase reason for programs, and a message for a person. */
export interface Explanation {
  readonly reason: string;
  readonly message: string;
}

/** A template is what a spec requests to run. A driver extends it with whatever else it needs to start that. */
export interface RevisionTemplate {
  /**
   * Equal digests mean equal work by the same owner. `digestOfWork` computes the digest, and leaves out the
   * settings that take effect without an upgrade.
   */
  readonly digest: string;
  readonly settings: Settings;
  /** `origins` says where each setting came from, by its dotted path. */
  readonly origins: Readonly<Record<string, string>>;
  /** The warnings name settings that have no effect. They are reported once for each edit of the spec. */
  readonly warnings?: readonly string[];
}

/** A revision is one immutable instance of a template. The lifecycle names it, and never uses a name twice. */
export interface Revision extends Omit<RevisionTemplate, 'digest' | 'warnings'> {
  readonly name: string;
  /** The driver passes this on in the `Launch`. */
  readonly startEmpty?: string;
}

/** What the applied spec requests, or why it cannot be turned into a revision. */
export type Desired<T extends RevisionTemplate = RevisionTemplate> =
  | { readonly kind: 'valid'; readonly template: T }
  /** Only an edit can fix the spec. */
  | { readonly kind: 'invalid'; readonly problem: Explanation }
  /** The spec refers to something that may yet appear. Its live settings, such as `suspend`, apply meanwhile. */
  | { readonly kind: 'waiting'; readonly problem: Explanation; readonly settings?: Settings };

/** The number of processes of each role. */
export interface Size {
  readonly jobManagers: number;
  readonly taskManagers: number;
}

/** A revision of which any part exists. A revision that is already being removed is left out. */
export interface ObservedRevision {
  readonly name: string;
  /** The definition is what the revision was created from. It is undefined until it is stored, or if it was lost. */
  readonly definition?: Revision;
  /** The size is what `create` or `scale` last requested. It is undefined while a part is missing, which `scale` adds. */
  readonly size?: Size;
  /** What keeps the revision's processes from running, such as an image that cannot be pulled. */
  readonly processProblem?: Explanation;
  /** Which of the revision's processes cannot be reached, and from where. */
  readonly linkProblem?: Explanation;
  /** A host has recently evicted one of the processes. The process may have been replaced since. */
  readonly eviction?: Explanation;
  /** The TLS status is undefined where there are no pods, and until it is known. */
  readonly tls?: StreamJobStatus['tls'];
  /** The job's status is undefined while the JobManager does not respond. */
  readonly job?: JobStatus;
}

export interface Observation<T extends RevisionTemplate = RevisionTemplate> {
  /** The generation rises with each edit of the spec. A rejected spec is retried when it does. */
  readonly generation: number;
  readonly desired: Desired<T>;
  /** The job is to be canceled with a last savepoint, and then released. */
  readonly deleting?: boolean;
  /** The status that was last recorded is all that the lifecycle remembers. */
  readonly recorded: StreamJobStatus | undefined;
  readonly revisions: readonly ObservedRevision[];
}

/** Every effect is idempotent, and none waits for its result. A later reconcile observes the result. */
export type Effect<T extends RevisionTemplate = RevisionTemplate> =
  /** Creates whatever is missing of the revision. Its JobManager starts on standby. */
  | { readonly kind: 'create'; readonly revision: T & Revision; readonly size: Size }
  /** Scales the revision. At zero it can still be started again. JobManagers end before TaskManagers. */
  | { readonly kind: 'scale'; readonly revision: string; readonly size: Size }
  /** Ends the revision's processes and forgets it. What it has stored stays. */
  | { readonly kind: 'remove'; readonly revision: string }
  /** Lets the deletion of the job proceed. */
  | { readonly kind: 'release' }
  | JobManagerCall;

/** A call to a revision's JobManager. If it is lost, the next reconcile repeats it. */
export type JobManagerCall =
  | { readonly kind: 'activate'; readonly revision: string; readonly activation: Activation }
  | { readonly kind: 'stop'; readonly revision: string; readonly request: StopRequest }
  | { readonly kind: 'setPolicy'; readonly revision: string; readonly policy: Policy };

export interface JobEvent extends Explanation {
  readonly type: 'Normal' | 'Warning';
}

export interface Decision<T extends RevisionTemplate = RevisionTemplate> {
  /** The status must be recorded before any effect is performed, since it holds the state that they carry out. */
  readonly status: StreamJobStatus;
  readonly events: readonly JobEvent[];
  /** The effects must be performed in order. */
  readonly effects: readonly Effect<T>[];
  /** The next deadline, in milliseconds since 1970. A reconcile is due then even if nothing has changed. */
  readonly requeueAtMs: number | undefined;
  /**
   * No records flow until the next transition, or the pods are about to be deleted. The driver should poll
   * the JobManagers every few milliseconds.
   */
  readonly urgent: boolean;
}
