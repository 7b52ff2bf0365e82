// Counting a failure in the log, whether the whole job restarts or some regions.
import type { Beginning } from '../../storage/log/events.js';
import { historyOf } from '../../storage/log/queries.js';
import type { Tally } from '../../storage/log/record.js';
import type { Failure } from '../../support/failure.js';
import { judgeFailure } from './decide/restart-strategy.js';
import { enter } from './progress.js';
import type { Term } from './term.js';

/** Tasks get this long to start again before background work competes with them for the store. */
const HEAD_START_MS = 1_000;

export interface CountedFailure {
  readonly failure: Failure;
  readonly tally: Tally | undefined;
  readonly abandonedThrough: number;
  readonly begins?: Beginning;
}

/** Gives true if the failure uses no restart, and then shows it. The tasks start again as after a move. */
export function excuse({ disconnections, log, progress, clock, logger }: Term, failure: Failure): boolean {
  if (!disconnections.excuses(failure, log.state.restorePoint)) return false;
  progress.failure = failure;
  progress.failures.add(failure, clock.now());
  logger.warn(`The tasks start again, which uses no restart. ${failure.message}`);
  return true;
}

/** Gives undefined if the restart strategy gives up. */
export function judge({ log, clock, randomId }: Term, failure: Failure): Tally | undefined {
  const random = Number.parseInt(randomId().slice(-8), 16) / 2 ** 32;
  const occasion = { failure, now: clock.now(), random };
  return judgeFailure(log.state.policy.restart, historyOf(log.state).tally, occasion);
}

/** Gives the record's number. */
export async function recordFailure(term: Term, counted: CountedFailure): Promise<number> {
  const { log, progress, clock, logger } = term;
  const { failure, tally, begins } = counted;
  const number = await log.append({ type: 'failure', ...counted });
  progress.failure = failure;
  progress.failures.add(failure, clock.now());
  if (!tally) return number;

  enter(progress, 'restarting', clock.now());
  const { attempts } = log.state.policy.restart;
  const count = attempts === undefined ? tally.streak : `${tally.streak} of ${attempts}`;
  const delayMs = tally.restartAt - (tally.times.at(-1) ?? tally.restartAt);
  const scope = begins?.regions ? ' The other regions run on.' : '';
  logger.warn(`Restart ${count} in ${delayMs / 1_000} s. ${failure.message}${scope}`);
  if (failure.stack) logger.debug(failure.stack);
  term.housekeeper.holdOff(delayMs < HEAD_START_MS ? HEAD_START_MS : 0);
  return number;
}
