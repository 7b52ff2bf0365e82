// What the holder of the fence does: restore, run, and after a failure do it again or give up.
import { historyOf } from '../../storage/log/fold.js';
import { sleep } from '../../support/clock.js';
import type { Failure } from '../../support/failure.js';
import { Attempt } from './attempt.js';
import { judgeFailure } from './decide/restart-strategy.js';
import { enter } from './progress.js';
import { restore, withOlderSnapshots } from './restore.js';
import { JobFailedError, type Term } from './term.js';

interface Setback {
  readonly failure: Failure;
  readonly lastCheckpointId: number;
}

/** Returns once the log holds the job's outcome, which may be from before this term. */
export async function runJob(term: Term): Promise<'finished' | 'failed'> {
  const { log } = term;
  while (log.state.outcome === undefined) {
    const setback = await runOnce(term);
    if (setback) await recover(term, setback);
    else await log.append({ type: 'finished' });
  }
  return log.state.outcome;
}

/** Gives undefined if the job has finished. */
async function runOnce(term: Term): Promise<Setback | undefined> {
  let attempt: Attempt;
  try {
    attempt = new Attempt(term, await restore(term));
  } catch (error) {
    if (!(error instanceof JobFailedError)) throw error;
    return { failure: error.failure, lastCheckpointId: term.log.state.decidedThrough };
  }

  const ending = await attempt.run();
  if (ending.kind === 'finished') return undefined;
  const metDamage = ending.failure.kind === 'state' && term.progress.state !== 'running';
  const failure = metDamage ? withOlderSnapshots(term, ending.failure) : ending.failure;
  return { failure, lastCheckpointId: attempt.lastCheckpointId };
}

async function recover(term: Term, { failure, lastCheckpointId }: Setback): Promise<void> {
  const { log, settings, progress, clock, logger } = term;
  const verdict = judgeFailure(settings.restart, historyOf(log.state), failure);
  await log.append({ type: 'failure', failure, final: !verdict.restart, abandonedThrough: lastCheckpointId });
  progress.failure = failure;
  if (!verdict.restart) return;

  enter(progress, 'restarting', clock.now());
  const count = `${historyOf(log.state).restarts} of ${settings.restart.attempts}`;
  logger.warn(`Restart ${count} in ${verdict.delayMs / 1_000} s. ${failure.message}`);
  if (failure.stack) logger.debug(failure.stack);
  void term.sweeper.sweep();
  await sleep(clock, verdict.delayMs, term.signal);
  term.signal.throwIfAborted();
}
