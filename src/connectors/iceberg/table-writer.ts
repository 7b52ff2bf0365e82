import { randomBytes } from 'node:crypto';
import type { ConnectorContext } from '../../api/connector.js';
import type { SinkWriter } from '../../api/sink.js';
import type { PartNames } from '../file/part-names.js';
import type { Catalog } from './catalog/catalog.js';
import { DataFileWriter } from './data-file-writer.js';
import { ManifestWriter } from './manifests/manifest.js';
import type { ManifestSummary, PendingManifest } from './pending.js';
import { mapConcurrently, type TableFiles } from './table/files.js';
import { keyOf } from './table/partition-spec.js';
import { compareSchemas } from './table/schema-changes.js';
import type { Table } from './table/table.js';
import { layoutOf, versionOf, type WriteLayout } from './write-layout.js';

const MEMORY_BYTES_MAX = 64 * 1024 * 1024;
/** An open file takes about this much memory before it has rows. */
const OPEN_FILE_BYTES = 4 * 1024;
const UPLOADS_MAX = 8;
const FILES_PER_MANIFEST_MAX = 1_000;
const WRITER_ID_BYTES = 8;

export interface WriterSetup {
  readonly table: Table;
  readonly catalog: Pick<Catalog, 'load'>;
  readonly files: TableFiles;
  /** `names` names the data files, so that a later attempt can tell which unfinished ones are leftovers. */
  readonly names: PartNames;
  readonly context: Pick<ConnectorContext, 'warn'>;
  readonly memoryBytesMax?: number;
}

type OpenFile = readonly [key: string, file: DataFileWriter];

/**
 * A `TableWriter` writes one subtask's records to a data file for each partition, and lists the files in
 * manifests.
 */
export class TableWriter implements SinkWriter<unknown, PendingManifest> {
  readonly #setup: WriterSetup;
  readonly #id = randomBytes(WRITER_ID_BYTES).toString('hex');
  readonly #memoryBytesMax: number;
  readonly #open = new Map<string, DataFileWriter>();
  #memoryBytes = 0;
  #manifest: ManifestWriter;
  #manifests: ManifestSummary[] = [];
  /** These files are stored, but no checkpoint refers to them yet. */
  #unprepared: string[] = [];
  #layout: WriteLayout;
  #seenVersion: string;

  constructor(setup: WriterSetup) {
    const { table, memoryBytesMax = MEMORY_BYTES_MAX } = setup;
    this.#setup = setup;
    this.#memoryBytesMax = memoryBytesMax;
    this.#layout = layoutOf(table);
    this.#seenVersion = versionOf(table);
    this.#manifest = new ManifestWriter(table, this.#layout.spec);
  }

