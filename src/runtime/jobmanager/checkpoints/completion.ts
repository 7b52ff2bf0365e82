// Completes a checkpoint that every task has acknowledged: writes `_metadata`, appends the checkpoint to the
// log, commits the sinks' output, and records in the log that the checkpoint is settled.
//
// That order is what makes output exactly-once. A crash before the append leaves files that nothing names. A
// crash after it leaves an unsettled checkpoint, whose output the next leader or restore commits
// (restore.ts).
import { checkpointFolder } from '../../../storage/layout.js';
import { retry } from '../../../storage/retry.js';
import { writeSnapshot } from '../../../storage/snapshot/files.js';
import { prepareOrder } from './savepoint-requests.js';
import { commitOutput } from '../connector-calls/calls.js';
import type { RunContext } from '../context.js';
import type { AcknowledgedCheckpoint } from '../decide/checkpoint-events.js';
import { withLowestWatermarks } from '../decide/progress-share.js';
import { describeCheckpoint, dueCommits } from '../decide/snapshot-content.js';

export interface StoredCheckpoint {
  readonly path: string;
  /** The checkpoint's size in bytes, including `_metadata`. */
  readonly size: number;
}

/**
 * Returns `overdue`, and appends nothing, if storage errors have delayed a checkpoint with pending output
 * beyond its timeout.
 */
export async function completeCheckpoint(
  context: RunContext,
  checkpoint: AcknowledgedCheckpoint,
): Promise<StoredCheckpoint | 'overdue'> {
  const { log, store, clock } = context;
  const { id, requests } = checkpoint;
  const described = describeCheckpoint(context.job, log.state.jobId, checkpoint, clock.now());
  const isAligned = context.launch.settings.checkpoints.mode !== 'at-least-once';
  const metadata = isAligned ? described : withLowestWatermarks(described);
  const folder = checkpointFolder(id);
  let tries = 0;
  const size = await retry(context, () => {
    tries++;
    return writeSnapshot(store, folder, metadata);
  });

  const commits = dueCommits(metadata, log.state.settledThrough);
  // Sinks keep pending output only until the timeout. If the checkpoint went into the log later, expired
  // output would be lost.
  const isLate = clock.now() > checkpoint.startedAt + log.state.policy.checkpoints.timeout;
  if (tries > 1 && isLate && commits.length > 0) return 'overdue';
  // This append completes the checkpoint. It fails if another leader has taken the fence, so only the
  // rightful leader reaches the commit.
  await log.append({
    type: 'checkpoint',
    snapshot: { id, folder, time: clock.now(), size },
    hasPendingOutput: commits.length > 0,
    order: requests.length > 0 ? await prepareOrder(context, requests) : undefined,
  });
  context.requests.remove(requests);
  context.progress.drained = metadata.drained;

  for (const commit of commits) await commitOutput(context, commit, metadata.jobId);
  // After this record nobody commits the output again, so readers are free to move or delete it.
  if (commits.length > 0) await log.append({ type: 'settled', checkpointId: id });
  context.maintenance.wake();
  return { path: store.pathOf(folder), size };
}
