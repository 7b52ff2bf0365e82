import type { JobState, JobStatus } from '../../config/job-status.js';
import type { Plan } from '../../graph/plan.js';
import type { Clock } from '../../support/clock.js';
import type { Failure } from '../../support/failure.js';
import type { Logger } from '../../support/logger.js';
import type { TaskMetrics } from '../control/messages.js';

/** What status, metrics and REST show beyond the log. */
export interface Progress {
  state: JobState;
  readonly startedAt: number;
  changedAt: number;
  failure?: Failure;
  obstacle?: Failure;
  /** Since this JobManager started. */
  readonly checkpoints: {
    triggered: number;
    completed: number;
    failed: number;
    inProgress: number;
    lastDurationMs?: number;
  };
  /** The latest from each task of the latest attempt. */
  readonly tasks: Map<string, TaskMetrics>;
}

export function newProgress(now: number): Progress {
  const checkpoints = { triggered: 0, completed: 0, failed: 0, inProgress: 0 };
  return { state: 'loading', startedAt: now, changedAt: now, checkpoints, tasks: new Map() };
}

export function enter(progress: Progress, state: JobState, now: number): void {
  progress.state = state;
  progress.changedAt = now;
}

export function hasEnded(state: JobState): boolean {
  return state === 'stopped' || state === 'finished' || state === 'failed' || state === 'canceled';
}

export function countRecords({ tasks }: Progress, plan: Plan | undefined): JobStatus['records'] {
  const records = { read: 0, late: 0 };
  for (const { chain, recordsIn, lateRecords } of tasks.values()) {
    if (!plan?.edges.some(({ toChain }) => toChain === chain)) records.read += recordsIn;
    records.late += lateRecords;
  }
  return records;
}

export function reportFailure(
  progress: Progress,
  failure: Failure,
  to: { clock: Clock; logger: Logger },
): void {
  progress.failure = failure;
  progress.obstacle = undefined;
  enter(progress, 'failed', to.clock.now());
  to.logger.error({ endsLocalRun: true, stack: failure.stack }, `The job has failed. ${failure.message}`);
}

export function reportObstacle(progress: Progress, obstacle: Failure | undefined, logger: Logger): void {
  if (obstacle && obstacle.message !== progress.obstacle?.message) {
    const fields = obstacle.kind === 'runtime' ? {} : { endsLocalRun: true };
    logger.warn(fields, `The job is held up, and keeps trying. ${obstacle.message}`);
  }
  progress.obstacle = obstacle;
}
