// What the lifecycle is told and what it answers. Nothing here knows of pods or processes.
import type { JobStatus } from '../../config/job-status.js';
import type { Settings } from '../../config/settings.js';
import type { StreamJobStatus } from '../../config/status.js';

/** Why things are as they are: a stable CamelCase code for programs, and words for a person. */
export interface Explanation {
  readonly reason: string;
  readonly message: string;
}

/** One immutable version of a job. A driver extends it with whatever else it needs to start one. */
export interface Revision {
  /** Equal names mean equal work: a spec that runs something else has another name. */
  readonly name: string;
  readonly settings: Settings;
  /** Where each setting came from, by its dotted path. */
  readonly origins: Readonly<Record<string, string>>;
}

/** What the applied spec asks for, or why it cannot be turned into a revision. */
export type Desired<R extends Revision = Revision> =
  | { readonly kind: 'revision'; readonly revision: R }
  /** Only an edit can mend it. */
  | { readonly kind: 'invalid'; readonly problem: Explanation }
  /** It refers to something that may yet appear. */
  | { readonly kind: 'waiting'; readonly problem: Explanation };

/** A revision of which anything exists. One whose processes are already being ended is left out. */
export interface ObservedRevision {
  readonly name: string;
  /** How many TaskManagers were asked for. Missing while any part of the revision is yet to be created. */
  readonly taskManagers?: { readonly count: number; readonly slotsEach: number };
  /** What keeps its processes from running, such as an image that cannot be pulled. */
  readonly trouble?: Explanation;
  /** Missing while its JobManager does not answer. */
  readonly job?: JobStatus;
}

export interface Facts<R extends Revision = Revision> {
  /** Rises with each edit of the spec. */
  readonly generation: number;
  readonly desired: Desired<R>;
  /** The status last recorded, which is all that the lifecycle remembers. */
  readonly recorded: StreamJobStatus | undefined;
  readonly revisions: readonly ObservedRevision[];
}

/** Each is safe to repeat, and none waits for its result: that shows in the facts of a later pass. */
export type Effect<R extends Revision = Revision> =
  /** Create whatever is missing of the revision. Its JobManager comes up on standby. */
  | { readonly kind: 'create'; readonly revision: R; readonly taskManagers: number }
  | { readonly kind: 'scale'; readonly revision: string; readonly taskManagers: number }
  /** Tell its JobManager to take the fence and run. */
  | { readonly kind: 'activate'; readonly revision: string }
  /** End its processes. What it has stored stays. */
  | { readonly kind: 'remove'; readonly revision: string };

export interface JobEvent extends Explanation {
  readonly type: 'Normal' | 'Warning';
}

export interface Decision<R extends Revision = Revision> {
  /** Must be recorded before any effect is performed: removing a finished job destroys the evidence. */
  readonly status: StreamJobStatus;
  readonly events: readonly JobEvent[];
  /** To be performed in order. */
  readonly effects: readonly Effect<R>[];
}
