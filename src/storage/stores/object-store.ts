/**
 * A folder in S3, in HDFS or on a disk. Keys are relative to it and use `/`. An object appears whole or not
 * at all, and is durable once the call that wrote it has returned.
 *
 * A missing bucket or refused keys give an InputError; an absent object gives NotFoundError.
 * Any other error from a write leaves its outcome unknown.
 */
export interface ObjectStore {
  /** The full path of a key, as a person would type it. `pathOf('')` is the folder itself. */
  pathOf(key: string): string;

  get(key: string): Promise<Uint8Array>;
  /** Streams an object, or a part of it. A range that passes the end is cut short. */
  read(key: string, range?: ByteRange): AsyncIterable<Uint8Array>;
  /** Every object whose key starts with `prefix`, in any order. Staged objects are left out. */
  list(prefix: string): AsyncIterable<ObjectInfo>;

  /** Writes or replaces a small object. What a fault leaves of it is listed under `draftKey`, in the same folder. */
  put(key: string, bytes: Uint8Array, draftKey?: string): Promise<void>;
  /** Writes only if the key is free. False may also mean that a retry met this call's own write. */
  create(key: string, bytes: Uint8Array): Promise<boolean>;
  /** Writes or replaces an object of any size, in bounded memory. */
  upload(key: string, chunks: AsyncIterable<Uint8Array>): Promise<void>;
  /** Absent keys are no error. It tries every key, then throws if any is left. */
  delete(keys: readonly string[]): Promise<void>;

  /** Starts an object that no reader sees until it is published, which another process may do. */
  stage(key: string): StagedWriter;
  /** Harmless to repeat. Throws NotFoundError if the object is neither staged nor published. */
  publish(staged: StagedObject): Promise<void>;
  /** What was begun under `prefix` by `stage`, or by a write that never ended. */
  listUnfinished(prefix: string): AsyncIterable<UnfinishedObject>;
  discard(unfinished: UnfinishedObject): Promise<void>;

  /** Has the server copy an object to `key`. Gives false if it cannot, as from another kind of store. */
  copyFrom?(source: StoredObject, key: string, signal: AbortSignal): Promise<boolean>;
  /** Describes each rule by which the server itself deletes or archives objects here. */
  expiryRules?(): Promise<string[]>;

  readonly folders?: Folders;
  readonly versions?: Versions;
}

/** For the file connectors: what HDFS has and S3 lacks. On a disk, they ask the file system itself. */
export interface Folders {
  /** Gives the size of a file. */
  look(key: string): Promise<number | 'folder' | 'nothing'>;
  /** False while a writer has the file open. */
  isClosed(key: string): Promise<boolean>;
  /** Makes the store's own folder, and throws if it cannot be written to. */
  create(): Promise<void>;
}

/** For the file source, which reads objects that others write: S3 and HDFS tell one version of an object from the next. */
export interface Versions {
  /** Undefined if there is nothing at this key. In S3, a folder is nothing. */
  stat(key: string): Promise<StoredEntry | undefined>;
  /** What lies in a folder under a name that starts with `prefix`, in any order. S3 gives the keys at every depth. */
  entries(folder: string, prefix: string): AsyncIterable<StoredEntry>;
  /** Throws ChangedError rather than give bytes of another version. The range lies within the object. */
  read(object: StoredEntry, range: Required<ByteRange>): AsyncIterable<Uint8Array>;
}

export interface StoredEntry extends ObjectInfo {
  readonly kind: 'file' | 'folder' | 'link';
  /** Differs after each write. */
  readonly version: string;
  /** Stays with a file when it is renamed. S3 has none. */
  readonly fileId?: string;
  readonly modifiedMs: number;
}

export interface ByteRange {
  readonly start: number;
  /** Exclusive. By default, the end of the object. */
  readonly end?: number;
}

export interface ObjectInfo {
  readonly key: string;
  readonly size: number;
}

export interface StoredObject extends ObjectInfo {
  readonly store: ObjectStore;
}

export interface StagedWriter {
  /** Wait for each call before the next: that is what bounds memory. */
  write(bytes: Uint8Array): Promise<void>;
  finish(): Promise<StagedObject>;
  abort(): Promise<void>;
}

export interface UnfinishedObject {
  readonly key: string;
  /** The store's own name for it, such as the id of a multipart upload. */
  readonly id: string;
}

/** Plain data that is kept in checkpoints, so its shape is part of the stored format. */
export interface StagedObject extends UnfinishedObject {
  readonly size: number;
  /** The ETags of a multipart upload, in order. */
  readonly parts?: readonly string[];
}

export class NotFoundError extends Error {
  override readonly name = 'NotFoundError';

  constructor(path: string) {
    super(`${path} does not exist`);
  }
}

/** The object is no longer the version that the caller began to read. */
export class ChangedError extends Error {
  override readonly name = 'ChangedError';

  constructor(path: string, how = 'replaced') {
    super(`${path} was ${how} while it was read`);
  }
}
