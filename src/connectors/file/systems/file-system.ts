// A `FileSystem` is what the file source needs of a disk, S3 or HDFS. All paths are full and normalized.
import type { ByteRange } from '../../../storage/stores/object-store.js';

export interface FileSystem {
  stat(path: string): Promise<Entry | undefined>;
  /**
   * Lists a folder's entries whose names start with `prefix`, in any order. S3 lists the files at every
   * depth.
   */
  entries(folder: string, prefix: string): AsyncIterable<Entry>;
  /** Returns undefined if there is no file at this path. */
  open(path: string): Promise<OpenFile | undefined>;
  /** Resolves the links in a path, on a system that has links. */
  realPathOf?(path: string): Promise<string | undefined>;
  /**
   * Returns whether the file's writer seems to be done. A disk can tell only by how long the file has been
   * unchanged.
   */
  isSettled(file: InputFile, quietMs: number): Promise<boolean>;
}

export type Entry = InputFile | Folder | Unreadable;

/** A `FileStamp` identifies one version of one file. */
export interface FileStamp {
  readonly size: number;
  /** `version` changes with each write. It is the ETag, or the size and the time of the last write. */
  readonly version: string;
  /** `fileId` stays the same when a file is renamed, and is never reused. It is undefined in S3. */
  readonly fileId?: string | undefined;
  /** `changedMs` is the `ctime` on a disk, which also reveals a write whose writer has set the time back. */
  readonly changedMs?: number | undefined;
}

export interface InputFile extends FileStamp {
  readonly kind: 'file';
  readonly path: string;
  readonly modifiedMs: number;
  /** On a disk, `inode` is the same for all names that lead to one file. */
  readonly inode?: string | undefined;
}

export interface Folder {
  readonly kind: 'folder';
  readonly path: string;
  readonly modifiedMs: number;
  readonly inode?: string | undefined;
}

export interface Unreadable {
  readonly kind: 'unreadable';
  readonly path: string;
  /**
   * `reason` says what the entry is and what to do, such as "a link that leads nowhere. Repair or remove it."
   */
  readonly reason: string;
  /** `error` is set if the entry may be an ordinary file that the job could not access. */
  readonly error?: Error;
}

/** An `OpenFile` is one version of a file. Bytes that are appended after it was opened are not part of it. */
export interface OpenFile {
  readonly info: InputFile;
  /** Throws ChangedError if the file is rewritten, truncated or replaced so that this version cannot be read. */
  read(range: ByteRange): AsyncIterable<Uint8Array>;
  /** Returns whether the file has been written to since it was opened. Only a disk can tell. */
  hasChanged(): Promise<boolean>;
  close(): Promise<void>;
}

export function stampOf({ size, version, fileId, changedMs }: FileStamp): FileStamp {
  return { size, version, fileId, changedMs };
}

export function isUnchanged(saved: Partial<FileStamp>, file: FileStamp): boolean {
  return (
    saved.version === file.version &&
    saved.size === file.size &&
    saved.fileId === file.fileId &&
    saved.changedMs === file.changedMs
  );
}
