// Removes the unfinished files that failures have left. The name of a metadata file does not identify its
// writer, so it is written under a draft name that does: a subtask uses a data file's name, and a commit its
// checkpoint id.
import type { ConnectorContext } from '../../api/connector.js';
import type { SinkContext } from '../../api/sink.js';
import { isS3Path } from '../../storage/stores/open.js';
import { messageOf } from '../../support/errors.js';
import { discardLeftovers } from '../file/leftovers.js';
import { prefixOf, type Leftovers } from '../file/part-names.js';
import { committedThrough, type Commit } from './marker.js';
import { TableFiles } from './table/files.js';
import type { Table } from './table/table.js';

export function draftNameOf(commit: Commit): string {
  return `${prefixOf(commit)}commit-${commit.checkpointId}`;
}

/** A leftover only takes up space, so a failure to remove one is only a warning. */
export async function discardUnfinishedFiles(
  table: Table,
  ofSubtasks: Leftovers,
  context: ConnectorContext & Pick<SinkContext, 'stagingPath'>,
): Promise<void> {
  const { prefix } = ofSubtasks;
  const files = new TableFiles(context);
  try {
    const { store } = await files.locate(table.pathFor('data', prefix));
    await discardLeftovers(store, ofSubtasks, context);

    // A commit that the table does not show yet may be in progress.
    const through = committedThrough(table, context) ?? 0;
    const isLeftover = (name: string): boolean =>
      ofSubtasks.isLeftover(name) || Number(/^commit-(\d+)$/.exec(name.slice(prefix.length))?.[1]) <= through;
    for (const path of [table.pathFor('metadata', prefix), `${context.stagingPath}/${prefix}`]) {
      const { store } = await files.locate(path);
      // These small files go to S3 in one request, which leaves nothing behind.
      if (!isS3Path(store.pathOf(''))) await discardLeftovers(store, { prefix, isLeftover }, context);
    }
  } catch (error) {
    context.warn?.(`icebergSink: unfinished files of earlier attempts may be left. ${messageOf(error)}`);
  }
}
