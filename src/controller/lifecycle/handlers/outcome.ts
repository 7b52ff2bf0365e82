// An outcome is an end of the job that the controller did not request. It holds until an edit restarts the job.
import type { JobState, JobStatus } from '../../../rest/job-status.js';
import { activatedState, failedToLoad, jobOf, type Context } from '../context.js';
import { digestOf } from '../identity.js';
import type { Outcome, State, Termination } from '../states.js';

/** Returns the outcome of the current revision, if it has ended. */
export function outcomeOf(
  { current, activation }: State<'Inactive' | 'Running' | 'Preparing' | 'HandingOver'>,
  context: Context,
): Outcome | undefined {
  const job = jobOf(context, current.name);
  const jobState = failedToLoad(job) ? 'failed' : activatedState(activation, context);
  // The JobManager may still be copying the savepoint that the job was stopped with.
  const isCopying = jobState !== 'failed' && job?.triggers?.some((trigger) => trigger.state === 'pending');
  return isCopying ? undefined : describeOutcome(jobState, job);
}

export function terminationFor(outcome: Outcome, context: Context): Termination {
  return { outcome, endedUnder: { generation: context.generation, rules: digestOfRules(context) } };
}

/** Lets an edit that requests the same work restart an ended job. Other work gets a new revision in any case. */
export function restartIfEdited<S extends State<'Parked' | 'CleaningUp' | 'Canceling'>>(
  state: S,
  context: Context,
): S {
  if (!state.termination || !context.template) return state;
  const { outcome, endedUnder } = state.termination;
  if (endedUnder?.generation === context.generation) return state;
  if (outcome.phase === 'Suspended') return { ...state, termination: undefined };
  // Failures are counted under the revision's name, so only another revision can retry.
  const retries = outcome.phase === 'Failed' && endedUnder?.rules !== digestOfRules(context);
  return retries ? { ...state, current: { ...state.current, spent: true } } : state;
}

/** The rules are the live settings that bear on whether a job fails or runs. Retention is not among them. */
function digestOfRules({ live }: Context): string {
  const checkpoints = { ...live?.checkpoints, retain: undefined };
  return digestOf({ checkpoints, restart: live?.restart, suspend: live?.suspend });
}

function describeOutcome(state: JobState | undefined, job: JobStatus | undefined): Outcome | undefined {
  switch (state) {
    case 'finished':
      return {
        phase: 'Finished',
        reason: 'Finished',
        message: 'The input ended and all output is committed.',
      };
    case 'canceled':
      return { phase: 'Finished', reason: 'Canceled', message: 'The job was canceled.' };
    case 'stopped':
      return {
        phase: 'Suspended',
        reason: 'Stopped',
        message: 'The job was stopped. Change restartNonce to start it again.',
      };
    case 'failed':
      return { phase: 'Failed', reason: 'JobFailed', message: job?.failure?.message ?? 'The job failed.' };
    default:
      return undefined;
  }
}
