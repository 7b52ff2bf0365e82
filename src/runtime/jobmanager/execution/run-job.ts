// This is the leader's main loop. It adopts or restores the tasks, runs an Attempt, and after a failure
// restarts or fails the job. Each start and each counted failure is in the log before it takes effect.
import { isSettled } from '../../../storage/log/queries.js';
import type { Outcome } from '../../../storage/log/record.js';
import { leavesRestorePoint } from '../../../storage/log/start-request.js';
import type { Failure } from '../../../support/failure.js';
import { prepareAdoption } from './adopt.js';
import { Attempt } from './attempt.js';
import { mayAdopt } from '../decide/adoption.js';
import { stopsWithoutTasks, type Request } from '../decide/requests.js';
import { awaitRestart, excuse, judge, recordFailure } from './failures.js';
import { describeOlder } from '../checkpoints/restore-source.js';
import { enter } from '../progress.js';
import {
  openOrigin,
  refToRestorePoint,
  restore,
  type HeadStart,
  type Restored,
} from '../checkpoints/restore.js';
import { refuse, serveWithoutTasks } from '../checkpoints/savepoint-requests.js';
import { JobFailedError, type RunContext } from '../context.js';

/** What one attempt passes to the next. */
interface PreviousAttempt {
  /** The highest checkpoint id that has been assigned. */
  readonly lastCheckpointId: number;
  readonly headStart?: HeadStart;
}

/** Returns once the log holds the job's outcome, which an earlier leader may have recorded. */
export async function runJob(term: RunContext): Promise<Outcome> {
  const { log, requests } = term;
  let legacy = mayAdopt(log.state) ? await adopt(term) : { lastCheckpointId: 0 };
  while (log.state.outcome === undefined) {
    const { lastCheckpointId, headStart } = legacy;
    legacy = { lastCheckpointId };
    const stop = requests.at('waiting').find(stopsWithoutTasks);
    if (stop) {
      await serveWithoutTasks(term, stop, lastCheckpointId);
      continue;
    }
    const restored = await prepare(term, lastCheckpointId, stopsWithoutTasks, async (interruptible) => {
      await awaitRestart(interruptible);
      term.connectors.open();
      return restore(interruptible, lastCheckpointId, headStart);
    });
    if (restored) legacy = await runAttempt(term, restored);
    await closeConnectors(term);
  }
  return log.state.outcome;
}

async function adopt(term: RunContext): Promise<PreviousAttempt> {
  const isHalt = ({ stop }: Request): boolean => stop === 'halt';
  term.connectors.open();
  const isReady =
    !term.requests.all.some(isHalt) &&
    (await prepare(term, 0, isHalt, (interruptible) => prepareAdoption(interruptible).then(() => true)));
  if (!isReady) term.workers.cancelAllTasks();
  const legacy = isReady ? await runAttempt(term, undefined) : { lastCheckpointId: 0 };
  await closeConnectors(term);
  return legacy;
}

/** Closes the connectors, and logs a stray error that came after the attempt's result was decided. */
async function closeConnectors({ connectors, progress, logger }: RunContext): Promise<void> {
  const stray = await connectors.close();
  if (stray && stray.message !== progress.failure?.message) logger.warn(stray.message);
}

/**
 * Runs the work that precedes an attempt. Returns undefined if it fails the job, or if a request interrupts
 * it.
 */
async function prepare<T>(
  term: RunContext,
  abandonedThrough: number,
  interrupts: (request: Request) => boolean,
  work: (term: RunContext) => Promise<T>,
): Promise<T | undefined> {
  const { requests } = term;
  const interruption = new AbortController();
  const signal = AbortSignal.any([term.signal, interruption.signal]);
  const stopListening = requests.listen(() => {
    if (requests.at('waiting').some(interrupts)) interruption.abort();
  });
  try {
    return await work({ ...term, signal });
  } catch (error) {
    if (error instanceof JobFailedError) {
      const { failure } = error;
      if (!excuse(term, failure))
        await recordFailure(term, { failure, tally: judge(term, failure), abandonedThrough });
    } else if (error === interruption.signal.reason) term.onObstacle(undefined);
    else throw error;
    return undefined;
  } finally {
    stopListening();
  }
}

/** If `restored` is undefined, the attempt adopts the tasks that are running. */
async function runAttempt(term: RunContext, restored: Restored | undefined): Promise<PreviousAttempt> {
  const { log, store, requests, progress, clock } = term;
  const attempt = new Attempt(term, restored);
  const ending = await attempt.run();
  const { lastCheckpointId } = attempt;
  const unanswered = requests.at('withTasks');

  if (ending.kind === 'failed') {
    const { failure } = ending;
    const metDamage =
      failure.kind === 'state' && progress.state !== 'running' && !leavesRestorePoint(log.state.request);
    const older = metDamage ? describeOlder(store, log.state) : '';
    const message = failure.message.includes(older) ? failure.message : `${failure.message} ${older}`;
    const headStart = await recover(term, { ...failure, message }, lastCheckpointId);
    // A handover continues from the restore point. Otherwise a job that keeps failing would reject the spec
    // that fixes it.
    requests.move(unanswered.filter(isHandover), 'waiting');
    const refused = unanswered.filter((request) => !isHandover(request));
    await refuse(term, refused, `The job failed meanwhile. ${failure.message}`);
    return { lastCheckpointId, headStart };
  }
  requests.move(unanswered, 'waiting');
  if (ending.kind === 'finished') await log.append({ type: 'finished' });
  if (ending.kind === 'moved' && progress.state === 'running') enter(progress, 'restarting', clock.now());
  return { lastCheckpointId };
}

function isHandover(request: Request): boolean {
  return request.handsOver === true && stopsWithoutTasks(request);
}

/**
 * Records a failure. A restart with no delay reads the snapshot meanwhile, so it waits for one append and no
 * other call to the store.
 */
async function recover(
  term: RunContext,
  failure: Failure,
  abandonedThrough: number,
): Promise<HeadStart | undefined> {
  const { log, clock } = term;
  const tally = judge(term, failure);
  const counted = { failure, tally, abandonedThrough };
  if (!tally || tally.restartAt > clock.now() || !isSettled(log.state) || log.state.request) {
    await recordFailure(term, counted);
    return undefined;
  }
  const origin = openOrigin(term);
  // `restore` handles the error, unless a stop comes first.
  origin.catch(() => undefined);
  const attempt = await recordFailure(term, { ...counted, begins: { from: refToRestorePoint(term) } });
  return { attempt, origin };
}
