// What the lifecycle is told and what it answers. Nothing here knows of pods or processes.
import type { Activation, JobStatus, StopRequest } from '../../rest/job-status.js';
import type { Policy } from '../../config/policy.js';
import type { Settings } from '../../config/settings.js';
import type { StreamJobStatus } from '../../config/status.js';

/** Why things are as they are: a stable CamelCase code for programs, and words for a person. */
export interface Explanation {
  readonly reason: string;
  readonly message: string;
}

/** What a spec asks to run. A driver extends it with whatever else it needs to start that. */
export interface Blueprint {
  /**
   * Equal digests mean equal work by the same owner. `digestOfWork` makes one: it leaves out the settings
   * that take effect without an upgrade.
   */
  readonly digest: string;
  readonly settings: Settings;
  /** Where each setting came from, by its dotted path. */
  readonly origins: Readonly<Record<string, string>>;
  /** About settings that have no effect. Each is announced once for each edit of the spec. */
  readonly warnings?: readonly string[];
}

/** One immutable instance of a blueprint. The lifecycle names it, and never uses a name twice. */
export interface Revision extends Omit<Blueprint, 'digest' | 'warnings'> {
  readonly name: string;
  /** To be passed on in the Launch. */
  readonly startEmpty?: string;
}

/** What the applied spec asks for, or why it cannot be turned into a revision. */
export type Desired<B extends Blueprint = Blueprint> =
  | { readonly kind: 'blueprint'; readonly blueprint: B }
  /** Only an edit can mend it. */
  | { readonly kind: 'invalid'; readonly problem: Explanation }
  /** It refers to something that may yet appear. Its live settings, such as `suspend`, hold meanwhile. */
  | { readonly kind: 'waiting'; readonly problem: Explanation; readonly settings?: Settings };

/** How many processes of each role. */
export interface Size {
  readonly jobManagers: number;
  readonly taskManagers: number;
}

/** A revision of which anything exists. One that is already being removed is left out. */
export interface ObservedRevision {
  readonly name: string;
  /** What it was created from. Missing until that is kept, or if it has been lost. */
  readonly made?: Revision;
  /** What was last asked for, by `create` or `scale`. Missing while any part is: `scale` adds it. */
  readonly size?: Size;
  /** What keeps its processes from running, such as an image that cannot be pulled. */
  readonly trouble?: Explanation;
  /** Which of its processes cannot be reached, and from where. */
  readonly linkTrouble?: Explanation;
  /** A process that its host has ended not long ago. It may have been replaced since. */
  readonly eviction?: Explanation;
  /** Missing where there are no pods, and until it is known. */
  readonly tls?: StreamJobStatus['tls'];
  /** Missing while its JobManager does not answer. */
  readonly job?: JobStatus;
}

export interface Facts<B extends Blueprint = Blueprint> {
  /** Rises with each edit of the spec. A spec that was refused or rolled back is tried again when it does. */
  readonly generation: number;
  readonly desired: Desired<B>;
  /** The job is to be canceled with a last savepoint, and then released. */
  readonly deleting?: boolean;
  /** The status last recorded, which is all that the lifecycle remembers. */
  readonly recorded: StreamJobStatus | undefined;
  readonly revisions: readonly ObservedRevision[];
}

/** Each is safe to repeat, and none waits for its result: that shows in the facts of a later pass. */
export type Effect<B extends Blueprint = Blueprint> =
  /** Create whatever is missing of the revision. Its JobManager comes up on standby. */
  | { readonly kind: 'create'; readonly revision: B & Revision; readonly size: Size }
  /** At zero it has no processes, and can still be started again. JobManagers end before TaskManagers. */
  | { readonly kind: 'scale'; readonly revision: string; readonly size: Size }
  /** End its processes and forget it. What it has stored stays. */
  | { readonly kind: 'remove'; readonly revision: string }
  /** Let the deletion go ahead. */
  | { readonly kind: 'release' }
  | JobManagerCall;

/** For the revision's JobManager. A call that is lost is asked for again by the next pass. */
export type JobManagerCall =
  | { readonly kind: 'activate'; readonly revision: string; readonly activation: Activation }
  | { readonly kind: 'stop'; readonly revision: string; readonly request: StopRequest }
  | { readonly kind: 'setPolicy'; readonly revision: string; readonly policy: Policy };

export interface JobEvent extends Explanation {
  readonly type: 'Normal' | 'Warning';
}

/** When to look again, besides whenever the facts change. */
export interface Pace {
  /** A deadline passes then, in milliseconds since 1970. */
  readonly wakeAtMs: number | undefined;
  /** No records flow until the next step is taken, or the pods are about to go, so JobManagers should be asked every few milliseconds. */
  readonly urgent: boolean;
}

export interface Decision<B extends Blueprint = Blueprint> {
  /** Must be recorded before any effect is performed: it holds the steps that the effects carry out. */
  readonly status: StreamJobStatus;
  readonly events: readonly JobEvent[];
  /** To be performed in order. */
  readonly effects: readonly Effect<B>[];
  readonly pace: Pace;
}
