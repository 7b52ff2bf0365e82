// The order here is what makes output exactly-once. A crash before the append leaves files that
// nothing names. A crash after it leaves an unsettled checkpoint, which the next restore settles.
import { checkpointFolder } from '../../storage/layout.js';
import { isSettled } from '../../storage/log/fold.js';
import { supersededByNext } from '../../storage/retention/policy.js';
import { retry } from '../../storage/retry.js';
import { writeSnapshot } from '../../storage/snapshot/files.js';
import type { SnapshotMetadata } from '../../storage/snapshot/metadata.js';
import { commitOutput } from './connector-calls.js';
import type { TakenCheckpoint } from './decide/coordinator.js';
import { describeCheckpoint, dueCommits } from './decide/snapshot-content.js';
import type { Term } from './term.js';

export async function completeCheckpoint(term: Term, checkpoint: TakenCheckpoint): Promise<void> {
  const { log, store, clock, settings } = term;
  const metadata = describeCheckpoint(term.job, log.state.jobId, checkpoint);
  const folder = checkpointFolder(checkpoint.id);
  const size = await retry(term, () => writeSnapshot(store, folder, metadata));

  await log.append({
    type: 'checkpoint',
    snapshot: { kind: 'checkpoint', id: checkpoint.id, folder, time: clock.now(), size },
    hasPendingOutput: dueCommits(metadata, log.state.settledThrough).length > 0,
    dropped: supersededByNext(log.state, settings.checkpoints.retain),
  });
  await settle(term, metadata);
  void term.sweeper.sweep();
}

/**
 * Does what the restore point still owes the outside world, and records that. From then on nobody
 * commits it again, so readers are free to move or delete the output.
 */
export async function settle(term: Term, restorePoint: SnapshotMetadata): Promise<void> {
  const { log } = term;
  if (isSettled(log.state)) return;
  for (const commit of dueCommits(restorePoint, log.state.settledThrough)) await commitOutput(term, commit);
  await log.append({ type: 'settled', checkpointId: restorePoint.checkpointId });
}
