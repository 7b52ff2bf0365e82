// Applies the restart strategy to a failure and records it in the log, whether the whole job restarts or some
// regions.
import { isDeepStrictEqual } from 'node:util';
import { DEFAULT_ORIGIN } from '../../../config/resolve/resolve.js';
import { UNSET_RESTART } from '../../../config/spec/restart.js';
import type { AttemptStart } from '../../../storage/log/events.js';
import { historyOf, restartDelayMs, restorePointOf } from '../../../storage/log/queries.js';
import type { FailureCount } from '../../../storage/log/record.js';
import { sleep } from '../../../support/clock.js';
import type { Failure } from '../../../support/failure.js';
import { formatSpan } from '../../../support/figures.js';
import { randomFrom } from '../../../support/retry/backoff.js';
import type { RunContext } from '../context.js';
import { countFailure } from '../decide/restart-strategy.js';
import { enter } from '../progress.js';

/** Tasks get this long to start again before background work competes with them for the store. */
const MAINTENANCE_DELAY_MS = 1_000;

export interface CountedFailure {
  readonly failure: Failure;
  /** The log stores the failure count under this name. It is undefined if the failure is final. */
  readonly tally: FailureCount | undefined;
  readonly abandonedThrough: number;
  readonly begins?: AttemptStart;
}

/**
 * Returns true, and reports the failure, if an outage or a disconnection caused it. The tasks then start
 * again as after a move, and no restart is counted.
 */
export function exemptFromRestartCount(context: RunContext, failure: Failure): boolean {
  const { disconnections, log, progress, clock, logger, randomId } = context;
  if (progress.outages.explains(failure)) {
    const delayMs = progress.outages.delayRestart(failure, clock.now(), randomFrom(randomId));
    logger.warn(`The tasks start again in ${formatSpan(delayMs)}, which uses no restart. ${failure.message}`);
    return true;
  }
  if (!disconnections.isExempt(failure, log.state.restorePoint, clock.now())) return false;
  progress.failure = failure;
  progress.failures.add(failure, clock.now());
  logger.warn(`The tasks start again, which uses no restart. ${failure.message}`);
  return true;
}

/** Returns the new failure count, or undefined if the restart strategy allows no further restart. */
export function applyRestartStrategy(context: RunContext, failure: Failure): FailureCount | undefined {
  const { log, clock, randomId } = context;
  const { tally: failureCount } = historyOf(log.state);
  const isUnhealthy =
    failureCount !== undefined &&
    hasUnsetRestart(context) &&
    hasMissedCheckpoints(context, failureCount.restartAt);
  const failureContext = { failure, now: clock.now(), random: randomFrom(randomId)(), isUnhealthy };
  return countFailure(log.state.policy.restart, failureCount, failureContext);
}

/**
 * Returns whether the default strategy is in force. It resets its count only after healthy time, so that a
 * job that always hangs still ends. An explicit `resetAfter` resets it after any time.
 */
function hasUnsetRestart({ log, launch }: RunContext): boolean {
  const origin = launch.origins?.['restart.resetAfter'] ?? DEFAULT_ORIGIN;
  return origin === DEFAULT_ORIGIN && isDeepStrictEqual({ ...log.state.policy.restart }, UNSET_RESTART.node);
}

function hasMissedCheckpoints({ log: { state }, clock }: RunContext, since: number): boolean {
  const { interval, timeout } = state.policy.checkpoints;
  return (restorePointOf(state)?.time ?? 0) <= since && clock.now() - since >= interval + timeout;
}

/** Waits for the restart strategy's delay, or for the delay after an outage. */
export async function awaitRestart({ log, clock, progress, signal }: RunContext): Promise<void> {
  const delayMs = Math.max(restartDelayMs(log.state, clock.now()), progress.outages.restartAt - clock.now());
  if (delayMs <= 0) return;
  enter(progress, 'restarting', clock.now());
  await sleep(clock, delayMs, signal);
}

/** Appends the failure to the log, and returns the record's number. */
export async function recordFailure(context: RunContext, counted: CountedFailure): Promise<number> {
  const { log, progress, clock, logger } = context;
  const { failure, tally: failureCount, begins } = counted;
  const number = await log.append({ type: 'failure', ...counted });
  progress.failure = failure;
  progress.failures.add(failure, clock.now());
  if (!failureCount) return number;

  enter(progress, 'restarting', clock.now());
  const { attempts } = log.state.policy.restart;
  const count = attempts === undefined ? failureCount.streak : `${failureCount.streak} of ${attempts}`;
  const delayMs = failureCount.restartAt - (failureCount.times.at(-1) ?? failureCount.restartAt);
  const scope = begins?.regions ? ' The other regions keep running.' : '';
  logger.warn(`Restart ${count} in ${delayMs / 1_000} s. ${failure.message}${scope}`);
  if (failure.stack) logger.debug(failure.stack);
  context.maintenance.postpone(delayMs < MAINTENANCE_DELAY_MS ? MAINTENANCE_DELAY_MS : 0);
  return number;
}
