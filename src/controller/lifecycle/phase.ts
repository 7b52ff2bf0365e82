// The phase, the reason and the message of a job's status follow from its state.
import type { JobStatus } from '../../rest/job-status.js';
import type { Phase } from '../../config/resource/status.js';
import { activatedJob, observed, type Context } from './context.js';
import type { Explanation, ObservedRevision } from './model.js';
import type { State } from './states.js';
import { stateProblem } from './stored-state.js';

export interface PhaseReport extends Explanation {
  readonly phase: Phase;
  /** The conditions follow from the health. `degraded` means that something is wrong which a person should see. */
  readonly health: 'ready' | 'progressing' | 'degraded' | 'done';
}

const SUSPENDED: PhaseReport = {
  phase: 'Suspended',
  health: 'done',
  reason: 'Suspended',
  message: 'The job is suspended.',
};

export function reportPhase(state: State, context: Context): PhaseReport {
  const report = withEviction(reportState(state, context), state, context);
  const { phase } = report;
  if (context.deleting)
    return { phase, health: 'progressing', reason: 'Deleting', message: 'The job is being deleted.' };
  // An unusable spec disturbs nothing that runs, but it is what a person must hear about.
  const { desired } = context;
  if (desired.kind !== 'valid') {
    const neverStarts = desired.kind === 'invalid' && state.kind === 'New';
    return { ...desired.problem, phase: neverStarts ? 'Failed' : phase, health: 'degraded' };
  }
  if (!state.shared.rejected) return report;
  const { reason, message } = state.shared.rejected;
  const alsoWrong =
    report.health === 'degraded' ? ` The old revision has a problem too: ${report.message}` : '';
  return { phase, health: 'degraded', reason, message: message + alsoWrong };
}

function reportState(state: State, context: Context): PhaseReport {
  const current = observed(context, state.current?.name);
  const next = observed(context, state.next?.name);
  switch (state.kind) {
    case 'Inactive':
    case 'Running':
    case 'Stopping':
    case 'Ended':
      return reportCurrent(state, context);
    case 'New':
    case 'Parked':
    case 'CleaningUp':
    case 'Canceling':
      return context.live?.suspend ? SUSPENDED : reportCurrent(state, context);
    case 'Preparing':
    case 'HandingOver':
      return inProgress('Upgrading', problemOf(next), startupProgress(next?.job));
    case 'StoppingForUpgrade':
      return inProgress('Upgrading', problemOf(next) ?? current?.processProblem, {
        reason: 'StoppingOldRevision',
        message: 'Stopping the old revision.',
      });
    case 'Verifying':
      return inProgress('Upgrading', problemOf(next), {
        reason: 'WaitingForCheckpoint',
        message: "Waiting for the new revision's first checkpoint.",
      });
    case 'RollingBack':
      return inProgress('RollingBack', problemOf(current), {
        reason: 'RollingBack',
        message: `Returning to revision ${state.current.name}.`,
      });
  }
}

/** Outside an upgrade, the phase is the job's outcome, or else what its JobManager reports. */
function reportCurrent(state: State, context: Context): PhaseReport {
  const outcome = state.termination?.outcome;
  if (outcome) return { ...outcome, health: outcome.phase === 'Failed' ? 'degraded' : 'done' };
  const report = reportJob(state, context);
  if (!context.shutdown) return report;
  const problem = state.stop && observed(context, state.current.name)?.processProblem;
  return inProgress(report.phase, problem, { reason: 'Suspending', message: 'Stopping with a savepoint.' });
}

function reportJob(state: State, context: Context): PhaseReport {
  const current = observed(context, state.current?.name);
  const job = activatedJob(state.activation, context);
  if (job?.state === 'running' && !job.obstacle) {
    const lack = current?.processProblem ? ` One of its pods is not. ${current.processProblem.message}` : '';
    return { phase: 'Running', health: 'ready', reason: 'Running', message: `The job is running.${lack}` };
  }
  if (job?.state === 'stopped' || job?.state === 'canceled') {
    const progress = { reason: 'Stopping', message: 'The job has ended, and is handing over its savepoint.' };
    return inProgress('Running', problemOf(current), progress);
  }
  const phase = job?.state === 'running' ? 'Running' : phaseUntilRunning(state, context, current?.job);
  return inProgress(phase, stateProblem(state, context) ?? problemOf(current), startupProgress(current?.job));
}

/** Returns the phase of a revision that does not run yet, which depends on the phase before. */
function phaseUntilRunning({ current }: State, { recorded }: Context, job: JobStatus | undefined): Phase {
  if (job?.state === 'restarting') return 'Restarting';
  const before = recorded?.phase;
  if (before === 'Upgrading' || before === 'RollingBack') return before;
  if (before === 'Running' || before === 'Restarting') {
    return current?.name === recorded?.revision ? 'Restarting' : 'Upgrading';
  }
  return job ? 'Starting' : 'Pending';
}

/** Adds a recent eviction. The job itself knows only that a process has gone, and its replacement may be up soon. */
function withEviction(report: PhaseReport, { current, next }: State, context: Context): PhaseReport {
  const eviction = observed(context, next?.name)?.eviction ?? observed(context, current?.name)?.eviction;
  if (!eviction || report.health === 'done') return report;
  const message = `${report.message} ${eviction.message}`;
  const isCause =
    report.reason === 'JobRestarting' ||
    (report.reason.startsWith('WaitingFor') && report.phase !== 'Upgrading');
  return isCause
    ? { ...report, health: 'degraded', reason: eviction.reason, message }
    : { ...report, message };
}

function inProgress(phase: Phase, problem: Explanation | undefined, progress: Explanation): PhaseReport {
  return problem ? { ...problem, phase, health: 'degraded' } : { ...progress, phase, health: 'progressing' };
}

/** A problem with the processes comes first, since whatever the job reports is likely its consequence. */
function problemOf(revision: ObservedRevision | undefined): Explanation | undefined {
  const problem = revision?.processProblem ?? revision?.linkProblem;
  if (problem) return problem;
  const job = revision?.job;
  if (job?.obstacle) return { reason: 'JobBlocked', message: job.obstacle.message };
  if (job?.state === 'restarting') {
    return { reason: 'JobRestarting', message: job.failure?.message ?? 'The job is restarting.' };
  }
  return undefined;
}

function startupProgress(job: JobStatus | undefined): Explanation {
  if (!job) return { reason: 'WaitingForJobManager', message: 'Waiting for the JobManager.' };
  const { needed = 0, registered } = job.slots;
  if (registered < needed) {
    return { reason: 'WaitingForTaskManagers', message: `Waiting for TaskManagers with ${needed} slots.` };
  }
  return { reason: 'Starting', message: 'The job is starting.' };
}
