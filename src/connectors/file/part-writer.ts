import type { SinkWriter } from '../../api/sink.js';
import type { ObjectStore, StagedObject, StagedWriter } from '../../storage/stores/object-store.js';
import { InputError } from '../../support/errors.js';
import type { PartEncoder } from './part-encoders.js';
import { safeFolder, type FolderOf } from './part-folders.js';
import type { PartNames } from './part-names.js';

/** For all files together. */
const BUFFERED_BYTES_MAX = 32 * 1024 * 1024;
/** Each file is named in the checkpoint. */
const PARTS_MAX = 10_000;

/** Kept in checkpoints, so its shape is part of the stored format. */
export interface PendingPart extends StagedObject {
  /** An upgrade may change the sink's path while this part is pending. */
  readonly folder: string;
}

export interface PartRules<T> {
  readonly newEncoder: () => PartEncoder;
  readonly folderOf: FolderOf<T>;
  readonly maxFileBytes: number;
  readonly maxFileAgeMs: number;
  readonly maxOpenFiles: number;
}

/** A file that still takes records. It is only opened once its encoder has enough to write. */
interface Part {
  /** As `folderOf` gave it. */
  readonly folderText: string;
  readonly key: string;
  readonly begunAt: number;
  readonly encoder: PartEncoder;
  writtenBytes: number;
}

/** Writes one subtask's records to staged files. A file ends at each checkpoint, and when it is full or old. */
export class PartWriter<T> implements SinkWriter<T, PendingPart> {
  readonly #store: ObjectStore;
  readonly #names: PartNames;
  readonly #rules: PartRules<T>;
  /** By their folder's text, oldest first. */
  readonly #parts = new Map<string, Part>();
  /** The one that has gone longest without a write comes first. */
  readonly #openFiles = new Map<Part, StagedWriter>();
  #bufferedBytes = 0;
  #finished: PendingPart[] = [];

  constructor(store: ObjectStore, names: PartNames, rules: PartRules<T>) {
    this.#store = store;
    this.#names = names;
    this.#rules = rules;
  }

  async write(records: readonly T[], times?: readonly number[]): Promise<void> {
    const { folderOf, maxFileBytes } = this.#rules;
    await this.#finishOld();
    let index = 0;
    for (const record of records) {
      const folderText = folderOf(record, times?.[index++] ?? NaN);
      const part = this.#parts.get(folderText) ?? this.#begin(folderText);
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

  /** No checkpoint knows of these. What cannot be removed now, the next attempt sweeps. */
  async close(): Promise<void> {
    const aborts = [...this.#openFiles.values()].map((file) => file.abort());
    await Promise.allSettled([...aborts, ...this.#finished.map((part) => this.#store.discard(part))]);
  }

  #begin(folderText: string): Part {
    if (this.#parts.size + this.#finished.length >= PARTS_MAX) {
      throw new InputError(
        `fileSink: a subtask may write at most ${PARTS_MAX} files between two checkpoints. Make "folder" give ` +
          'fewer folders, raise "maxFileBytes", "maxFileAge" or "maxOpenFiles", or take checkpoints more often.',
      );
    }
    const key = safeFolder(folderText) + this.#names.next();
    const part = { folderText, key, begunAt: Date.now(), encoder: this.#rules.newEncoder(), writtenBytes: 0 };
    this.#parts.set(folderText, part);
    return part;
  }

  /** No timer is needed: a file shows at the next checkpoint, whenever it ended before that. */
  async #finishOld(): Promise<void> {
    for (const part of this.#parts.values()) {
      if (Date.now() - part.begunAt < this.#rules.maxFileAgeMs) return;
      await this.#finish(part);
    }
  }

  #fullestPart(): Part {
    return [...this.#parts.values()].reduce((fullest, part) =>
      part.encoder.bufferedBytes > fullest.encoder.bufferedBytes ? part : fullest,
    );
  }

  async #flush(part: Part): Promise<void> {
    const file = await this.#fileOf(part);
    this.#bufferedBytes -= part.encoder.bufferedBytes;
    const bytes = part.encoder.flush();
    await file.write(bytes);
    part.writtenBytes += bytes.length;
    if (part.writtenBytes >= this.#rules.maxFileBytes) await this.#finish(part);
  }

  async #finish(part: Part): Promise<void> {
    const file = await this.#fileOf(part);
    this.#bufferedBytes -= part.encoder.bufferedBytes;
    await file.write(part.encoder.finish());
    this.#finished.push({ ...(await file.finish()), folder: this.#store.pathOf('') });
    this.#openFiles.delete(part);
    this.#parts.delete(part.folderText);
  }

  async #fileOf(part: Part): Promise<StagedWriter> {
    const file = this.#openFiles.get(part) ?? this.#store.stage(part.key);
    this.#openFiles.delete(part);
    const [leastUsed] = this.#openFiles.keys();
    if (leastUsed && this.#openFiles.size >= this.#rules.maxOpenFiles) await this.#finish(leastUsed);
    this.#openFiles.set(part, file);
    return file;
  }
}
