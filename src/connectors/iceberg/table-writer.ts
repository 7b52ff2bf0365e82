import type { ConnectorContext } from '../../api/connector.js';
import type { SinkWriter } from '../../api/sink.js';
import type { Field, Row } from '../parquet/fields.js';
import { rowConverter } from '../parquet/rows.js';
import type { FileStatistics } from '../parquet/statistics.js';
import type { Catalog } from './catalog/catalog.js';
import { DataFileWriter } from './data-file-writer.js';
import { metricsMaker, type ColumnMetrics } from './manifests/column-metrics.js';
import { ManifestWriter } from './manifests/manifest.js';
import { committedThrough } from './marker.js';
import type { ManifestSummary, PendingManifest } from './pending.js';
import { inGroups, type TableFiles } from './table/files.js';
import { keyOf, type PartitionSpec } from './table/partition-spec.js';
import type { Table } from './table/table.js';

const MEMORY_BYTES_MAX = 64 * 1024 * 1024;
/** What an open file costs before it has rows. */
const OPEN_FILE_BYTES = 4 * 1024;
const UPLOADS_MAX = 8;
const FILES_PER_MANIFEST_MAX = 1_000;
/** Iceberg's own default. */
const FILE_BYTES_DEFAULT = 512 * 1024 * 1024;

export interface WriterSetup {
  readonly table: Table;
  readonly catalog: Pick<Catalog, 'load'>;
  readonly files: TableFiles;
  readonly context: Pick<ConnectorContext, 'jobId' | 'uid'>;
  readonly memoryBytesMax?: number;
}

type OpenFile = readonly [key: string, file: DataFileWriter];

/** Writes one subtask's records to a file for each partition, and lists the files in manifests. */
export class TableWriter implements SinkWriter<unknown, PendingManifest> {
  readonly #setup: WriterSetup;
  readonly #fields: readonly Field[];
  readonly #spec: PartitionSpec;
  readonly #toRow: (record: unknown) => Row;
  readonly #metricsOf: (file: FileStatistics) => ColumnMetrics;
  readonly #fileBytesMax: number;
  readonly #memoryBytesMax: number;
  readonly #open = new Map<string, DataFileWriter>();
  #memoryBytes = 0;
  #manifest: ManifestWriter;
  #manifests: ManifestSummary[] = [];
  /** The files that are stored, but that no checkpoint knows of. */
  #unprepared: string[] = [];
  #lastSeen: Table;

  constructor(setup: WriterSetup) {
    const { table, memoryBytesMax = MEMORY_BYTES_MAX } = setup;
    this.#setup = setup;
    this.#fields = table.fields();
    this.#spec = table.spec();
    this.#toRow = rowConverter(this.#fields, `icebergSink (${table.name})`);
    this.#metricsOf = metricsMaker(table);
    this.#fileBytesMax = table.positiveProperty('write.target-file-size-bytes', FILE_BYTES_DEFAULT);
    this.#memoryBytesMax = memoryBytesMax;
    this.#manifest = new ManifestWriter(table, this.#spec);
    this.#lastSeen = table;
  }

  async write(records: readonly unknown[]): Promise<void> {
    for (const record of records) {
      const row = this.#toRow(record);
      const partition = this.#spec.partitionOf(row);
      const key = keyOf(partition);
      let file = this.#open.get(key);
      if (!file) {
        file = new DataFileWriter(this.#setup.table, this.#fields, partition, this.#setup.files);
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

    const { name, uuid } = this.#setup.table;
    const place = { table: name, tableUuid: uuid, afterSequence: await this.#recentSequence() };
    this.#unprepared = [];
    return this.#manifests.splice(0).map((manifest) => ({ ...manifest, ...place }));
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#open.values()].map((file) => file.abort()));
    await this.#setup.files.discard(this.#unprepared);
  }

  /** Until the sink's first commit leaves its property, only a history without gaps shows that there was none. */
  async #recentSequence(): Promise<number> {
    const { catalog, table, context } = this.#setup;
    if (committedThrough(this.#lastSeen, context) === undefined) {
      const current = await catalog.load(table.name);
      if (current?.uuid === table.uuid) this.#lastSeen = current;
    }
    return this.#lastSeen.lastSequence;
  }

  /** The largest go first, so that rare partitions go on gathering rows and do not end as tiny files. */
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
    if (file.parquet.writtenBytes >= this.#fileBytesMax) await this.#finish([[key, file]]);
  }

  async #finish(entries: readonly OpenFile[]): Promise<void> {
    await inGroups(entries, async ([key, file]) => {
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
        ...this.#metricsOf(statistics),
      });
      if (this.#manifest.fileCount >= FILES_PER_MANIFEST_MAX) await this.#storeManifest();
    });
  }

  async #storeManifest(): Promise<void> {
    const manifest = this.#manifest;
    if (manifest.fileCount === 0) return;
    // Files that end meanwhile go into the next one.
    this.#manifest = new ManifestWriter(this.#setup.table, this.#spec);
    const stored = await manifest.store(this.#setup.files);
    this.#manifests.push(stored);
    this.#unprepared.push(stored.path);
  }
}
