// The Iceberg sink. Each subtask writes Parquet data files and manifests that no snapshot lists, and hands
// the manifests to the checkpoint as committables. Once the checkpoint is complete, the committer adds them
// in one snapshot, with markers by which a repeated commit is recognized.

import { createHash } from 'node:crypto';
import type { Sink, SinkContext } from '../../api/sink.js';
import { warnOfSurplusArguments } from '../../api/surplus.js';
import { NotFoundError } from '../../storage/stores/object-store.js';
import { InputError } from '../../support/errors.js';
import { leftoversAtEnd, PartNames } from '../file/part-names.js';
import { Catalog, type TableRequest } from './catalog/catalog.js';
import { Committer } from './committer.js';
import { discardUnfinishedFiles } from './leftovers.js';
import { checkSinkOptions, type IcebergSinkOptions } from './options.js';
import type { PendingManifest } from './pending.js';
import { TableFiles } from './table/files.js';
import type { Table } from './table/table.js';
import { TableWriter } from './table-writer.js';

const TAG_DIGITS = 12;

/**
 * Appends each record to an Iceberg table exactly once, as Parquet. Every checkpoint that has records becomes
 * one snapshot of the table. The table must have format version 2 and be in a REST catalog. A record that
 * does not fit the table's columns fails the job.
 *
 * @example
 * orders.to(
 *   icebergSink({
 *     catalog: { uri: 'http://localhost:8181' },
 *     table: 'shop.orders',
 *     createIfMissing: { columns: { id: 'long', at: 'timestamptz' }, partitionBy: ['day(at)'] },
 *   }),
 * );
 */
export function icebergSink<T extends object = object>(options: IcebergSinkOptions): Sink<T> {
  warnOfSurplusArguments('icebergSink()', arguments, 1);
  const creation = checkSinkOptions(options);
  let committer: Committer | undefined;

  const sink: Sink<T, PendingManifest> = {
    name: 'icebergSink',
    async open(context) {
      const catalog = new Catalog(options.catalog, context);
      const table = await openTable(catalog, options.table, creation);
      const files = new TableFiles(context).draftingAs(new PartNames(context, 'draft').peek());
      if (context.subtask === 0) {
        warnOfFixedPartitions(table, context);
        await warnIfReplaced(table, files, context);
      }
      const names = new PartNames(context, 'parquet');
      await discardUnfinishedFiles(table, names, context);
      return new TableWriter({ table, catalog, files, names, context });
    },
    commit(manifests, context) {
      const { jobId, uid, checkpointId } = context;
      committer ??= new Committer(options.catalog, context);
      return committer.commit({ jobId, uid, checkpointId, manifests });
    },
    async cleanUp(context) {
      const table = await new Catalog(options.catalog, context).load(options.table);
      if (table) await discardUnfinishedFiles(table, leftoversAtEnd(context), context);
    },
  };
  return sink;
}

async function openTable(catalog: Catalog, name: string, creation: TableRequest | undefined): Promise<Table> {
  const table = (await catalog.load(name)) ?? (creation && (await catalog.create(name, creation)));
  if (table) return table;
  throw new InputError(
    `icebergSink: the catalog has no table ${name}. Correct "table", create it, or give "createIfMissing".`,
  );
}

/** The manifests follow the spec, but Iceberg's Java library decodes such a partition value as if it had a length. */
function warnOfFixedPartitions(table: Table, context: SinkContext): void {
  const field = table.spec().fields.find(({ type }) => type.kind === 'fixed');
  if (!field) return;
  context.warn?.(
    `icebergSink: ${table.name} is partitioned by the fixed-length column ${field.name}, and engines on Iceberg 1.10 ` +
      'for Java, such as Spark, cannot read such a table. For those, partition by a bucket of it, or make it binary.',
  );
}

/**
 * Warns if the table was dropped and recreated, which keeps its name but loses the rows that the job has committed.
 * The table's UUID is kept in a file, since operator state would keep an upgrade from removing or renumbering the
 * sink without dropping state.
 */
async function warnIfReplaced(table: Table, files: TableFiles, context: SinkContext): Promise<void> {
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
