/**
 * An `ObjectStore` is a folder in S3, in HDFS or on a disk. Keys are relative to it and use `/`. An object
 * appears whole or not at all, and is durable once the call that wrote it has returned.
 *
 * A missing bucket or rejected credentials cause an InputError, and an absent object a NotFoundError. After
 * any other error, the outcome of a write is unknown.
 */
export interface ObjectStore {
  /** Returns the full path of a key, as a user would type it. `pathOf('')` is the folder itself. */
  pathOf(key: string): string;

  get(key: string): Promise<Uint8Array>;
  /** Streams an object, or a part of it. A range that passes the end is truncated. */
  read(key: string, range?: ByteRange): AsyncIterable<Uint8Array>;
  /** Yields every object whose key starts with `prefix`, in any order. Staged objects are left out. */
  list(prefix: string): AsyncIterable<ObjectInfo>;

  /**
   * Writes or replaces a small object. If the write is interrupted, `listUnfinished` shows its remains under
   * `draftKey`, which is in the same folder.
   */
  put(key: string, bytes: Uint8Array, draftKey?: string): Promise<void>;
  /**
   * Writes an object only if the key is free, and returns whether it was. False may also mean that a retry
   * found this call's own write.
   */
  create(key: string, bytes: Uint8Array): Promise<boolean>;
  /** Writes or replaces an object of any size, in bounded memory. */
  upload(key: string, chunks: AsyncIterable<Uint8Array>): Promise<void>;
  /** Deletes objects, ignoring absent keys. It tries every key, and then throws if any is left. */
  delete(keys: readonly string[]): Promise<void>;

  /** Starts an object that no reader sees until it is published, which another process may do. */
  stage(key: string): StagedWriter;
  /**
   * Makes a staged object visible, and is safe to repeat. Throws NotFoundError if the object is neither
   * staged nor published.
   */
  publish(staged: StagedObject): Promise<void>;
  /** Yields the objects under `prefix` that are staged, or whose write never ended. */
  listUnfinished(prefix: string): AsyncIterable<UnfinishedObject>;
  discard(unfinished: UnfinishedObject): Promise<void>;

  /** Has the server copy an object to `key`. Returns false if it cannot, as from another kind of store. */
  copyFrom?(source: StoredObject, key: string, signal: AbortSignal): Promise<boolean>;
  /** Describes each rule by which the server itself deletes or archives objects here. */
  expiryRules?(): Promise<string[]>;

  readonly folders?: Folders;
  readonly versions?: Versions;
}

/**
 * `Folders` offers the file connectors what HDFS has and S3 lacks. On a disk, they use the file system
 * directly.
 */
export interface Folders {
  /** Returns the size of the file at `key`, or else what is there. */
  inspect(key: string): Promise<number | 'folder' | 'nothing'>;
  /** Returns false while a writer has the file open. */
  isClosed(key: string): Promise<boolean>;
  /** Creates the store's root folder, and throws if it is not writable. */
  create(): Promise<void>;
}

/**
 * `Versions` lets the file source, which reads objects that others write, tell one version of an object from
 * the next. S3 and HDFS offer it.
 */
export interface Versions {
  /** Returns undefined if there is nothing at this key. In S3, that includes a folder. */
  stat(key: string): Promise<StoredEntry | undefined>;
  /**
   * Yields a folder's entries whose names start with `prefix`, in any order. S3 yields the keys at every
   * depth.
   */
  entries(folder: string, prefix: string): AsyncIterable<StoredEntry>;
  /**
   * Reads a range, which must lie within the object. Throws ChangedError rather than yield bytes of another
   * version.
   */
  read(object: StoredEntry, range: Required<ByteRange>): AsyncIterable<Uint8Array>;
}

export interface StoredEntry extends ObjectInfo {
  readonly kind: 'file' | 'folder' | 'link';
  /** `version` changes with each write. */
  readonly version: string;
  /** `fileId` stays the same when the file is renamed. It is undefined in S3. */
  readonly fileId?: string;
  readonly modifiedMs: number;
}

export interface ByteRange {
  readonly start: number;
  /** `end` is exclusive, and defaults to the end of the object. */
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
  /** `id` is the store's own name for the object, such as the id of a multipart upload. */
  readonly id: string;
}

/** A `StagedObject` is plain data that is kept in checkpoints, so its shape is part of the stored format. */
export interface StagedObject extends UnfinishedObject {
  readonly size: number;
  /** `parts` has the ETags of a multipart upload, in order. */
  readonly parts?: readonly string[];
}

export class NotFoundError extends Error {
  override readonly name = 'NotFoundError';

  constructor(path: string) {
    super(`${path} does not exist`);
  }
}

/** A `ChangedError` says that the object was changed after the caller began to read it. */
export class ChangedError extends Error {
  override readonly name = 'ChangedError';

  constructor(path: string, how = 'replaced') {
    super(`${path} was ${how} while it was read`);
  }
}
