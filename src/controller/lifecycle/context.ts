// The context of one reconcile is the observation, the time, and what follows from the spec.
import type { JobState, JobStatus } from '../../rest/job-status.js';
import type { Settings } from '../../config/settings.js';
import type { Observation, ObservedRevision, RevisionTemplate } from './model.js';
import type { Activation } from './states.js';

export interface Context<T extends RevisionTemplate = RevisionTemplate> extends Observation<T> {
  readonly nowMs: number;
  /** The template is undefined while the spec is unusable. */
  readonly template: T | undefined;
  /** The settings that need no upgrade are read here. They are the spec's, or the last usable spec's. */
  readonly live: Settings | undefined;
  /** Why the user wants nothing to run, if that is so. */
  readonly shutdown: 'delete' | 'suspend' | undefined;
}

export function contextOf<T extends RevisionTemplate>(
  observation: Observation<T>,
  nowMs: number,
): Context<T> {
  const { desired, deleting, recorded } = observation;
  const template = desired.kind === 'valid' ? desired.template : undefined;
  const applied = desired.kind === 'waiting' ? desired.settings : template?.settings;
  const live = applied ?? (recorded?.settings as Settings | undefined);
  const suspended = live?.suspend ? 'suspend' : undefined;
  return { ...observation, nowMs, template, live, shutdown: deleting ? 'delete' : suspended };
}

export function observed({ revisions }: Context, name: string | undefined): ObservedRevision | undefined {
  return revisions.find((revision) => revision.name === name);
}

export function jobOf(context: Context, name: string | undefined): JobStatus | undefined {
  return observed(context, name)?.job;
}

/** Returns the status of the activated JobManager, once that is about this activation and not an earlier one. */
export function activatedJob(activation: Activation | undefined, context: Context): JobStatus | undefined {
  const job = jobOf(context, activation?.revision);
  return job?.ticket === activation?.ticket && job?.state !== 'standby' ? job : undefined;
}

/** Returns how far the activation has got. Any JobManager can tell from the log that it has ended. */
export function activatedState(activation: Activation | undefined, context: Context): JobState | undefined {
  const job = activatedJob(activation, context);
  if (job || !activation) return job?.state;
  const outcome = context.revisions
    .map((revision) => revision.job?.log?.holder)
    .find((holder) => holder?.ticket === activation.ticket && holder.outcome)?.outcome;
  // Only the revision's own JobManager reports the cause of a failure, once it is activated again.
  return outcome === 'failed' ? undefined : outcome;
}

/** Returns whether the JobManager failed before it was ever activated, as when the job's code throws. */
export function failedToLoad(job: JobStatus | undefined): boolean {
  return job?.state === 'failed' && job.ticket === undefined;
}

export function highestLoggedTicket({ revisions }: Context): number {
  return Math.max(0, ...revisions.map(({ job }) => job?.log?.holder?.ticket ?? 0));
}
