// How a table shows which checkpoints it holds. Both marks are set in the commit that adds the data.
// The one in the snapshot's summary ties it to its checkpoint; the table property outlives that snapshot.
import type { ConnectorContext } from '../../api/connector.js';
import type { CommitContext } from '../../api/sink.js';
import type { Table } from './table/table.js';

type Writer = Pick<ConnectorContext, 'jobId' | 'uid'>;
export type Checkpoint = Pick<CommitContext, 'jobId' | 'uid' | 'checkpointId'>;

const JOB_ID = 'streamjob.job-id';
const UID = 'streamjob.uid';
const CHECKPOINT_ID = 'streamjob.checkpoint-id';

export function summaryMarker({ jobId, uid, checkpointId }: Checkpoint): Record<string, string> {
  return { [JOB_ID]: jobId, [UID]: uid, [CHECKPOINT_ID]: String(checkpointId) };
}

export function markerProperty({ jobId, uid }: Writer): string {
  return `streamjob.committed.${jobId}.${uid}`;
}

/** Checkpoints are committed in order and their ids only rise, so the newest speaks for all before it. */
export function committedThrough(table: Table, writer: Writer): number | undefined {
  const name = markerProperty(writer);
  const text = table.property(name);
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text)) return Number(text);
  throw table.unusable(`its property ${name} is "${text}", but must be the id of a checkpoint.`);
}

/**
 * For a table without the property, loaded with all its snapshots. One that was rolled back counts too,
 * since committing it again would undo the rollback. Gives undefined if the telling snapshot may have expired.
 */
export function historyHolds(
  table: Table,
  checkpoint: Checkpoint,
  afterSequence: number,
): boolean | undefined {
  const later = table.snapshots.filter((snapshot) => snapshot['sequence-number'] > afterSequence);
  const isMarked = later.some(
    ({ summary }) =>
      summary[JOB_ID] === checkpoint.jobId &&
      summary[UID] === checkpoint.uid &&
      Number(summary[CHECKPOINT_ID]) >= checkpoint.checkpointId,
  );
  if (isMarked) return true;
  const hasNoGap =
    new Set(later.map((snapshot) => snapshot['sequence-number'])).size === table.lastSequence - afterSequence;
  return hasNoGap ? false : undefined;
}
