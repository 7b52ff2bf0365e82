// A table that is dropped and created again keeps its name, but loses the rows that the job has committed.
// The table's UUID is kept in a file and not in operator state, which would make the sink one that an upgrade
// cannot remove or renumber without being told to drop state.
import { createHash } from 'node:crypto';
import type { SinkContext } from '../../api/sink.js';
import { NotFoundError } from '../../storage/stores/object-store.js';
import type { TableFiles } from './table/files.js';
import type { Table } from './table/table.js';

const TAG_DIGITS = 12;

export async function warnIfReplaced(table: Table, files: TableFiles, context: SinkContext): Promise<void> {
  const tag = createHash('sha256').update(`${context.jobId}/${context.uid}/${table.name}`).digest('hex');
  const path = `${context.stagingPath}/iceberg-${tag.slice(0, TAG_DIGITS)}.table-uuid`;
  const earlier = await files.get(path).then(
    (bytes) => Buffer.from(bytes).toString(),
    (error: unknown) => {
      if (error instanceof NotFoundError) return undefined;
      throw error;
    },
  );
  if (earlier === table.uuid) return;
  if (earlier !== undefined) {
    context.warn?.(
      `icebergSink: ${table.name} is not the table that this job wrote to before: its UUID was ${earlier} and is ` +
        `${table.uuid}. The job continues, and the new table lacks the rows that were committed to the old one. ` +
        'To write them again, restore an earlier savepoint or start the job with no state.',
    );
  }
  await files.put(path, Buffer.from(table.uuid));
}
