// This is the leader's main loop. It adopts or restores the tasks, runs an Attempt, and after a failure
// restarts or fails the job. Each start and each counted failure is in the log before it takes effect.
import { isOutputCommitted } from '../../../storage/log/queries.js';
import type { Outcome } from '../../../storage/log/record.js';
import { replacesRestorePoint } from '../../../storage/log/start-request.js';
import type { Failure } from '../../../support/failure.js';
import { describeOlder } from '../checkpoints/restore-source.js';
import {
  openRestoreSource,
  refToRestorePoint,
  restore,
  type PrefetchedRestore,
  type Restored,
} from '../checkpoints/restore.js';
import { rejectRequests, serveWithoutTasks } from '../checkpoints/savepoint-requests.js';
import { JobFailedError, type RunContext } from '../context.js';
import { mayAdopt } from '../decide/adoption.js';
import { stopsWithoutTasks, type Request } from '../decide/requests.js';
import { enter } from '../progress.js';
import { prepareAdoption } from './adopt.js';
import { Attempt } from './attempt.js';
import { awaitRestart, exemptFromRestartCount, applyRestartStrategy, recordFailure } from './failures.js';

/** What one attempt passes to the next. */
interface PreviousAttempt {
  /** The highest checkpoint id that has been assigned. */
  readonly lastCheckpointId: number;
  readonly prefetched?: PrefetchedRestore;
}

/** Returns once the log holds the job's outcome, which an earlier leader may have recorded. */
export async function runJob(context: RunContext): Promise<Outcome> {
  const { log, requests } = context;
  let previous = mayAdopt(log.state) ? await adopt(context) : { lastCheckpointId: 0 };
  while (log.state.outcome === undefined) {
    const { lastCheckpointId, prefetched } = previous;
    previous = { lastCheckpointId };
    const stop = requests.at('waiting').find(stopsWithoutTasks);
    if (stop) {
      await serveWithoutTasks(context, stop, lastCheckpointId);
      continue;
    }
    const restored = await prepare(context, lastCheckpointId, stopsWithoutTasks, async (interruptible) => {
      await awaitRestart(interruptible);
      context.connectors.open();
      return restore(interruptible, lastCheckpointId, prefetched);
    });
    if (restored) previous = await runAttempt(context, restored);
    await closeConnectors(context);
  }
  return log.state.outcome;
}

async function adopt(context: RunContext): Promise<PreviousAttempt> {
  const isHalt = ({ stop }: Request): boolean => stop === 'halt';
  context.connectors.open();
  const isReady =
    !context.requests.all.some(isHalt) &&
    (await prepare(context, 0, isHalt, (interruptible) => prepareAdoption(interruptible).then(() => true)));
  if (!isReady) context.taskManagers.cancelAllTasks();
  const previous = isReady ? await runAttempt(context, undefined) : { lastCheckpointId: 0 };
  await closeConnectors(context);
  return previous;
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
  context: RunContext,
  abandonedThrough: number,
  interrupts: (request: Request) => boolean,
  work: (context: RunContext) => Promise<T>,
): Promise<T | undefined> {
  const { requests } = context;
  const interruption = new AbortController();
  const signal = AbortSignal.any([context.signal, interruption.signal]);
  const stopListening = requests.listen(() => {
    if (requests.at('waiting').some(interrupts)) interruption.abort();
  });
  try {
    return await work({ ...context, signal });
  } catch (error) {
    if (error instanceof JobFailedError) {
      const { failure } = error;
      if (!exemptFromRestartCount(context, failure))
        await recordFailure(context, {
          failure,
          tally: applyRestartStrategy(context, failure),
          abandonedThrough,
        });
    } else if (error === interruption.signal.reason) context.onObstacle(undefined);
    else throw error;
    return undefined;
  } finally {
    stopListening();
  }
}

/** If `restored` is undefined, the attempt adopts the tasks that are running. */
async function runAttempt(context: RunContext, restored: Restored | undefined): Promise<PreviousAttempt> {
  const { log, store, requests, progress, clock } = context;
  const attempt = new Attempt(context, restored);
  const result = await attempt.run();
  const { lastCheckpointId } = attempt;
  const unserved = requests.at('scheduled');

  if (result.kind === 'failed') {
    const { failure } = result;
    const hitDamagedState =
      failure.kind === 'state' && progress.state !== 'running' && !replacesRestorePoint(log.state.request);
    const older = hitDamagedState ? describeOlder(store, log.state) : '';
    const message = failure.message.includes(older) ? failure.message : `${failure.message} ${older}`;
    const prefetched = await recover(context, { ...failure, message }, lastCheckpointId);
    // A handover continues from the restore point. Otherwise a job that keeps failing would reject the spec
    // that fixes it.
    requests.move(unserved.filter(isHandover), 'waiting');
    const rejected = unserved.filter((request) => !isHandover(request));
    await rejectRequests(context, rejected, `The job failed meanwhile. ${failure.message}`);
    return { lastCheckpointId, prefetched };
  }
  requests.move(unserved, 'waiting');
  if (result.kind === 'finished') await log.append({ type: 'finished' });
  if (result.kind === 'moved' && progress.state === 'running') enter(progress, 'restarting', clock.now());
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
  context: RunContext,
  failure: Failure,
  abandonedThrough: number,
): Promise<PrefetchedRestore | undefined> {
  const { log, clock } = context;
  const failureCount = applyRestartStrategy(context, failure);
  const counted = { failure, tally: failureCount, abandonedThrough };
  if (
    !failureCount ||
    failureCount.restartAt > clock.now() ||
    !isOutputCommitted(log.state) ||
    log.state.request
  ) {
    await recordFailure(context, counted);
    return undefined;
  }
  const source = openRestoreSource(context);
  // `restore` handles the error, unless a stop comes first.
  source.catch(() => undefined);
  const attempt = await recordFailure(context, { ...counted, begins: { from: refToRestorePoint(context) } });
  return { attempt, source };
}
