// A restore turns the log's state into tasks that are ready to be deployed. It first commits the output of an
// unsettled checkpoint, which finishes a completion that a crash interrupted.
import type { Split } from '../../../api/source.js';
import type { SnapshotRef } from '../../../rest/job-status.js';
import { isSettled, restorePointOf, savepointOf } from '../../../storage/log/queries.js';
import { retry } from '../../../storage/retry.js';
import { StateError } from '../../../support/errors.js';
import { toFailure } from '../../../support/failure.js';
import { requestOf } from '../../leader/start-request.js';
import { commitOutput, listSplits } from '../connector-calls.js';
import { assignTasks, type Assignment, type OpenedSnapshot } from '../decide/assignment.js';
import { withKeysAccepted, withoutWatermarks } from '../decide/progress-share.js';
import { restoreWarnings } from '../decide/restore-warnings.js';
import { dueCommits } from '../decide/snapshot-content.js';
import { canCommit, heldIn, stateIncompatibilities, withoutUnfitState } from '../decide/state-check.js';
import { findOrigin, type Origin } from './restore-source.js';
import { refTo } from '../../leader/logged-status.js';
import { JobFailedError, type RunContext } from '../context.js';

export interface Restored {
  readonly attempt: number;
  readonly tasks: readonly Assignment[];
}

/**
 * A restore that began early: the failure's own record has begun the attempt, and the snapshot was read
 * during that append.
 */
export interface HeadStart {
  readonly attempt: number;
  readonly origin: Promise<Origin>;
}

/** Returns undefined if committing the pending output has completed a stop, so that no task is to run. */
export async function restore(
  term: RunContext,
  abandonedThrough: number,
  headStart?: HeadStart,
): Promise<Restored | undefined> {
  const { job, log, logger } = term;
  const origin = await (headStart ? unlessAborted(headStart.origin, term.signal) : openOrigin(term));
  // This must come before any sink opens, since a sink then discards what earlier attempts left.
  await commitWhatIsOwed(term, origin);
  if (log.state.outcome !== undefined) {
    term.housekeeper.holdOff(0);
    return undefined;
  }
  const snapshot = origin.snapshot && asRequested(term, origin, origin.snapshot);

  const splits = new Map<number, readonly Split<unknown>[]>();
  for (const step of job.plan.steps) {
    if (step.operation.kind !== 'source') continue;
    const saved = snapshot?.metadata.steps.find(({ uid }) => uid === step.uid);
    splits.set(step.id, await listSplits(term, step, step.operation.source, saved));
  }

  const from = refToOrigin(term, origin);
  const attempt = headStart?.attempt ?? (await log.append({ type: 'restore', from, abandonedThrough }));
  if (from) term.progress.checkpoints.noteRestore(term.clock.now());
  if (from) logger.info(`Going on from ${from.path}`);
  else if (log.state.restorePoint !== undefined) logger.info('Starting with no state, as was asked');
  return { attempt, tasks: assignTasks(job.plan, splits, snapshot) };
}

/** Commits the restore point's output, if that is still pending. */
export async function settle(term: RunContext): Promise<void> {
  if (!isSettled(term.log.state))
    await commitWhatIsOwed(term, { ...(await openOrigin(term)), requested: false });
}

export function refToRestorePoint({ store, log: { state } }: RunContext): SnapshotRef | undefined {
  return refTo(store, savepointOf(state, state.restorePoint) ?? restorePointOf(state));
}

export async function openOrigin(term: RunContext): Promise<Origin> {
  try {
    return await retry(term, () => findOrigin(term, term.job, term.log.state, requestOf(term.launch)));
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

async function commitWhatIsOwed(term: RunContext, { unsettled, requested, snapshot }: Origin): Promise<void> {
  const { log, logger } = term;
  const { restorePoint } = log.state;
  if (restorePoint !== undefined && !isSettled(log.state)) {
    if (unsettled) await commitPending(term, unsettled);
    else logger.warn(`Checkpoint ${restorePoint} is damaged, so its output may not all be committed`);
    await log.append({ type: 'settled', checkpointId: restorePoint });
  }
  if (requested && snapshot) await commitPending(term, snapshot);
}

async function commitPending(term: RunContext, { path, metadata }: OpenedSnapshot): Promise<void> {
  for (const commit of dueCommits(metadata, 0)) {
    if (canCommit(term.job, commit.step)) await commitOutput(term, commit, metadata.jobId);
    else term.logger.warn(`Dropping the uncommitted output of the step "${commit.step.name}" in ${path}`);
  }
}

/** Applies the `restore` settings to the snapshot, and warns of its assumptions that no longer hold. */
function asRequested(
  { job, logger }: RunContext,
  origin: Origin,
  { path, metadata }: OpenedSnapshot,
): OpenedSnapshot {
  if (origin.dropState) {
    for (const misfit of stateIncompatibilities(job, heldIn(metadata)))
      logger.warn(`Dropping state of ${path}. ${misfit}`);
    metadata = withKeysAccepted(withoutUnfitState(job, metadata), job.plan.codeDigest);
  }
  if (origin.resetWatermarks) {
    logger.warn(`Resetting the watermarks of ${path}. A window that has closed can fire again.`);
    metadata = withoutWatermarks(metadata);
  }
  for (const warning of restoreWarnings(job.plan, metadata)) logger.warn(warning);
  return { path, metadata };
}

function refToOrigin(term: RunContext, { snapshot, requested }: Origin): SnapshotRef | undefined {
  if (!snapshot) return undefined;
  const { checkpointId: id, time } = snapshot.metadata;
  if (requested) return { id, path: snapshot.path, time };
  return refToRestorePoint(term);
}
