// On plain hosts no controller activates a revision, so each JobManager decides whether it may lead. The
// ticket is the highest `restartNonce` that the cluster has run with. The log keeps it, so it outlasts
// ZooKeeper's data.
import type { JobStatus } from '../../../rest/job-status.js';

export interface ActivationFacts {
  readonly restartNonce: number;
  readonly status: Pick<JobStatus, 'revision' | 'log' | 'slots'>;
  /** Another JobManager that holds the Lease. The log may not show it yet. */
  readonly rival?: { readonly revision: string; readonly ticket: number };
}

/** The JobManager is a candidate for the Lease only if the decision has a ticket. */
export interface ActivationDecision {
  readonly ticket?: number;
  /** What a person has to fix before this JobManager can lead. */
  readonly obstacle?: string;
}

export function ownActivation({ restartNonce, status, rival }: ActivationFacts): ActivationDecision {
  const { revision, log, slots } = status;
  if (rival?.revision === revision) return { ticket: Math.max(restartNonce, rival.ticket) };
  // The slots are known once the job has loaded.
  if (!log || slots.needed === undefined) return {};

  const newest = rival && rival.ticket > (log.holder?.ticket ?? -1) ? rival : log.holder;
  if (!newest) return { ticket: restartNonce };
  if (newest.revision === revision) return { ticket: Math.max(restartNonce, newest.ticket) };
  if (restartNonce <= newest.ticket) {
    return {
      obstacle:
        `The cluster's revision is ${newest.revision}, and this JobManager has other code, parameters or settings ` +
        `(${revision}), so it does not lead. To upgrade the job to it, start it with --set restartNonce=${newest.ticket + 1}.`,
    };
  }
  // The previous revision keeps running until this one is known to be able to run.
  if (log.misfit) return { obstacle: log.misfit.message };
  return slots.registered < slots.needed ? {} : { ticket: restartNonce };
}
