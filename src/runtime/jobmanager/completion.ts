// The order here is what makes output exactly-once. A crash before the append leaves files that
// nothing names. A crash after it leaves an unsettled checkpoint, which the next restore settles.
import { checkpointFolder } from '../../storage/layout.js';
import { retry } from '../../storage/retry.js';
import { writeSnapshot } from '../../storage/snapshot/files.js';
import { commitOutput } from './connector-calls.js';
import type { TakenCheckpoint } from './decide/coordinator-events.js';
import { withLowestWatermarks } from './decide/progress-share.js';
import { describeCheckpoint, dueCommits } from './decide/snapshot-content.js';
import { prepareOrder } from './serve-requests.js';
import type { RunContext } from './term.js';

export interface Stored {
  readonly path: string;
  /** In bytes, with its `_metadata`. */
  readonly size: number;
}

/** Gives `overdue`, and appends nothing, if storage has held the checkpoint up beyond its timeout. */
export async function completeCheckpoint(
  term: RunContext,
  checkpoint: TakenCheckpoint,
): Promise<Stored | 'overdue'> {
  const { log, store, clock } = term;
  const { id, requests } = checkpoint;
  const described = describeCheckpoint(term.job, log.state.jobId, checkpoint, clock.now());
  const isAligned = term.launch.settings.checkpoints.mode !== 'at-least-once';
  const metadata = isAligned ? described : withLowestWatermarks(described);
  const folder = checkpointFolder(id);
  let tries = 0;
  const size = await retry(term, () => {
    tries++;
    return writeSnapshot(store, folder, metadata);
  });

  const commits = dueCommits(metadata, log.state.settledThrough);
  // Sinks keep their output for that long only. Once the checkpoint is in the log, expired output would be lost.
  const isLate = clock.now() > checkpoint.startedAt + log.state.policy.checkpoints.timeout;
  if (tries > 1 && isLate && commits.length > 0) return 'overdue';
  await log.append({
    type: 'checkpoint',
    snapshot: { id, folder, time: clock.now(), size },
    hasPendingOutput: commits.length > 0,
    order: requests.length > 0 ? await prepareOrder(term, requests) : undefined,
  });
  term.requests.remove(requests);
  term.progress.drained = metadata.drained;

  for (const commit of commits) await commitOutput(term, commit, metadata.jobId);
  // From this record on nobody commits it again, so readers are free to move or delete the output.
  if (commits.length > 0) await log.append({ type: 'settled', checkpointId: id });
  term.housekeeper.wake();
  return { path: store.pathOf(folder), size };
}
