// Decides, without I/O, the status of a StreamJobSavepoint and whether to send its request to the job.
import type { JobStatus, SnapshotRef, TriggerStatus } from '../../../rest/job-status.js';
import type { SavepointCondition, SavepointStatus } from '../../../config/savepoint-resource.js';
import type { Phase } from '../../../config/status.js';

/** The job may be in the same `kubectl apply`, a moment behind. */
const MISSING_JOB_PATIENCE_MS = 10_000;
/** A savepoint that was taken hours after the request would pass for an earlier state than it is. */
const PATIENCE_MINUTES = 10;
const PHASES_AT_REST: readonly (Phase | undefined)[] = ['Suspended', 'Finished', 'Failed'];

export interface SavepointFacts {
  readonly jobName: string;
  readonly triggerId: string;
  readonly recorded: SavepointStatus | undefined;
  /** The job is undefined if it does not exist. */
  readonly job: { readonly phase: Phase | undefined } | undefined;
  /** Each of the job's JobManagers that responds has a status here. An upgrade has two. */
  readonly answers: readonly JobStatus[];
  readonly nowMs: number;
}

export interface SavepointDecision {
  readonly status: SavepointStatus;
  /** The savepoint is to be requested from this revision's JobManager. */
  readonly ask?: string;
}

interface Progress {
  readonly phase: NonNullable<SavepointStatus['phase']>;
  readonly reason: string;
  readonly message: string;
  readonly savepoint?: SnapshotRef;
  readonly ask?: string;
}

export function isOver(status: SavepointStatus | undefined): boolean {
  return status?.phase === 'Completed' || status?.phase === 'Failed';
}

export function decideSavepoint(facts: SavepointFacts): SavepointDecision {
  const { recorded, nowMs } = facts;
  const now = new Date(nowMs).toISOString();
  const startTime = recorded?.startTime ?? now;
  const { phase, reason, message, savepoint, ask } = progressOf(facts, nowMs - Date.parse(startTime));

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
  return { status: { phase, message, startTime, conditions, ...result }, ask };
}

function progressOf(facts: SavepointFacts, waitedMs: number): Progress {
  const { answers, triggerId } = facts;
  const known = answers.flatMap(({ triggers = [] }) => triggers).filter((one) => one.triggerId === triggerId);
  const settled =
    known.find(({ state }) => state === 'completed') ?? known.find(({ state }) => state === 'failed');
  if (settled) return outcomeOf(settled);

  const taking = {
    phase: 'InProgress',
    reason: 'Requested',
    message: 'The savepoint is being taken.',
  } as const;
  if (known.length > 0) return taking;
  const running = answers.find(({ state }) => state === 'running');
  return running ? { ...taking, ask: running.revision } : withoutRunningJob(facts, waitedMs);
}

function outcomeOf({ state, savepoint, failure }: TriggerStatus): Progress {
  if (state === 'completed' && savepoint) {
    return { phase: 'Completed', reason: 'Completed', message: 'The savepoint is complete.', savepoint };
  }
  const message = `The savepoint failed: ${failure?.message ?? 'the job gave no reason.'}`;
  return { phase: 'Failed', reason: 'SavepointFailed', message };
}

function withoutRunningJob({ job, jobName, recorded }: SavepointFacts, waitedMs: number): Progress {
  const wasAsked = recorded?.phase === 'InProgress';
  const giveUp = (reason: string, cause: string): Progress => {
    const advice = wasAsked
      ? 'The savepoint may have been taken all the same: `streamjob snapshots` tells.'
      : 'Create this resource anew once the job runs.';
    return { phase: 'Failed', reason, message: `${cause} ${advice}` };
  };

  if (!job) {
    const message = `spec.jobName: there is no StreamJob ${jobName} in this namespace.`;
    if (wasAsked || waitedMs >= MISSING_JOB_PATIENCE_MS) return giveUp('JobNotFound', message);
    return { phase: 'Pending', reason: 'JobNotFound', message };
  }
  if (PHASES_AT_REST.includes(job.phase)) {
    return giveUp(
      'JobNotRunning',
      `The StreamJob ${jobName} is ${job.phase}, and only a running job can be saved.`,
    );
  }
  if (waitedMs >= PATIENCE_MINUTES * 60_000) {
    return giveUp(
      'TimedOut',
      `The StreamJob ${jobName} does not run, ${PATIENCE_MINUTES} minutes after the request.`,
    );
  }
  const message = `Waiting for the StreamJob ${jobName} to run and answer. It is ${job.phase ?? 'Pending'}.`;
  return { phase: wasAsked ? 'InProgress' : 'Pending', reason: 'JobNotRunning', message };
}
