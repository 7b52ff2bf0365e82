// These are Flink's restart strategies. Failures are counted per attempt, so one fault is one failure.
import { FAILURES_REMEMBERED } from '../../../config/spec/policy-fields.js';
import type { Restart } from '../../../config/spec/restart.js';
import type { FailureCount } from '../../../storage/log/record.js';
import type { Failure } from '../../../support/failure.js';

export interface FailureContext {
  readonly failure: Failure;
  readonly now: number;
  /** A random number that is at least 0 and below 1. */
  readonly random: number;
  /** If the job has been unhealthy, the time since the last restart does not reset the count. */
  readonly isUnhealthy?: boolean;
}

/**
 * Returns the count with this failure and its restart added, or undefined if the failure is final. `before`
 * comes from the log, so a new JobManager continues counting where the last one stopped.
 */
export function countFailure(
  restart: Restart,
  before: FailureCount | undefined,
  failureContext: FailureContext,
): FailureCount | undefined {
  const { failure, now, isUnhealthy } = failureContext;
  // Invalid input and incompatible state would only fail again.
  if (failure.kind !== 'runtime') return undefined;

  const resetAfter = isUnhealthy ? undefined : restart.resetAfter;
  const isReset = before === undefined || now - before.restartAt >= (resetAfter ?? Infinity);
  const streak = isReset ? 0 : before.streak;
  const times = before?.times ?? [];
  const delayMs = delayOf(restart, { streak, times }, failureContext);
  if (delayMs === undefined) return undefined;
  return { streak: streak + 1, times: [...times, now].slice(-FAILURES_REMEMBERED), restartAt: now + delayMs };
}

function delayOf(
  restart: Restart,
  { streak, times }: Omit<FailureCount, 'restartAt'>,
  { now, random }: FailureContext,
): number | undefined {
  if (streak >= (restart.attempts ?? Infinity)) return undefined;
  switch (restart.strategy) {
    case 'none':
      return undefined;
    case 'fixed-delay':
      return restart.delay;
    case 'failure-rate':
      return now - (times.at(-restart.maxFailures) ?? -Infinity) <= restart.interval
        ? undefined
        : restart.delay;
    case 'exponential-delay': {
      const { initialDelay, maxDelay, multiplier, jitter } = restart;
      const base = Math.trunc(Math.min(initialDelay * multiplier ** streak, Number.MAX_SAFE_INTEGER));
      const spread = Math.trunc(base * jitter);
      const delayMs = base - spread + Math.floor(random * (2 * spread + 1));
      return Math.max(initialDelay, Math.min(delayMs, maxDelay));
    }
  }
}
