// Where a job stands, in one phase and one explanation.
import type { JobStatus } from '../../rest/job-status.js';
import type { Phase } from '../../config/status.js';
import type { Explanation, ObservedRevision } from './model.js';
import { stateProblem } from './stored-state.js';
import { activatedJob, isOnTrial, isRollingBack, observed, type Notes, type View } from './view.js';

export interface Standing extends Explanation {
  readonly phase: Phase;
  /** `troubled` means that something is wrong which a person should see. */
  readonly health: 'ready' | 'progressing' | 'troubled' | 'done';
}

export function standingOf(notes: Notes, view: View): Standing {
  const own = withEviction(ownStanding(notes, view), notes, view);
  if (view.deleting) {
    return {
      phase: own.phase,
      health: 'progressing',
      reason: 'Deleting',
      message: 'The job is being deleted.',
    };
  }
  // A spec that cannot be had disturbs nothing that runs, but it is what a person must hear about.
  const { desired } = view;
  if (desired.kind !== 'blueprint') {
    const phase = desired.kind === 'invalid' && !notes.current ? 'Failed' : own.phase;
    return { ...desired.problem, phase, health: 'troubled' };
  }
  if (!notes.rejected) return own;
  const { reason, message } = notes.rejected;
  const alsoWrong = own.health === 'troubled' ? ` The old revision is in trouble too: ${own.message}` : '';
  return { phase: own.phase, health: 'troubled', reason, message: message + alsoWrong };
}

/** The job itself knows only that a process has gone, and its replacement may be up within seconds. */
function withEviction(standing: Standing, { current, next }: Notes, view: View): Standing {
  const eviction = observed(view, next?.name)?.eviction ?? observed(view, current?.name)?.eviction;
  if (!eviction || standing.health === 'done') return standing;
  const message = `${standing.message} ${eviction.message}`;
  const isCause =
    standing.reason === 'JobRestarting' ||
    (standing.reason.startsWith('WaitingFor') && standing.phase !== 'Upgrading');
  return isCause
    ? { ...standing, health: 'troubled', reason: eviction.reason, message }
    : { ...standing, message };
}

function ownStanding(notes: Notes, view: View): Standing {
  const { current, next, outcome, parked } = notes;
  if (view.live?.suspend && (parked || !current)) {
    return { phase: 'Suspended', health: 'done', reason: 'Suspended', message: 'The job is suspended.' };
  }
  if (outcome) return { ...outcome, health: outcome.phase === 'Failed' ? 'troubled' : 'done' };
  if (next) return upgradeStanding(notes, view);

  const running = runningStanding(notes, view);
  if (!view.rest) return running;
  const progress = { reason: 'Suspending', message: 'Stopping with a savepoint.' };
  return underWay(running.phase, troubleWithStop(notes, view), progress);
}

function upgradeStanding(notes: Notes, view: View): Standing {
  if (isRollingBack(notes)) {
    const progress = { reason: 'RollingBack', message: `Returning to revision ${notes.current?.name}.` };
    return underWay('RollingBack', problemOf(observed(view, notes.current?.name)), progress);
  }
  const next = observed(view, notes.next?.name);
  const problem = problemOf(next) ?? troubleWithStop(notes, view);
  return underWay('Upgrading', problem, upgradeProgress(notes, next?.job));
}

function troubleWithStop({ stop, current }: Notes, view: View): Explanation | undefined {
  return stop && observed(view, current?.name)?.trouble;
}

function upgradeProgress(notes: Notes, job: JobStatus | undefined): Explanation {
  if (notes.stop) return { reason: 'StoppingOldRevision', message: 'Stopping the old revision.' };
  if (!isOnTrial(notes)) return progressOf(job);
  return { reason: 'WaitingForCheckpoint', message: "Waiting for the new revision's first checkpoint." };
}

function runningStanding(notes: Notes, view: View): Standing {
  const current = observed(view, notes.current?.name);
  const job = activatedJob(notes, view);
  if (job?.state === 'running' && !job.obstacle) {
    const lack = current?.trouble ? ` One of its pods is not. ${current.trouble.message}` : '';
    return { phase: 'Running', health: 'ready', reason: 'Running', message: `The job is running.${lack}` };
  }
  if (job?.state === 'stopped' || job?.state === 'canceled') {
    const progress = { reason: 'Stopping', message: 'The job has ended, and is handing over its savepoint.' };
    return underWay('Running', problemOf(current), progress);
  }
  const phase = job?.state === 'running' ? 'Running' : phaseUntilRunning(notes, view, current?.job);
  return underWay(phase, stateProblem(notes, view) ?? problemOf(current), progressOf(current?.job));
}

/** What to call a revision that does not run yet, which depends on what came before. */
function phaseUntilRunning({ current }: Notes, { recorded }: View, job: JobStatus | undefined): Phase {
  if (job?.state === 'restarting') return 'Restarting';
  const before = recorded?.phase;
  if (before === 'Upgrading' || before === 'RollingBack') return before;
  if (before === 'Running' || before === 'Restarting') {
    return current?.name === recorded?.revision ? 'Restarting' : 'Upgrading';
  }
  return job ? 'Starting' : 'Pending';
}

function underWay(phase: Phase, problem: Explanation | undefined, progress: Explanation): Standing {
  return problem ? { ...problem, phase, health: 'troubled' } : { ...progress, phase, health: 'progressing' };
}

/** Trouble with the processes comes first, since whatever the job reports is likely its consequence. */
function problemOf(revision: ObservedRevision | undefined): Explanation | undefined {
  const trouble = revision?.trouble ?? revision?.linkTrouble;
  if (trouble) return trouble;
  const job = revision?.job;
  if (job?.obstacle) return { reason: 'JobBlocked', message: job.obstacle.message };
  if (job?.state === 'restarting') {
    return { reason: 'JobRestarting', message: job.failure?.message ?? 'The job is restarting.' };
  }
  return undefined;
}

function progressOf(job: JobStatus | undefined): Explanation {
  if (!job) return { reason: 'WaitingForJobManager', message: 'Waiting for the JobManager.' };
  const { needed = 0, registered } = job.slots;
  if (registered < needed) {
    return { reason: 'WaitingForTaskManagers', message: `Waiting for TaskManagers with ${needed} slots.` };
  }
  return { reason: 'Starting', message: 'The job is starting.' };
}
