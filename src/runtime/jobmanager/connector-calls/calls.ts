// While a job runs, its JobManager calls a connector's code to list splits and to commit output. Each call is
// a retry scope, has a time limit, and is reported as a stall if it is slow.
import type { ConnectorContext } from '../../../api/connector.js';
import type { Source, Split } from '../../../api/source.js';
import { connectorAccess } from '../../../config/settings.js';
import type { PlannedStep } from '../../../graph/plan.js';
import { STAGING_FOLDER } from '../../../storage/layout.js';
import { isOutputCommitted } from '../../../storage/log/queries.js';
import { retry } from '../../../storage/retry.js';
import type { SavedStep } from '../../../storage/snapshot/metadata.js';
import { InputError, invariant, OutageError } from '../../../support/errors.js';
import { runInRetryScope, Waits } from '../../../support/retry/scope.js';
import { checkPositions, checkSplitIds } from '../../control/splits.js';
import { describeWait, STALL_MS_MIN, STALL_WARNING_MS } from '../../control/stalls.js';
import { labelOf, toJobFailure } from '../../loader/job-failure.js';
import { runAs } from '../../operators/code-origin.js';
import { fromEncodedValue } from '../../values/codec.js';
import { JobFailedError, type RunContext } from '../context.js';
import { interleave, splitsIn } from '../decide/assignment.js';
import type { DueCommit } from '../decide/snapshot-content.js';

const CALL_MINUTES_MAX = 10;
const WARNING_INTERVAL_MS = 60_000;
const POLL_MS = 500;

export function listSplits(
  context: RunContext,
  step: PlannedStep,
  source: Source<unknown>,
  saved: SavedStep | undefined,
): Promise<readonly Split<unknown>[]> {
  return callConnector(context, step, 'splits()', async () => {
    const splits = await source.splits({
      ...contextOf(context, step),
      signal: context.connectors.ended,
      restored: saved && savedSplits(saved),
    });
    checkSplitIds(splits, 'splits()');
    checkPositions(splits);
    return splits;
  });
}

/** Commits what one sink prepared at one checkpoint. `jobId` is that of the job which prepared the output. */
export function commitOutput(
  context: RunContext,
  { step: saved, checkpointId, items }: DueCommit,
  jobId: string,
): Promise<void> {
  const step = context.job.plan.steps.find(({ uid }) => uid === saved.uid);
  invariant(step?.operation.kind === 'sink', `the step ${saved.uid} has pending output but is no sink`);
  const { sink } = step.operation;
  return callConnector(context, step, 'commit()', async () => {
    const pending = items.flatMap((encoded) => fromEncodedValue(encoded) as unknown[]);
    const committer = context.connectors.committerOf(step, sink, contextOf(context, step));
    if (pending.length > 0) await committer.commit(pending, { jobId, checkpointId });
  });
}

function contextOf(
  { log, launch, logger }: RunContext,
  { uid, name, parallelism }: PlannedStep,
): ConnectorContext {
  const warn = (message: string): void => logger.warn(`Step "${name}": ${message}`);
  return { jobId: log.state.jobId, uid, parallelism, warn, ...connectorAccess(launch.settings.storage) };
}

function savedSplits({ states, subtasks }: SavedStep): Split<unknown>[] | undefined {
  if (!states.some(({ kind }) => kind === 'splits')) return undefined;
  return interleave(subtasks.map(splitsIn));
}

/**
 * Retries after an outage or an InputError, such as a missing bucket, and shows it as an obstacle. Any other
 * error fails the job.
 */
