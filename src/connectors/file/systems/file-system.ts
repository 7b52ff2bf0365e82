// What the file source needs of a disk, S3 or HDFS. Paths are full and normalized.
import type { ByteRange } from '../../../storage/stores/object-store.js';

export interface FileSystem {
  stat(path: string): Promise<Entry | undefined>;
  /** What lies in a folder under a name that starts with `prefix`, in any order. S3 gives the files at every depth. */
  entries(folder: string, prefix: string): AsyncIterable<Entry>;
  /** Undefined if there is no file at this path. */
  open(path: string): Promise<OpenFile | undefined>;
  /** Where a path leads once its links are followed, on a system that has links. */
  realPathOf?(path: string): Promise<string | undefined>;
  /** Whether the file's writer seems to be done. A disk can only tell by how long it has been left alone. */
  isSettled(file: InputFile, quietMs: number): Promise<boolean>;
}

export type Entry = InputFile | Folder | Unreadable;

/** What tells one file, at one time, from every other. */
export interface FileStamp {
  readonly size: number;
  /** Differs after each write: the ETag, or the size and the time of the last write. */
  readonly version: string;
  /** Stays with a file when it is renamed, and passes to no later file. S3 has none. */
  readonly fileId?: string | undefined;
  /** The `ctime` on a disk, which also shows a write whose writer has set the time back. */
  readonly changedMs?: number | undefined;
}

export interface InputFile extends FileStamp {
  readonly kind: 'file';
  readonly path: string;
  readonly modifiedMs: number;
  /** On a disk, the same for all names that lead to one file. */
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
  /** What it is and what to do, such as "a link that leads nowhere. Repair or remove it." */
  readonly reason: string;
  /** Set if it may be an ordinary file, which the job could not look at. */
  readonly error?: Error;
}

/** One version of a file. Bytes that are appended after it was opened are not part of it. */
export interface OpenFile {
  readonly info: InputFile;
  /** Throws ChangedError if the file is rewritten, truncated or replaced so that this version cannot be read. */
  read(range: ByteRange): AsyncIterable<Uint8Array>;
  /** Whether it has been written to since it was opened, as far as a disk tells. */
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
