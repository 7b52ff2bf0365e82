import type { DownLink, JobState, JobStatus } from '../../rest/job-status.js';
import { mostSevereOf } from '../../rest/job-view.js';
import type { Plan } from '../../graph/plan.js';
import type { Clock } from '../../support/clock.js';
import type { Failure } from '../../support/failure.js';
import type { Logger } from '../../support/logger.js';
import { Outages } from './outages.js';
import { CheckpointHistory } from './view/checkpoint-history.js';
import { FailureHistory } from './view/failure-history.js';
import { StallBoard } from './view/stall-board.js';
import { TaskBoard } from './view/task-board.js';

/** What status, metrics and REST show beyond the log. */
export interface Progress {
  state: JobState;
  readonly startedAt: number;
  changedAt: number;
  failure?: Failure;
  obstacle?: Failure;
  /** Set while a data link between the running tasks is down. */
  downLinks?: readonly DownLink[];
  /** Whether the newest checkpoint was taken by a stop with drain. */
  drained?: boolean;
  /** These two are since this JobManager started. */
  readonly checkpoints: CheckpointHistory;
  readonly failures: FailureHistory;
  readonly tasks: TaskBoard;
  readonly stalls: StallBoard;
  readonly outages: Outages;
}

export function newProgress(now: number): Progress {
  return {
    state: 'loading',
    startedAt: now,
    changedAt: now,
    checkpoints: new CheckpointHistory(),
    failures: new FailureHistory(),
    tasks: new TaskBoard(),
    stalls: new StallBoard(),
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
  // One that the restart strategy gave up on is in the history already.
  if (failure !== progress.failure) progress.failures.add(failure, to.clock.now());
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
