// Searches a table's snapshots for a commit, when the table's properties cannot tell whether it was applied.
import { StateError } from '../../support/errors.js';
import { itemAt } from '../../support/lists.js';
import { readManifestList } from './manifests/manifest-list.js';
import {
  checkpointOf,
  COMMIT_ID,
  commitIdOf,
  committedThrough,
  markerProperty,
  preparedAfter,
  type Commit,
} from './marker.js';
import type { TableFiles } from './table/files.js';
import type { Snapshot } from './table/metadata.js';
import type { Table } from './table/table.js';

/**
 * Returns whether a snapshot holds the commit. `table` must have been loaded with all its snapshots. A
 * snapshot that was rolled back counts too, since committing its rows again would undo the rollback.
 */
export async function isInHistory(
  table: Table,
  commit: Commit,
  files: TableFiles,
  warn: (message: string) => void,
): Promise<boolean> {
  const { checkpointId } = commit;
  const { path } = itemAt(commit.manifests, 0);
  const afterSequence = preparedAfter(commit);
  const later = table.snapshots.filter((snapshot) => snapshot['sequence-number'] > afterSequence);

  for (const snapshot of later.filter((snapshot) => checkpointOf(snapshot, commit) === checkpointId)) {
    if (await holds(table, snapshot, commit, files)) return true;
  }
  const sequences = new Set(later.map((snapshot) => snapshot['sequence-number']));
  if (sequences.size === table.lastSequence - afterSequence) return false;

  const hasCommittedSince = later.some((snapshot) => (checkpointOf(snapshot, commit) ?? 0) > checkpointId);
  if (hasCommittedSince || (committedThrough(table, commit) ?? -1) >= checkpointId) {
    warn(
      `icebergSink takes checkpoint ${checkpointId} as committed to ${table.name} by its id alone, because ` +
        'snapshots have expired since. If another copy of this storage path has also written to the table, ' +
        `check that the table has the rows of the files in ${path}.`,
    );
    return true;
  }
  throw new StateError(
    `icebergSink: it cannot be known whether checkpoint ${checkpointId} was committed to ${table.name}: snapshots ` +
      `have expired since, and the table has no property ${markerProperty(commit)}. Look for the rows of ` +
      `the files in ${path}. Set the property to ${checkpointId} if the table has them, ` +
      'or to 0 if not, and start the job again.',
  );
}

async function holds(table: Table, snapshot: Snapshot, commit: Commit, files: TableFiles): Promise<boolean> {
  const commitId = snapshot.summary[COMMIT_ID];
  if (commitId !== undefined) return commitId === commitIdOf(commit);
  // Release 0.1.0 set no commit id.
  const { path } = itemAt(commit.manifests, 0);
  return (await readManifestList(table, snapshot, files)).some(({ manifest_path }) => manifest_path === path);
}
