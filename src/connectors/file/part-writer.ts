import type { SinkWriter } from '../../api/sink.js';
import type { ObjectStore, StagedObject, StagedWriter } from '../../storage/stores/object-store.js';
import { InputError } from '../../support/errors.js';
import type { PartEncoder } from './part-encoders.js';
import { bucketPath, type BucketAssigner } from './bucket-assigner.js';
import type { PartNames } from './part-names.js';

/** This limit applies to all files of a subtask together. */
const BUFFERED_BYTES_MAX = 32 * 1024 * 1024;
/** The number of files is limited, since each is named in the checkpoint. */
const PARTS_MAX = 10_000;

/**
 * A `PendingPart` is the sink's committable. It is stored in checkpoints, so its shape is a stored format.
 */
export interface PendingPart extends StagedObject {
  /** The folder is named here, since an upgrade may change the sink's path while the part is pending. */
  readonly folder: string;
}

/** The rolling policy says when a part file is closed before the next checkpoint. */
interface RollingPolicy {
  readonly maxFileBytes: number;
  readonly maxFileAgeMs: number;
  readonly maxOpenFiles: number;
}

export interface PartWriterOptions<T> extends RollingPolicy {
  readonly newEncoder: () => PartEncoder;
  readonly bucketOf: BucketAssigner<T>;
}

/** An `InProgressPart` still takes records. Its file is opened only once its encoder has enough to write. */
interface InProgressPart {
  readonly bucketId: string;
  readonly key: string;
  readonly begunAt: number;
  readonly encoder: PartEncoder;
  writtenBytes: number;
}

/**
 * A `PartWriter` writes one subtask's records to staged files. A file rolls at each checkpoint, and by the
 * rolling policy.
 */
export class PartWriter<T> implements SinkWriter<T, PendingPart> {
  readonly #store: ObjectStore;
  readonly #names: PartNames;
  readonly #options: PartWriterOptions<T>;
  /** The parts are keyed by bucket id, oldest first. */
  readonly #parts = new Map<string, InProgressPart>();
  /** The file that has gone longest without a write comes first. */
  readonly #openFiles = new Map<InProgressPart, StagedWriter>();
  #bufferedBytes = 0;
  #finished: PendingPart[] = [];
  /** One write goes on while the next records are encoded. It is awaited before any other call to a file. */
  #writing: Promise<void> | undefined;

  constructor(store: ObjectStore, names: PartNames, options: PartWriterOptions<T>) {
    this.#store = store;
    this.#names = names;
    this.#options = options;
  }

  async write(records: readonly T[], times?: readonly number[]): Promise<void> {
    const { bucketOf, maxFileBytes } = this.#options;
    await this.#rollOld();
    let index = 0;
    for (const record of records) {
      const bucketId = bucketOf(record, times?.[index++] ?? NaN);
      const part = this.#parts.get(bucketId) ?? this.#begin(bucketId);
      const bytesBefore = part.encoder.bufferedBytes;
      part.encoder.add(record);
      this.#bufferedBytes += part.encoder.bufferedBytes - bytesBefore;

      if (part.encoder.shouldFlush(maxFileBytes - part.writtenBytes)) await this.#flush(part);
      while (this.#bufferedBytes > BUFFERED_BYTES_MAX) await this.#flush(this.#fullestPart());
    }
  }

  async prepare(): Promise<readonly PendingPart[]> {
    for (const part of this.#parts.values()) await this.#finish(part);
    const prepared = this.#finished;
    this.#finished = [];
    return prepared;
  }

  /** Discards the files that no checkpoint covers. The next attempt cleans up any that cannot be removed. */
  async close(): Promise<void> {
    await this.#writing?.catch(() => undefined);
    const aborts = [...this.#openFiles.values()].map((file) => file.abort());
    await Promise.allSettled([...aborts, ...this.#finished.map((part) => this.#store.discard(part))]);
  }

  #begin(bucketId: string): InProgressPart {
    if (this.#parts.size + this.#finished.length >= PARTS_MAX) {
      throw new InputError(
        `fileSink: a subtask may write at most ${PARTS_MAX} files between two checkpoints. Make "folder" give ` +
          'fewer folders, raise "maxFileBytes", "maxFileAge" or "maxOpenFiles", or take checkpoints more often.',
      );
    }
    const key = bucketPath(bucketId) + this.#names.next();
    const part = { bucketId, key, begunAt: Date.now(), encoder: this.#options.newEncoder(), writtenBytes: 0 };
    this.#parts.set(bucketId, part);
    return part;
  }

  /**
   * Rolls the files that are too old. No timer is needed, since a file appears only at the next checkpoint
   * anyway.
   */
  async #rollOld(): Promise<void> {
    for (const part of this.#parts.values()) {
      if (Date.now() - part.begunAt < this.#options.maxFileAgeMs) return;
      await this.#finish(part);
    }
  }

  #fullestPart(): InProgressPart {
    return [...this.#parts.values()].reduce((fullest, part) =>
      part.encoder.bufferedBytes > fullest.encoder.bufferedBytes ? part : fullest,
    );
  }

  async #flush(part: InProgressPart): Promise<void> {
    const file = await this.#fileOf(part);
    this.#bufferedBytes -= part.encoder.bufferedBytes;
    const bytes = part.encoder.flush();
    this.#writing = Promise.resolve(file.write(bytes));
    // An error is thrown where the write is awaited, at the next checkpoint at the latest.
    this.#writing.catch(() => undefined);
    part.writtenBytes += bytes.length;
    if (part.writtenBytes >= this.#options.maxFileBytes) await this.#finish(part);
  }

  async #finish(part: InProgressPart): Promise<void> {
    const file = await this.#fileOf(part);
    this.#bufferedBytes -= part.encoder.bufferedBytes;
    await file.write(part.encoder.finish());
    this.#finished.push({ ...(await file.finish()), folder: this.#store.pathOf('') });
    this.#openFiles.delete(part);
    this.#parts.delete(part.bucketId);
  }

  async #fileOf(part: InProgressPart): Promise<StagedWriter> {
    await this.#writing;
    const file = this.#openFiles.get(part) ?? this.#store.stage(part.key);
    this.#openFiles.delete(part);
    const [leastUsed] = this.#openFiles.keys();
    if (leastUsed && this.#openFiles.size >= this.#options.maxOpenFiles) await this.#finish(leastUsed);
    this.#openFiles.set(part, file);
    return file;
  }
}
