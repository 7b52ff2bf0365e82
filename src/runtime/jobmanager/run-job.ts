// What the holder of the fence does: restore, run, and after a failure do it again or give up.
import { historyOf } from '../../storage/log/queries.js';
import type { Outcome } from '../../storage/log/record.js';
import { leavesRestorePoint } from '../../storage/log/start-request.js';
import { sleep } from '../../support/clock.js';
import type { Failure } from '../../support/failure.js';
import { Attempt } from './attempt.js';
import { stopsWithoutTasks } from './decide/requests.js';
import { judgeFailure } from './decide/restart-strategy.js';
import { describeOlder } from './origin.js';
import { enter } from './progress.js';
import { restore, type Restored } from './restore.js';
import { refuse, serveWithoutTasks } from './serve-requests.js';
import { JobFailedError, type Term } from './term.js';

/** Returns once the log holds the job's outcome, which may be from before this term. */
export async function runJob(term: Term): Promise<Outcome> {
  const { log, requests } = term;
  let lastCheckpointId = 0;
  while (log.state.outcome === undefined) {
    const stop = requests.at('waiting').find(stopsWithoutTasks);
    if (stop) {
      await serveWithoutTasks(term, stop, lastCheckpointId);
      continue;
    }
    const restored = await prepare(term);
    if (restored) lastCheckpointId = await runAttempt(term, restored);
  }
  return log.state.outcome;
}

/** Waits out the restart delay and restores. Gives undefined if that fails, or if a stop comes first. */
async function prepare(term: Term): Promise<Restored | undefined> {
  const { log, requests, clock, progress } = term;
  const interruption = new AbortController();
  const signal = AbortSignal.any([term.signal, interruption.signal]);
  const stopListening = requests.listen(() => {
    if (requests.at('waiting').some(stopsWithoutTasks)) interruption.abort();
  });
  try {
    const delayMs = (log.state.notBefore ?? 0) - clock.now();
    if (delayMs > 0) {
      enter(progress, 'restarting', clock.now());
      await sleep(clock, delayMs, signal);
    }
    return await restore({ ...term, signal });
  } catch (error) {
    if (error instanceof JobFailedError) await recover(term, error.failure, 0);
    else if (error === interruption.signal.reason) term.onObstacle(undefined);
    else throw error;
    return undefined;
  } finally {
    stopListening();
  }
}

/** Gives the highest checkpoint id that it gave out. */
async function runAttempt(term: Term, restored: Restored): Promise<number> {
  const { log, store, requests, progress } = term;
  const attempt = new Attempt(term, restored);
  const ending = await attempt.run();
  const unanswered = requests.at('withTasks');

  if (ending.kind === 'failed') {
    const { failure } = ending;
    const metDamage =
      failure.kind === 'state' && progress.state !== 'running' && !leavesRestorePoint(log.state.request);
    const message = metDamage ? `${failure.message} ${describeOlder(store, log.state)}` : failure.message;
    await recover(term, { ...failure, message }, attempt.lastCheckpointId);
    await refuse(term, unanswered, `The job failed meanwhile. ${failure.message}`);
  } else {
    requests.move(unanswered, 'waiting');
    if (ending.kind === 'finished') await log.append({ type: 'finished' });
  }
  return attempt.lastCheckpointId;
}

async function recover(term: Term, failure: Failure, abandonedThrough: number): Promise<void> {
  const { log, progress, clock, logger } = term;
  const { restart } = log.state.policy;
  const now = clock.now();
  const random = Number.parseInt(term.randomId().slice(-8), 16) / 2 ** 32;
  const tally = judgeFailure(restart, historyOf(log.state).tally, { failure, now, random });
  await log.append({ type: 'failure', failure, tally, abandonedThrough });
  progress.failure = failure;
  if (!tally) return;

  enter(progress, 'restarting', clock.now());
  const count = restart.attempts === undefined ? tally.streak : `${tally.streak} of ${restart.attempts}`;
  logger.warn(`Restart ${count} in ${(tally.restartAt - now) / 1_000} s. ${failure.message}`);
  if (failure.stack) logger.debug(failure.stack);
  term.housekeeper.wake();
}
