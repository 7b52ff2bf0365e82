// The lifecycle of a job is a state machine. This file has its states and every legal transition, and
// `machine.ts` names the handler of each state.
//
// A job has a `current` revision, and during an upgrade also a `next` one. An upgrade takes this path:
//
//   Running → Preparing → StoppingForUpgrade → HandingOver → Verifying → Running (the next revision)
//                                                                └→ RollingBack → Running (the current one)
//
// Two things hold in every state. At most one revision is activated, under a ticket that only rises. The current
// revision is kept until the next one has completed a checkpoint, so that a rollback has somewhere to return to.
import type { RevisionRecord, Rollout, StoredState } from '../../config/resource/rollout.js';
import type { StreamJobStatus } from '../../config/resource/status.js';

/** The fields of each state, besides `kind` and `shared`. */
interface StateFields {
  /** The job has no revision, because it is suspended or its spec has not been usable yet. */
  New: Record<never, never>;
  /** The current revision has pods but is not activated. It is about to be activated or parked. */
  Inactive: { current: RevisionRecord };
  /** The current revision is activated. Its JobManager starts, runs and restarts the job. */
  Running: { current: RevisionRecord; activation: Activation };
  /** The current revision has been requested to stop, and no revision is waiting to take over. */
  Stopping: { current: RevisionRecord; activation: Activation; stop: Stop };
  /** The job has ended without a request from the controller. It is parked or replaced in the same reconcile. */
  Ended: { current: RevisionRecord; termination: Termination };

  /** The next revision starts and is checked against the job's state, while the current one runs untouched. */
  Preparing: { current: RevisionRecord; next: RevisionRecord; activation: Activation };
  /** The current revision has been requested to stop, so that the next one can take over. */
  StoppingForUpgrade: { current: RevisionRecord; next: RevisionRecord; activation: Activation; stop: Stop };
  /** Neither revision is activated. The next one takes over once it is ready and sees the last checkpoint. */
  HandingOver: { current: RevisionRecord; next: RevisionRecord; isCurrentParked: boolean };
  /** The next revision is activated, and becomes the current one at its first checkpoint. */
  Verifying: {
    current: RevisionRecord;
    next: RevisionRecord;
    activation: Activation;
    isCurrentParked: boolean;
  };
  /** The current revision is activated again, unless the next one turns out to have completed a checkpoint. */
  RollingBack: { current: RevisionRecord; next: RevisionRecord; activation: Activation };

  /** The current revision has no pods. The job has ended if there is a `termination`, and is suspended otherwise. */
  Parked: { current: RevisionRecord; termination?: Termination };
  /** One JobManager of a parked job runs to apply the retention. It is activated once it has read the log. */
  CleaningUp: { current: RevisionRecord; termination?: Termination; activation?: Activation; since: number };
  /** One JobManager of a parked job that is being deleted runs to cancel the job, which deletes its checkpoints. */
  Canceling: { current: RevisionRecord; termination?: Termination; activation: Activation; stop: Stop };
}

/** The states that may follow each state. A handler that returns any other state does not compile. */
export const TRANSITIONS = {
  New: ['Inactive'],
  Inactive: ['Running', 'HandingOver', 'Parked', 'Ended'],
  Running: ['Preparing', 'Stopping', 'Inactive', 'Ended'],
  Stopping: ['Inactive', 'Running', 'StoppingForUpgrade'],
  Ended: ['Parked', 'Inactive'],

  Preparing: ['StoppingForUpgrade', 'HandingOver', 'Running', 'Inactive'],
  StoppingForUpgrade: ['HandingOver', 'Preparing', 'Running', 'Stopping'],
  HandingOver: ['Verifying', 'Preparing', 'Inactive', 'Parked'],
  Verifying: ['Running', 'RollingBack'],
  RollingBack: ['Running', 'Inactive'],

  Parked: ['Inactive', 'HandingOver', 'CleaningUp', 'Canceling'],
  CleaningUp: ['Parked', 'Inactive'],
  Canceling: ['Parked'],
} as const satisfies Record<Kind, readonly Kind[]>;

export type Kind = keyof StateFields;

/** `State` is the union of all states, and `State<'Running'>` is one of them. */
export type State<K extends Kind = Kind> = {
  [P in K]: Readonly<{ kind: P; shared: Shared } & StateFields[P] & Absent<P>>;
}[K];

/** The fields of other states are forbidden, so that a transition cannot carry one along by accident. */
type Absent<K extends Kind> = { [F in Exclude<FieldName, keyof StateFields[K]>]?: never };
type FieldName = { [K in Kind]: keyof StateFields[K] }[Kind];

/** What a handler may return: a state of the same kind, or one that `TRANSITIONS` allows. */
export type Next<K extends Kind> = State<K | (typeof TRANSITIONS)[K][number]>;

/** What outlives a transition. `config/resource/rollout.ts` describes each field. */
export interface Shared extends Readonly<
  Pick<Rollout, 'revisions' | 'tickets' | 'stops' | 'rejected' | 'unsaved' | 'deletingSince'>
> {
  readonly stored?: StoredState;
  /** The schedule is kept during an upgrade that resumes a parked job, since the job may be parked again. */
  readonly cleanup?: CleanupSchedule;
}

export type Activation = NonNullable<Rollout['activation']>;
export type Stop = NonNullable<Rollout['stop']>;
export type Outcome = NonNullable<StreamJobStatus['outcome']>;

/** How the job ended by itself, and under which spec. */
export interface Termination {
  readonly outcome: Outcome;
  readonly endedUnder: Rollout['endedUnder'];
}

/** The digest of the retention that was last applied to a parked job, and the time when it is due again. */
export interface CleanupSchedule {
  readonly retention?: string;
  readonly dueAt?: number;
}

/** Returns whether the current revision is scaled to zero, apart from a JobManager that only cleans up. */
export function isParked(state: State): boolean {
  const { kind } = state;
  return kind === 'Parked' || kind === 'CleaningUp' || kind === 'Canceling' || state.isCurrentParked === true;
}
