// A restore turns the log's state into tasks that are ready to be deployed. It first commits the output of an
// unsettled checkpoint, which finishes a completion that a crash interrupted.
import type { Split } from '../../../api/source.js';
import type { SnapshotRef } from '../../../rest/job-status.js';
import { isOutputCommitted, restorePointOf, savepointOf } from '../../../storage/log/queries.js';
import { retry } from '../../../storage/retry.js';
import { StateError } from '../../../support/errors.js';
import { toFailure } from '../../../support/failure.js';
import { refTo } from '../../leader/logged-status.js';
import { startRequestOf } from '../../leader/start-request.js';
import { commitOutput, listSplits } from '../connector-calls/calls.js';
import { JobFailedError, type RunContext } from '../context.js';
import { assignTasks, type Assignment, type OpenedSnapshot } from '../decide/assignment.js';
import { withKeysAccepted, withoutWatermarks } from '../decide/progress-share.js';
import { restoreWarnings } from '../decide/restore-warnings.js';
import { dueCommits } from '../decide/snapshot-content.js';
import {
  canCommit,
  statesHeldIn,
  stateIncompatibilities,
  withoutIncompatibleState,
} from '../decide/state-check.js';
import { findRestoreSource, type RestoreSource } from './restore-source.js';

export interface Restored {
  readonly attempt: number;
  readonly tasks: readonly Assignment[];
}

/**
 * A restore that began early: the failure's own record has begun the attempt, and the snapshot was read
 * during that append.
 */
export interface PrefetchedRestore {
  readonly attempt: number;
  readonly source: Promise<RestoreSource>;
}

/** Returns undefined if committing the pending output has completed a stop, so that no task is to run. */
export async function restore(
  context: RunContext,
  abandonedThrough: number,
  prefetched?: PrefetchedRestore,
): Promise<Restored | undefined> {
  const { job, log, logger } = context;
  const source = await (prefetched
    ? unlessAborted(prefetched.source, context.signal)
    : openRestoreSource(context));
  // This must come before any sink opens, since a sink then discards what earlier attempts left.
  await commitUnsettled(context, source);
  if (log.state.outcome !== undefined) {
    context.maintenance.postpone(0);
    return undefined;
  }
  const snapshot = source.snapshot && asRequested(context, source, source.snapshot);

  const splits = new Map<number, readonly Split<unknown>[]>();
  for (const step of job.plan.steps) {
    if (step.operation.kind !== 'source') continue;
    const saved = snapshot?.metadata.steps.find(({ uid }) => uid === step.uid);
    splits.set(step.id, await listSplits(context, step, step.operation.source, saved));
  }

  const from = refToRestoreSource(context, source);
  const attempt = prefetched?.attempt ?? (await log.append({ type: 'restore', from, abandonedThrough }));
  if (from) context.progress.checkpoints.recordRestore(context.clock.now());
  if (from) logger.info(`Restoring from ${from.path}`);
  else if (log.state.restorePoint !== undefined) logger.info('Starting with no state, as requested');
  return { attempt, tasks: assignTasks(job.plan, splits, snapshot) };
}

/** Commits the restore point's output, if that is still pending. */
export async function commitRestorePoint(context: RunContext): Promise<void> {
  if (!isOutputCommitted(context.log.state))
    await commitUnsettled(context, { ...(await openRestoreSource(context)), requested: false });
}

export function refToRestorePoint({ store, log: { state } }: RunContext): SnapshotRef | undefined {
  return refTo(store, savepointOf(state, state.restorePoint) ?? restorePointOf(state));
}

export async function openRestoreSource(context: RunContext): Promise<RestoreSource> {
  try {
    return await retry(context, () =>
      findRestoreSource(context, context.job, context.log.state, startRequestOf(context.launch)),
    );
  } catch (error) {
    // A successor may have dropped the snapshot. The fence then keeps this failure out of the log.
    throw error instanceof StateError ? new JobFailedError(toFailure(error)) : error;
  }
}

function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abandon = (): void => reject(signal.reason);
    signal.addEventListener('abort', abandon);
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abandon));
  });
}

async function commitUnsettled(
  context: RunContext,
  { unsettled, requested, snapshot }: RestoreSource,
): Promise<void> {
  const { log, logger } = context;
  const { restorePoint } = log.state;
  if (restorePoint !== undefined && !isOutputCommitted(log.state)) {
    if (unsettled) await commitPending(context, unsettled);
    else logger.warn(`Checkpoint ${restorePoint} is damaged, so its output may not all be committed`);
    await log.append({ type: 'settled', checkpointId: restorePoint });
  }
  if (requested && snapshot) await commitPending(context, snapshot);
}

async function commitPending(context: RunContext, { path, metadata }: OpenedSnapshot): Promise<void> {
  for (const commit of dueCommits(metadata, 0)) {
    if (canCommit(context.job, commit.step)) await commitOutput(context, commit, metadata.jobId);
    else context.logger.warn(`Dropping the uncommitted output of the step "${commit.step.name}" in ${path}`);
  }
}

/** Applies the `restore` settings to the snapshot, and warns of its assumptions that no longer hold. */
function asRequested(
  { job, logger }: RunContext,
  source: RestoreSource,
  { path, metadata }: OpenedSnapshot,
): OpenedSnapshot {
  if (source.dropState) {
    for (const incompatibility of stateIncompatibilities(job, statesHeldIn(metadata)))
      logger.warn(`Dropping state of ${path}. ${incompatibility}`);
    metadata = withKeysAccepted(withoutIncompatibleState(job, metadata), job.plan.codeDigest);
  }
  if (source.resetWatermarks) {
    logger.warn(`Resetting the watermarks of ${path}. A window that has closed can fire again.`);
    metadata = withoutWatermarks(metadata);
  }
  for (const warning of restoreWarnings(job.plan, metadata)) logger.warn(warning);
  return { path, metadata };
}

function refToRestoreSource(
  context: RunContext,
  { snapshot, requested }: RestoreSource,
): SnapshotRef | undefined {
  if (!snapshot) return undefined;
  const { checkpointId: id, time } = snapshot.metadata;
  if (requested) return { id, path: snapshot.path, time };
  return refToRestorePoint(context);
}
