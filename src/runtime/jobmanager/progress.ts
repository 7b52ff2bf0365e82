import type { JobState } from '../../config/job-status.js';
import type { Failure } from '../../support/failure.js';
import type { TaskMetrics } from '../control/messages.js';

/** What status, metrics and REST show beyond the log. Nothing is decided from it. */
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
  return state === 'finished' || state === 'failed' || state === 'canceled';
}
