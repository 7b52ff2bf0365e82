// An end that the lifecycle did not ask for, and what lifts it.
import type { JobState, JobStatus } from '../../../rest/job-status.js';
import { digestOf } from '../identity.js';
import {
  activatedState,
  failedToLoad,
  isOnTrial,
  isRollingBack,
  jobOf,
  type Notes,
  type Outcome,
  type View,
} from '../view.js';

export function noteOutcome(notes: Notes, view: View): Notes {
  const { current, activation, stop, parked } = notes;
  if (parked || stop || activation?.tidyOnly || isOnTrial(notes) || isRollingBack(notes)) return notes;
  const job = jobOf(view, current?.name);
  const state = failedToLoad(job) ? 'failed' : activatedState(notes, view);
  const outcome = outcomeOf(state, job);
  // Its JobManager is still copying the savepoint that it was stopped with.
  const copying = state !== 'failed' && job?.triggers?.some((trigger) => trigger.state === 'pending');
  if (!outcome || copying) return notes;

  // An upgrade that was under way goes on, from what the log holds.
  if (notes.next) {
    const { revisions, tickets, stops, stored, next } = notes;
    return { revisions, tickets, stops, stored, current: next };
  }
  const endedUnder = { generation: view.generation, rules: digestOfRules(view) };
  return { ...notes, outcome, endedUnder, activation: undefined };
}

/** Other work is a new revision in any case. This is about edits that ask for the same work. */
export function liftOutcome(notes: Notes, view: View): Notes {
  const { current, outcome, endedUnder } = notes;
  if (!current || !view.blueprint || endedUnder?.generation === view.generation) return notes;
  if (outcome?.phase === 'Suspended') return { ...notes, outcome: undefined, endedUnder: undefined };
  // Its failures are counted under its name, so only another revision can try again.
  const triesAgain = outcome?.phase === 'Failed' && endedUnder?.rules !== digestOfRules(view);
  return triesAgain ? { ...notes, current: { ...current, spent: true } } : notes;
}

/** The live settings that bear on whether a job fails or runs. Retention is not among them. */
function digestOfRules({ live }: View): string {
  const checkpoints = { ...live?.checkpoints, retain: undefined };
  return digestOf({ checkpoints, restart: live?.restart, suspend: live?.suspend });
}

function outcomeOf(state: JobState | undefined, job: JobStatus | undefined): Outcome | undefined {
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
