// The two things that every step works from: what has been decided so far, and what is seen now.
import type { JobState, JobStatus } from '../../rest/job-status.js';
import type { Rollout } from '../../config/rollout.js';
import type { Settings } from '../../config/settings.js';
import type { StreamJobStatus } from '../../config/status.js';
import { checkedAgainstCode } from './configured.js';
import type { Blueprint, Facts, ObservedRevision } from './model.js';

export type Outcome = NonNullable<StreamJobStatus['outcome']>;

/** All that the lifecycle remembers. */
export type Notes = Readonly<Rollout> & { readonly outcome?: Outcome };

/** Gives the notes unchanged if it has nothing to decide. */
export type Step = (notes: Notes, view: View) => Notes;

export interface View<B extends Blueprint = Blueprint> extends Facts<B> {
  readonly nowMs: number;
  readonly blueprint: B | undefined;
  /** Where the settings that need no upgrade are read: the spec, or while it is unusable, the last good one. */
  readonly live: Settings | undefined;
  /** Why nothing should run, if so. */
  readonly rest: 'delete' | 'suspend' | undefined;
}

export function viewOf<B extends Blueprint>(given: Facts<B>, nowMs: number): View<B> {
  const facts = checkedAgainstCode(given);
  const { desired, deleting, recorded } = facts;
  const blueprint = desired.kind === 'blueprint' ? desired.blueprint : undefined;
  const applied = desired.kind === 'waiting' ? desired.settings : blueprint?.settings;
  const live = applied ?? (recorded?.settings as Settings | undefined);
  const suspended = live?.suspend ? 'suspend' : undefined;
  return { ...facts, nowMs, blueprint, live, rest: deleting ? 'delete' : suspended };
}

export function notesIn(recorded: StreamJobStatus | undefined): Notes {
  return { revisions: 0, tickets: 0, stops: 0, ...recorded?.rollout, outcome: recorded?.outcome };
}

export function observed({ revisions }: View, name: string | undefined): ObservedRevision | undefined {
  return revisions.find((revision) => revision.name === name);
}

export function jobOf(view: View, name: string | undefined): JobStatus | undefined {
  return observed(view, name)?.job;
}

/** What the activated JobManager says, once it speaks of this activation and not of an earlier one. */
export function activatedJob({ activation }: Notes, view: View): JobStatus | undefined {
  const job = jobOf(view, activation?.revision);
  return job?.ticket === activation?.ticket && job?.state !== 'standby' ? job : undefined;
}

/** How far the activation has got. Any JobManager can tell from the log that it has ended. */
export function activatedState(notes: Notes, view: View): JobState | undefined {
  const { activation } = notes;
  const job = activatedJob(notes, view);
  if (job || !activation) return job?.state;
  const ending = view.revisions
    .map((revision) => revision.job?.log?.holder)
    .find((holder) => holder?.ticket === activation.ticket && holder.outcome)?.outcome;
  // The cause of a failure is only told by the revision's own JobManager, once it is activated again.
  return ending === 'failed' ? undefined : ending;
}

/** It gave up before it was ever activated, as when the job's code throws. */
export function failedToLoad(job: JobStatus | undefined): boolean {
  return job?.state === 'failed' && job.ticket === undefined;
}

/** The next revision has been activated, and is not yet known to be stable. */
export function isOnTrial({ next, activation }: Notes): boolean {
  return next !== undefined && activation?.revision === next.name;
}

export function isRollingBack({ next, activation }: Notes): boolean {
  return next !== undefined && activation?.unlessStable === next.name;
}

/** The next revision has not been activated, so dropping it changes nothing. */
export function isPreparing(notes: Notes): boolean {
  return notes.next !== undefined && !isOnTrial(notes) && !isRollingBack(notes);
}

export function highestLoggedTicket({ revisions }: View): number {
  return Math.max(0, ...revisions.map(({ job }) => job?.log?.holder?.ticket ?? 0));
}

/** The ticket also tops the log's, in case the status was lost. */
export function activate(
  notes: Notes,
  view: View,
  activation: Omit<NonNullable<Rollout['activation']>, 'ticket'>,
): Notes {
  const ticket = Math.max(notes.tickets, highestLoggedTicket(view)) + 1;
  return { ...notes, tickets: ticket, activation: { ...activation, ticket }, stop: undefined };
}
