// Where a job stands, in one phase and one explanation.
import type { JobStatus } from '../../config/job-status.js';
import type { Phase, StreamJobStatus } from '../../config/status.js';
import type { Explanation, Facts, ObservedRevision } from './model.js';

type Outcome = NonNullable<StreamJobStatus['outcome']>;

export interface Standing extends Explanation {
  readonly phase: Phase;
  /** `troubled` means that something is wrong which a person should see. */
  readonly health: 'ready' | 'progressing' | 'troubled' | 'done';
}

export interface Situation {
  /** The revision that status describes: the desired one, or the last one while the spec is unusable. */
  readonly revision: string | undefined;
  readonly current: ObservedRevision | undefined;
  /** Set once that revision has ended for good, and so needs no processes. */
  readonly outcome: Outcome | undefined;
  readonly standing: Standing;
}

export function situationOf({ desired, recorded, revisions }: Facts): Situation {
  const revision = desired.kind === 'revision' ? desired.revision.name : recorded?.revision;
  const current = revisions.find(({ name }) => name === revision);
  const remembered = revision === recorded?.revision ? recorded?.outcome : undefined;
  const outcome = remembered ?? (current?.job && outcomeOf(current.job));
  const own: Standing = outcome
    ? { ...outcome, health: outcome.phase === 'Finished' ? 'done' : 'troubled' }
    : liveStanding(current, phaseUntilRunning(recorded, revision, current));
  if (desired.kind === 'revision') return { revision, current, outcome, standing: own };

  // An unusable spec disturbs nothing that runs, but it is what a person must hear about.
  const idlePhase = desired.kind === 'invalid' ? 'Failed' : 'Pending';
  const phase = current || outcome ? own.phase : idlePhase;
  return { revision, current, outcome, standing: { ...desired.problem, phase, health: 'troubled' } };
}

function outcomeOf({ state, failure }: JobStatus): Outcome | undefined {
  switch (state) {
    case 'finished':
      return {
        phase: 'Finished',
        reason: 'Finished',
        message: 'The input ended and all output is committed.',
      };
    case 'canceled':
      return { phase: 'Finished', reason: 'Canceled', message: 'The job was canceled.' };
    case 'failed':
      return { phase: 'Failed', reason: 'JobFailed', message: failure?.message ?? 'The job failed.' };
    default:
      return undefined;
  }
}

/** What to call a revision that does not run yet, which depends on what came before. */
function phaseUntilRunning(
  recorded: StreamJobStatus | undefined,
  revision: string | undefined,
  current: ObservedRevision | undefined,
): Phase {
  const before = recorded?.phase;
  if (before === 'Upgrading') return 'Upgrading';
  if (before === 'Running' || before === 'Restarting') {
    return revision === recorded?.revision ? 'Restarting' : 'Upgrading';
  }
  return current?.job ? 'Starting' : 'Pending';
}

function liveStanding(current: ObservedRevision | undefined, phaseMeanwhile: Phase): Standing {
  const job = current?.job;
  if (job?.state === 'running' && !job.obstacle) {
    return { phase: 'Running', health: 'ready', reason: 'Running', message: 'The job is running.' };
  }
  const phase =
    job?.state === 'running' ? 'Running' : job?.state === 'restarting' ? 'Restarting' : phaseMeanwhile;
  const problem = problemOf(current);
  return problem
    ? { ...problem, phase, health: 'troubled' }
    : { ...progressOf(job), phase, health: 'progressing' };
}

/** Trouble with the processes comes first, since whatever the job reports is likely its consequence. */
function problemOf(current: ObservedRevision | undefined): Explanation | undefined {
  if (current?.trouble) return current.trouble;
  const job = current?.job;
  if (job?.obstacle) return { reason: 'JobBlocked', message: job.obstacle.message };
  if (job?.state === 'restarting') {
    return { reason: 'JobRestarting', message: job.failure?.message ?? 'The job is restarting.' };
  }
  return undefined;
}

function progressOf(job: JobStatus | undefined): Explanation {
  if (!job) return { reason: 'WaitingForJobManager', message: 'Waiting for the JobManager.' };
  const { needed = 0, registered } = job.slots;
  if (job.state === 'starting' && registered < needed) {
    return { reason: 'WaitingForTaskManagers', message: `Waiting for TaskManagers with ${needed} slots.` };
  }
  return { reason: 'Starting', message: 'The job is starting.' };
}
