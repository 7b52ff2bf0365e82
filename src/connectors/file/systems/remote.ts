import { buffer } from 'node:stream/consumers';
import {
  ChangedError,
  NotFoundError,
  type ByteRange,
  type ObjectStore,
  type StoredEntry,
  type Versions,
} from '../../../storage/stores/object-store.js';
import { invariant } from '../../../support/errors.js';
import { showPath } from './byte-names.js';
import type { Entry, FileSystem, InputFile, OpenFile } from './file-system.js';

/** The start of a file is read several times, so this much of it is cached. */
const HEAD_BYTES = 256 * 1024;

/** `RemoteFiles` reads S3 or HDFS, through a store that is opened on the bucket or on the root folder. */
export class RemoteFiles implements FileSystem {
  readonly #store: ObjectStore;
  readonly #versions: Versions;
  readonly #root: string;

  constructor(store: ObjectStore) {
    invariant(store.versions, `${store.pathOf('')} cannot tell the versions of a file apart`);
    this.#store = store;
    this.#versions = store.versions;
    this.#root = store.pathOf('');
  }

  async stat(path: string): Promise<Entry | undefined> {
    const key = this.#keyOf(path);
    const stored = await (this.#store.folders ? this.#versions.stat(key) : this.#statInS3(key));
    return stored && this.#entryOf(stored);
  }

  async *entries(folder: string, prefix: string): AsyncIterable<Entry> {
    for await (const stored of this.#versions.entries(this.#keyOf(folder), prefix)) {
      // Consoles mark a folder with an empty object whose key ends in a slash.
      if (stored.size > 0 || !stored.key.endsWith('/')) yield this.#entryOf(stored);
    }
  }

  async open(path: string): Promise<OpenFile | undefined> {
    const stored = await this.#versions.stat(this.#keyOf(path));
    return stored?.kind === 'file' ? new RemoteFile(this.#versions, stored, this.#fileOf(stored)) : undefined;
  }

  async isSettled({ path, version }: InputFile): Promise<boolean> {
    const { folders } = this.#store;
    if (!folders) return true;
    const key = this.#keyOf(path);
    // The file may have grown, and been closed, since it was listed.
    return (await folders.isClosed(key)) && (await this.#versions.stat(key))?.version === version;
  }

  async #statInS3(key: string): Promise<StoredEntry | undefined> {
    if (key === '') return undefined;
    try {
      return await this.#versions.stat(key);
    } catch {
      // S3 says why it denies a listing, but not why it denies a HEAD request, which it may do for a missing
      // key.
      for await (const stored of this.#versions.entries('', key)) if (stored.key === key) return stored;
      return undefined;
    }
  }

  #keyOf(path: string): string {
    return path.slice(this.#root.length + 1);
  }

  #entryOf(stored: StoredEntry): Entry {
    const file = this.#fileOf(stored);
    const { path, modifiedMs } = file;
    if (stored.kind === 'file') return file;
    if (stored.kind === 'folder') return { kind: 'folder', path, modifiedMs };
    return {
      kind: 'unreadable',
      path,
      reason: 'a link, which HDFS does not follow. Read its target instead.',
    };
  }

  #fileOf({ key, ...stamp }: StoredEntry): InputFile {
    return { ...stamp, kind: 'file', path: this.#store.pathOf(key) };
  }
}

class RemoteFile implements OpenFile {
  readonly info: InputFile;
  readonly #versions: Versions;
  readonly #stored: StoredEntry;
  #head: Promise<Buffer> | undefined;

  constructor(versions: Versions, stored: StoredEntry, info: InputFile) {
    this.info = info;
    this.#versions = versions;
    this.#stored = stored;
  }

  async *read({ start, end = Infinity }: ByteRange): AsyncIterable<Uint8Array> {
    const limit = Math.min(end, this.info.size);
    const headEnd = Math.min(HEAD_BYTES, this.info.size);
    if (start < Math.min(headEnd, limit)) {
      yield (await (this.#head ??= buffer(this.#fetch(0, headEnd)))).subarray(start, limit);
    }
    if (Math.max(start, headEnd) < limit) yield* this.#fetch(Math.max(start, headEnd), limit);
  }

  async hasChanged(): Promise<boolean> {
    return false;
  }

  async close(): Promise<void> {}

  async *#fetch(start: number, end: number): AsyncIterable<Uint8Array> {
    let reached = start;
    try {
      for await (const chunk of this.#versions.read(this.#stored, { start, end })) {
        reached += chunk.length;
        yield chunk;
      }
    } catch (error) {
      if (!(error instanceof NotFoundError)) throw error;
    }
    if (reached < end) throw new ChangedError(showPath(this.info.path));
  }
}