  async write(records: readonly unknown[]): Promise<void> {
    const { table, fields, spec, toRow } = this.#layout;
    for (const record of records) {
      const row = toRow(record);
      const partition = spec.partitionOf(row);
      const key = keyOf(partition);
      let file = this.#open.get(key);
      if (!file) {
        const path = table.pathFor('data', this.#setup.names.next());
        file = new DataFileWriter(path, fields, partition, this.#setup.files);
        this.#open.set(key, file);
        this.#memoryBytes += OPEN_FILE_BYTES;
      }
      const bytesBefore = file.parquet.bufferedBytes;
      file.parquet.add(row);
      this.#memoryBytes += file.parquet.bufferedBytes - bytesBefore;

      if (file.parquet.shouldFlush) await this.#flush([key, file]);
      if (this.#memoryBytes > this.#memoryBytesMax) await this.#freeMemory();
    }
  }

  async prepare(): Promise<readonly PendingManifest[]> {
    await this.#finish([...this.#open]);
    await this.#storeManifest();
    if (this.#manifests.length === 0) return [];

    const current = await this.#loadCurrent();
    this.#adoptChanges(current);
    const { name, uuid, lastSequence } = current;
    const tableInfo = { table: name, tableUuid: uuid, afterSequence: lastSequence, writerId: this.#id };
    this.#unprepared = [];
    return this.#manifests.splice(0).map((manifest) => ({ ...manifest, ...tableInfo }));
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#open.values()].map((file) => file.abort()));
    await this.#setup.files.discard(this.#unprepared);
  }

  /**
   * Reloads the table, and throws after an incompatible change. The restart then writes the same records for
   * the new table.
   */
  async #loadCurrent(): Promise<Table> {
    const { table, fields } = this.#layout;
    const restartFor = (change: string): Error =>
      new Error(
        `icebergSink: the table ${table.name} was changed while the job ran: ${change}. The sink must restart.`,
      );
    const current = await this.#setup.catalog.load(table.name);
    if (!current) throw restartFor('it was dropped or renamed');
    if (current.uuid !== table.uuid) throw restartFor('it was replaced by another of that name');
    const [conflict] = compareSchemas(fields, current.fields()).conflicts;
    if (conflict !== undefined) throw restartFor(conflict);
    return current;
  }

  /**
   * Adopts a new schema or partition spec between two checkpoints, unless it lacks a column that records may
   * have.
   */
  #adoptChanges(current: Table): void {
    const version = versionOf(current);
    if (version === this.#seenVersion) return;
    this.#seenVersion = version;

    const { dropped, renamed } = compareSchemas(this.#layout.fields, current.fields());
    const missing = [...dropped, ...renamed];
    if (missing.length === 0) {
      this.#layout = layoutOf(current);
      this.#manifest = new ManifestWriter(current, this.#layout.spec);
      return;
    }
    this.#setup.context.warn?.(
      `icebergSink: ${current.name} no longer has a column ${missing.join(' or ')}. The sink continues by the ` +
        'earlier schema, and readers do not see the values of a dropped column. After a restart, a record with ' +
        'such a field fails the job, so change the job to match the table.',
    );
  }

  /**
   * Flushes the largest files first, so that rare partitions keep collecting rows and do not end as tiny
   * files.
   */
  async #freeMemory(): Promise<void> {
    const bySize = [...this.#open].sort(([, a], [, b]) => b.parquet.bufferedBytes - a.parquet.bufferedBytes);
    const chosen: OpenFile[] = [];
    let excessBytes = this.#memoryBytes - this.#memoryBytesMax * 0.75;
    for (const entry of bySize) {
      if (excessBytes <= 0) break;
      chosen.push(entry);
      excessBytes -= entry[1].parquet.bufferedBytes + OPEN_FILE_BYTES;
    }
    for (const entry of chosen.filter(([, file]) => file.isUploading)) await this.#flush(entry);
    await this.#finish(chosen.filter(([key, file]) => !file.isUploading && this.#open.has(key)));
  }

  /** Ends a row group, or the whole file if it is full or no further upload may begin. */
  async #flush([key, file]: OpenFile): Promise<void> {
    if (!file.isUploading) {
      const uploads = [...this.#open.values()].filter(({ isUploading }) => isUploading).length;
      if (uploads >= UPLOADS_MAX) return this.#finish([[key, file]]);
    }
    this.#memoryBytes -= file.parquet.bufferedBytes;
    await file.flush();
    if (file.parquet.writtenBytes >= this.#layout.fileBytesMax) await this.#finish([[key, file]]);
  }

  async #finish(entries: readonly OpenFile[]): Promise<void> {
    await mapConcurrently(entries, async ([key, file]) => {
      this.#memoryBytes -= file.parquet.bufferedBytes + OPEN_FILE_BYTES;
      this.#unprepared.push(file.path);
      const statistics = await file.finish();
      this.#open.delete(key);
      this.#manifest.add({
        file_path: file.path,
        partition: file.partition,
        record_count: BigInt(statistics.rows),
        file_size_in_bytes: BigInt(statistics.bytes),
        split_offsets: statistics.rowGroupOffsets.map(BigInt),
        ...this.#layout.metricsOf(statistics),
      });
      if (this.#manifest.fileCount >= FILES_PER_MANIFEST_MAX) await this.#storeManifest();
    });
  }

  async #storeManifest(): Promise<void> {
    const manifest = this.#manifest;
    if (manifest.fileCount === 0) return;
    // Files that are finished during the upload go into the next manifest.
    this.#manifest = new ManifestWriter(this.#layout.table, this.#layout.spec);
    const stored = await manifest.store(this.#setup.files);
    this.#manifests.push(stored);
    this.#unprepared.push(stored.path);
  }
}
