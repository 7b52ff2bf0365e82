import type { StagedWriter } from '../../storage/stores/object-store.js';
import type { Field } from '../parquet/fields.js';
import { ParquetFile } from '../parquet/parquet-file.js';
import type { FileStatistics } from '../parquet/statistics.js';
import type { TableFiles } from './table/files.js';
import type { Partition } from './table/partition-spec.js';

/**
 * A `DataFileWriter` stores one Parquet file of one partition. No reader sees it until a snapshot lists it.
 */
export class DataFileWriter {
  readonly path: string;
  readonly partition: Partition;
  readonly parquet: ParquetFile;
  readonly #files: TableFiles;
  #upload: StagedWriter | undefined;

  constructor(path: string, fields: readonly Field[], partition: Partition, files: TableFiles) {
    this.path = path;
    this.partition = partition;
    this.parquet = new ParquetFile(fields);
    this.#files = files;
  }

  /** `isUploading` says whether a multipart upload has begun, which holds a buffer of its own. */
  get isUploading(): boolean {
    return this.#upload !== undefined;
  }

  async flush(): Promise<void> {
    const { store, key } = await this.#files.locate(this.path);
    this.#upload ??= store.stage(key);
    await this.#upload.write(this.parquet.flush());
  }

  async finish(): Promise<FileStatistics> {
    const { store, key } = await this.#files.locate(this.path);
    const { bytes, statistics } = this.parquet.finish();
    if (this.#upload) {
      await this.#upload.write(bytes);
      await store.publish(await this.#upload.finish());
      this.#upload = undefined;
    } else {
      await store.put(key, bytes);
    }
    return statistics;
  }

  async abort(): Promise<void> {
    await this.#upload?.abort();
  }
}
