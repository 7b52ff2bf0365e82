// Decides, without I/O, the status of a StreamJobSavepoint and whether to send its request to the job.
import type { JobStatus, SnapshotRef, TriggerStatus } from '../../../rest/job-status.js';
import type { SavepointCondition, SavepointStatus } from '../../../config/resource/savepoint.js';
import type { Phase } from '../../../config/resource/status.js';

/** The job may be in the same `kubectl apply`, a moment behind. */
const MISSING_JOB_TIMEOUT_MS = 10_000;
/** A savepoint that was taken hours after the request would pass for an earlier state than it is. */
const TIMEOUT_MINUTES = 10;
const STOPPED_PHASES: readonly (Phase | undefined)[] = ['Suspended', 'Finished', 'Failed'];

export interface SavepointObservation {
  readonly jobName: string;
  readonly triggerId: string;
  readonly recorded: SavepointStatus | undefined;
  /** The job is undefined if it does not exist. */
  readonly job: { readonly phase: Phase | undefined } | undefined;
  /** Each of the job's JobManagers that responds has a status here. An upgrade has two. */
  readonly statuses: readonly JobStatus[];
  readonly nowMs: number;
}

export interface SavepointDecision {
  readonly status: SavepointStatus;
  /** The savepoint is to be requested from this revision's JobManager. */
  readonly requestFrom?: string;
}

interface Progress {
  readonly phase: NonNullable<SavepointStatus['phase']>;
  readonly reason: string;
  readonly message: string;
  readonly savepoint?: SnapshotRef;
  readonly requestFrom?: string;
}

export function isFinished(status: SavepointStatus | undefined): boolean {
  return status?.phase === 'Completed' || status?.phase === 'Failed';
}

export function decideSavepoint(observation: SavepointObservation): SavepointDecision {
  const { recorded, nowMs } = observation;
  const now = new Date(nowMs).toISOString();
  const startTime = recorded?.startTime ?? now;
  const { phase, reason, message, savepoint, requestFrom } = progressOf(
    observation,
    nowMs - Date.parse(startTime),
  );

  const condition = (type: SavepointCondition['type'], holds: boolean): SavepointCondition => {
    const status = holds ? 'True' : 'False';
    const same = recorded?.conditions?.find((before) => before.type === type && before.status === status);
    return { type, status, reason, message, lastTransitionTime: same?.lastTransitionTime ?? now };
  };
  const conditions = [condition('Complete', phase === 'Completed'), condition('Failed', phase === 'Failed')];
  const result = savepoint && {
    path: savepoint.path,
    completionTime: new Date(savepoint.time).toISOString(),
  };
  return { status: { phase, message, startTime, conditions, ...result }, requestFrom };
}

function progressOf(observation: SavepointObservation, waitedMs: number): Progress {
  const { statuses, triggerId } = observation;
  const known = statuses
    .flatMap(({ triggers = [] }) => triggers)
    .filter((one) => one.triggerId === triggerId);
  const settled =
    known.find(({ state }) => state === 'completed') ?? known.find(({ state }) => state === 'failed');
  if (settled) return outcomeOf(settled);

  const taking = {
    phase: 'InProgress',
    reason: 'Requested',
    message: 'The savepoint is being taken.',
  } as const;
  if (known.length > 0) return taking;
  const running = statuses.find(({ state }) => state === 'running');
  return running ? { ...taking, requestFrom: running.revision } : withoutRunningJob(observation, waitedMs);
}

function outcomeOf({ state, savepoint, failure }: TriggerStatus): Progress {
  if (state === 'completed' && savepoint) {
    return { phase: 'Completed', reason: 'Completed', message: 'The savepoint is complete.', savepoint };
  }
  const message = `The savepoint failed: ${failure?.message ?? 'the job gave no reason.'}`;
  return { phase: 'Failed', reason: 'SavepointFailed', message };
}

function withoutRunningJob({ job, jobName, recorded }: SavepointObservation, waitedMs: number): Progress {
  const wasRequested = recorded?.phase === 'InProgress';
  const fail = (reason: string, cause: string): Progress => {
    const advice = wasRequested
      ? 'The savepoint may have been taken all the same: `streamjob snapshots` tells.'
      : 'Recreate this resource once the job runs.';
    return { phase: 'Failed', reason, message: `${cause} ${advice}` };
  };

  if (!job) {
    const message = `spec.jobName: there is no StreamJob ${jobName} in this namespace.`;
    if (wasRequested || waitedMs >= MISSING_JOB_TIMEOUT_MS) return fail('JobNotFound', message);
    return { phase: 'Pending', reason: 'JobNotFound', message };
  }
  if (STOPPED_PHASES.includes(job.phase)) {
    return fail(
      'JobNotRunning',
      `The StreamJob ${jobName} is ${job.phase}, and only a running job can be saved.`,
    );
  }
  if (waitedMs >= TIMEOUT_MINUTES * 60_000) {
    return fail(
      'TimedOut',
      `The StreamJob ${jobName} does not run, ${TIMEOUT_MINUTES} minutes after the request.`,
    );
  }
  const message = `Waiting for the StreamJob ${jobName} to run and respond. It is ${job.phase ?? 'Pending'}.`;
  return { phase: wasRequested ? 'InProgress' : 'Pending', reason: 'JobNotRunning', message };
}
