// Inserts batches into tables in their current state, which may have changed since the job started.
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import type { ObjectStore } from '../../storage/stores/object-store.js';
import { InputError, messageOf } from '../../support/errors.js';
import { checkChangedColumns } from './changed-columns.js';
import { checkDeduplication, losesRowsUnderToken, type PartitionLimit } from './deduplication.js';
import { partitionLimitSettings, VALUE_SETTINGS, WITHOUT_DEDUPLICATION } from './insert-settings.js';
import type { SinkSettings } from './options.js';
import type { ColumnTypes } from './row-encoder.js';
import { isTooManyPartitions, RejectedRowsError, type Server } from './server.js';
import { quotedTable, type TableName } from './sql.js';
import { MissingTableError, readColumns } from './table.js';

export interface BatchHeader extends TableName {
  /**
   * The deduplication token is random, since a copy of a job's storage would repeat the names of its files.
   */
  readonly token: string;
  /**
   * `types` is what the values were checked against. It is undefined for a batch that release 0.1.0 staged.
   */
  readonly types?: ColumnTypes;
}

export interface InserterOptions {
  readonly server: Server;
  readonly settings: SinkSettings;
  readonly warn: (message: string) => void;
  /** Opens `deadLetterPath`, if that is set. */
  readonly openDeadLetters: (() => Promise<ObjectStore>) | undefined;
}

export class Inserter {
  readonly #options: InserterOptions;

  constructor(options: InserterOptions) {
    this.#options = options;
  }

  /**
   * `rows` are gzipped JSON lines. Once the promise resolves, they are in the table or under
   * `deadLetterPath`.
   */
  async insert(batch: BatchHeader, rows: Uint8Array): Promise<void> {
    const { openDeadLetters } = this.#options;
    try {
      await this.#insert(batch, rows);
    } catch (error) {
      if (!openDeadLetters || !this.#isPermanent(error, batch)) throw error;
      await this.#writeDeadLetter(await openDeadLetters(), batch, rows, messageOf(error));
    }
  }

  async #insert(batch: BatchHeader, rows: Uint8Array): Promise<void> {
    const { server, settings, warn } = this.#options;
    const { types, token } = batch;
    const columns = await readColumns(server, batch);
    if (types) await checkChangedColumns({ ...batch, types }, rows, columns, warn);
    const valueSettings = types ? VALUE_SETTINGS : {};

    if (settings.guarantee === 'at-least-once') {
      const deduplication = (await losesRowsUnderToken(server, batch)) ? WITHOUT_DEDUPLICATION : {};
      return server.insert(batch, rows, token, { ...valueSettings, ...deduplication });
    }
    const limit = await checkDeduplication(server, batch);
    const limitSettings = limit ? partitionLimitSettings(limit.partitionsMax) : {};
    await server
      .insert(batch, rows, token, { ...valueSettings, ...limitSettings })
      .catch((error: unknown) => Promise.reject(explained(error, limit)));
  }

  /** The sink's own table may be missing for a moment. One that it wrote to before an upgrade will not return. */
  #isPermanent(error: unknown, batch: BatchHeader): boolean {
    const isOfFormerTable = quotedTable(batch) !== quotedTable(this.#options.settings);
    return error instanceof RejectedRowsError || (error instanceof MissingTableError && isOfFormerTable);
  }

  async #writeDeadLetter(
    store: ObjectStore,
    batch: BatchHeader,
    rows: Uint8Array,
    reason: string,
  ): Promise<void> {
    const key = `${batch.token}.jsonl.gz`;
    const { database, table, token } = batch;
    const count = (await promisify(gunzip)(rows)).toString().split('\n').length - 1;
    await store.put(key, rows);
    await store.put(
      `${token}.json`,
      Buffer.from(`${JSON.stringify({ database, table, token, rows: count, reason })}\n`),
    );
    this.#options.warn(
      `clickhouseSink: ${count} rows for ${quotedTable(batch)} are written to the dead-letter file ${store.pathOf(key)}. ${reason}\n` +
        `Some tables may have them already, so insert them with insert_deduplication_token = '${token}'.`,
    );
  }
}

function explained(error: unknown, limit: PartitionLimit | undefined): Error {
  if (limit && isTooManyPartitions(error)) return new InputError(limit.explanation, { cause: error });
  return error instanceof Error ? error : new Error(messageOf(error));
}
