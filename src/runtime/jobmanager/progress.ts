import type { Plan } from '../../graph/plan.js';
import type { DownLink, JobState, JobStatus } from '../../rest/job-status.js';
import { mostSevereOf } from '../../rest/job-view.js';
import type { Clock } from '../../support/clock.js';
import type { Failure } from '../../support/failure.js';
import type { Logger } from '../../support/logger.js';
import { Outages } from './outages.js';
import { CheckpointHistory } from './view/checkpoint-history.js';
import { FailureHistory } from './view/failure-history.js';
import { StallTracker } from './view/stall-tracker.js';
import { TaskReports } from './view/task-reports.js';

/** The in-memory state of an activation, which status, metrics and REST show in addition to the log. */
export interface Progress {
  state: JobState;
  readonly startedAt: number;
  changedAt: number;
  failure?: Failure;
  obstacle?: Failure;
  /** The data links between running tasks that are down. It is undefined if none is. */
  downLinks?: readonly DownLink[];
  /** Whether the newest checkpoint was taken by a stop with drain. */
  drained?: boolean;
  /** The histories of checkpoints and failures go back to the start of this JobManager. */
  readonly checkpoints: CheckpointHistory;
  readonly failures: FailureHistory;
  readonly tasks: TaskReports;
  readonly stalls: StallTracker;
  readonly outages: Outages;
}

export function newProgress(now: number): Progress {
  return {
    state: 'loading',
    startedAt: now,
    changedAt: now,
    checkpoints: new CheckpointHistory(),
    failures: new FailureHistory(),
    tasks: new TaskReports(),
    stalls: new StallTracker(),
    outages: new Outages(),
  };
}

export function enter(progress: Progress, state: JobState, now: number): void {
  progress.state = state;
  progress.changedAt = now;
}

export function countRecords({ tasks }: Progress, plan: Plan | undefined): JobStatus['records'] {
  const records = { read: 0, late: 0 };
  for (const { chain, recordsIn, lateRecords } of tasks.all) {
    if (!plan?.edges.some(({ toChain }) => toChain === chain)) records.read += recordsIn;
    records.late += lateRecords;
  }
  const cause = records.late > 0 && mostSevereOf(tasks.all.map(({ timeProblem }) => timeProblem));
  return cause ? { ...records, lateCause: cause.sentence } : records;
}

export function reportFailure(
  progress: Progress,
  failure: Failure,
  to: { clock: Clock; logger: Logger },
): void {
  // A failure that the restart strategy made final is in the history already.
  if (failure !== progress.failure) progress.failures.add(failure, to.clock.now());
  progress.failure = failure;
  progress.obstacle = undefined;
  enter(progress, 'failed', to.clock.now());
  to.logger.error({ endsLocalRun: true, stack: failure.stack }, `The job has failed. ${failure.message}`);
}

export function reportObstacle(progress: Progress, obstacle: Failure | undefined, logger: Logger): void {
  if (obstacle && obstacle.message !== progress.obstacle?.message) {
    const fields = obstacle.kind === 'runtime' ? {} : { endsLocalRun: true };
    logger.warn(fields, `The job is held up, and keeps retrying. ${obstacle.message}`);
  }
  progress.obstacle = obstacle;
}