function callConnector<T>(
  context: RunContext,
  step: PlannedStep,
  hook: string,
  call: () => Promise<T>,
): Promise<T> {
  const signal = AbortSignal.any([context.signal, context.connectors.failed]);
  const attempt = (): Promise<T> =>
    watchCall({ ...context, signal }, step, hook, call).catch((error: unknown) => {
      signal.throwIfAborted();
      const failure = toJobFailure(error, step);
      if (failure.outage) throw new OutageError(failure.message, failure);
      throw failure.kind === 'input' ? new InputError(failure.message) : new JobFailedError(failure);
    });
  return retry(
    { ...context, signal },
    attempt,
    (error) => error instanceof InputError || error instanceof OutageError,
  );
}

/**
 * Logs a slow call, and abandons it when the signal aborts or its time is up. Time spent in an outage does
 * not count.
 */
async function watchCall<T>(
  context: RunContext,
  step: PlannedStep,
  hook: string,
  call: () => Promise<T>,
): Promise<T> {
  const { clock, signal, logger, progress } = context;
  const startedAt = clock.now();
  const describe = (): string => describeWait(labelOf(step), hook, clock.now() - startedAt);
  const warn = (): void => {
    logger.warn(describe());
    cancelWarning = clock.after(WARNING_INTERVAL_MS, warn);
  };
  let cancelWarning = clock.after(STALL_WARNING_MS, warn);

  let abandon: (reason: unknown) => void = () => undefined;
  const abandoned = new Promise<never>((_, reject) => (abandon = reject));
  const waits = new Waits(clock);
  let spentMs = 0;
  const poll = (): void => {
    const { outage } = waits;
    progress.outages.record(waits, outage, clock.now());
    progress.outages.log(logger, clock.now());
    if (!outage) spentMs += POLL_MS;
    if (spentMs >= CALL_MINUTES_MAX * 60_000)
      abandon(new Error(`${hook} did not return within ${CALL_MINUTES_MAX} minutes.`));
    cancelPoll = clock.after(POLL_MS, poll);
  };
  let cancelPoll = clock.after(POLL_MS, poll);
  const onAbort = (): void => {
    const isLong = clock.now() - startedAt >= STALL_MS_MIN;
    if (isLong && !context.connectors.failed.aborted) logger.warn(`${describe()} It is abandoned.`);
    abandon(signal.reason);
  };
  signal.addEventListener('abort', onAbort);
  const forget = progress.stalls.watchCall(step, hook, startedAt);
  const ended = new AbortController();
  try {
    const called = runInRetryScope({ signal: ended.signal, waits }, () => runAs(step, call));
    const result = await Promise.race([abandoned, called]);
    // A rejection that the call did not await is reported a turn later, and means that the call has failed.
    await Promise.race([abandoned, context.connectors.nextTurn()]);
    return result;
  } finally {
    forget();
    cancelWarning();
    cancelPoll();
    ended.abort();
    progress.outages.record(waits, undefined, clock.now());
    signal.removeEventListener('abort', onAbort);
  }
}

/**
 * Cleans up the sinks of a job whose outcome is in the log. Never rejects. A sink removes the leftovers of
 * earlier attempts when it is opened, but no sink is opened after the job's last attempt.
 */
export async function cleanUpSinks(context: RunContext): Promise<void> {
  const { log, job, store, logger, signal } = context;
  // Output that a completed checkpoint has not committed would be mistaken for a leftover.
  if (!isOutputCommitted(log.state)) return;
  // An attempt has the number of the record that began it, so a successor's attempts are higher.
  const details = { lastAttempt: log.newest.number, stagingPath: store.pathOf(STAGING_FOLDER), signal };
  const cleanings = job.plan.steps.map(async (step) => {
    if (step.operation.kind !== 'sink') return;
    const { sink } = step.operation;
    try {
      await runAs(step, async () => sink.cleanUp?.({ ...contextOf(context, step), ...details }));
    } catch (error) {
      // A job that has failed has most likely reported the same error already.
      const level = log.state.outcome === 'failed' || signal.aborted ? 'debug' : 'warn';
      logger[level](`While cleaning up: ${toJobFailure(error, step).message}`);
    }
  });
  await Promise.all(cleanings);
}
