// The ClickHouse sink. ClickHouse has no transactions to prepare, so for exactly-once delivery each subtask
// stages its batches in the job's storage as committables. The JobManager inserts them once the checkpoint is
// complete, each with a deduplication token that makes a repeated insert add nothing.

import { createHash } from 'node:crypto';
import type { ConnectorContext } from '../../api/connector.js';
import type { Sink, SinkContext } from '../../api/sink.js';
import { warnOfSurplusArguments } from '../../api/surplus.js';
import { leftoversAtEnd, PartNames } from '../file/part-names.js';
import { storeCache } from '../file/store-cache.js';
import { Batch } from './batch.js';
import { insertStaged } from './committer.js';
import { checkDeduplication } from './deduplication.js';
import { DirectWriter } from './direct-writer.js';
import type { InserterOptions } from './inserter.js';
import { settingsFrom, type ClickHouseSinkOptions } from './options.js';
import { listProgress, progressKey } from './progress.js';
import { RowEncoder } from './row-encoder.js';
import { Server } from './server.js';
import { StagingWriter, deleteLeftovers, type PendingBatch } from './staging-writer.js';
import { readColumns } from './table.js';

const TAG_DIGITS = 12;
const WARNINGS_REMEMBERED_MAX = 1_000;

/**
 * Inserts each record as a row of a ClickHouse table, with each field in the column of its name. By default
 * it is exactly-once: rows arrive after each checkpoint, and the table must deduplicate at least 100 inserts,
 * which needs ClickHouse 22.2 or newer.
 *
 * @example
 * totals.to(clickhouseSink({ url: 'http://clickhouse:8123', table: 'sales' })).uid('sales');
 */
export function clickhouseSink<T extends object = object>(options: ClickHouseSinkOptions): Sink<T> {
  warnOfSurplusArguments('clickhouseSink()', arguments, 1);
  const settings = settingsFrom(options);
  const openFolder = storeCache();
  const warned = new Set<string>();

  function connect(context: ConnectorContext, signal?: AbortSignal): InserterOptions {
    const { deadLetterPath } = settings;
    return {
      server: new Server(settings, signal),
      settings,
      // Warnings are deduplicated, since each commit would repeat them.
      warn(message) {
        if (!warned.has(message)) context.warn?.(message);
        if (warned.size < WARNINGS_REMEMBERED_MAX) warned.add(message);
      },
      openDeadLetters: deadLetterPath === undefined ? undefined : () => openFolder(deadLetterPath, context),
    };
  }

  async function openStaging(context: SinkContext): Promise<StagingWriter> {
    const { signal } = context;
    const options = connect(context, signal);
    const batch = await checkTable(options)
      .then(() => emptyBatch(options))
      .finally(() => options.server.close());
    const store = await openFolder(stagingFolder(context), context);
    const earlierProgress = new Set((await listProgress(store)).map(progressKey));
    const staging = { store, names: new PartNames(context, 'gz'), signal, earlierProgress };
    await deleteLeftovers(store, staging.names);
    return new StagingWriter(staging, batch, settings);
  }

  const sink: Sink<T, PendingBatch> = {
    name: 'clickhouseSink',
    open: (context) =>
      settings.guarantee === 'exactly-once'
        ? openStaging(context)
        : openDirect(connect(context, context.signal)),
    // An at-least-once sink commits too, since batches may be pending from before an upgrade.
    async commit(batches, context) {
      if (!batches[0]) return;
      const store = await openFolder(batches[0].folder, context);
      const options = connect(context);
      const commit = { store, batches, checkpointId: context.checkpointId };
      await insertStaged(commit, options).finally(() => options.server.close());
    },
    async cleanUp(context) {
      await deleteLeftovers(await openFolder(stagingFolder(context), context), leftoversAtEnd(context));
    },
  };
  return sink;
}

async function checkTable({ server, settings, warn }: InserterOptions): Promise<void> {
  const limit = await checkDeduplication(server, settings);
  if (limit) warn(limit.explanation);
}

async function openDirect(options: InserterOptions): Promise<DirectWriter> {
  try {
    return new DirectWriter(await emptyBatch(options), options);
  } catch (error) {
    await options.server.close();
    throw error;
  }
}

async function emptyBatch({ server, settings, warn }: InserterOptions): Promise<Batch> {
  return new Batch(new RowEncoder(settings, await readColumns(server, settings), warn), settings.batchRows);
}

function stagingFolder({
  stagingPath,
  jobId,
  uid,
}: Pick<SinkContext, 'stagingPath' | 'jobId' | 'uid'>): string {
  const tag = createHash('sha256').update(`${jobId}/${uid}`).digest('hex');
  return `${stagingPath}/clickhouse-${tag.slice(0, TAG_DIGITS)}`;
}
