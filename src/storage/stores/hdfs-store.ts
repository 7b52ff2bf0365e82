import { posix } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { HdfsSettings } from '../../config/settings.js';
import { messageOf } from '../../support/errors.js';
import { accessTo } from './hdfs-access.js';
import { HdfsConnection, type HdfsDeadlines } from './hdfs-connection.js';
import { HdfsFiles, type FileStatus } from './hdfs-files.js';
import { parseHdfsPath } from './hdfs-path.js';
import { HdfsWriter } from './hdfs-writer.js';
import { hiddenKeyOf, listFinished, listUnfinished, writeHidden } from './hidden-files.js';
import { compareKeys } from './key-order.js';
import {
  ChangedError,
  NotFoundError,
  type ByteRange,
  type Folders,
  type ObjectInfo,
  type ObjectStore,
  type StagedObject,
  type StagedWriter,
  type StoredEntry,
  type UnfinishedObject,
  type Versions,
} from './object-store.js';

const DELETES_AT_ONCE = 16;
/** A read fails after it has broken off this many times in a row, with no byte in between. */
const BROKEN_READS_MAX = 3;
const KINDS = { FILE: 'file', DIRECTORY: 'folder', SYMLINK: 'link' } as const;

export class HdfsStore implements ObjectStore {
  readonly #files: HdfsFiles;

  readonly folders: Folders = {
    inspect: async (key) => {
      const status = await this.#files.status(key);
      if (!status) return 'nothing';
      return status.type === 'FILE' ? status.length : 'folder';
    },
    isClosed: (key) => this.#files.isClosed(key),
    create: () => this.#files.createRoot(),
  };

  readonly versions: Versions = {
    stat: async (key) => {
      const status = await this.#files.status(key);
      return status && entryOf(key, status);
    },
    entries: (folder, prefix) => this.#entries(folder === '' ? '' : `${folder}/`, prefix),
    read: (file, range) => this.#read(file, range),
  };

  /** The folder at `path` is created by the first write. */
  constructor(path: string, settings: HdfsSettings, deadlines?: HdfsDeadlines) {
    const root = parseHdfsPath(path);
    this.#files = new HdfsFiles(root, new HdfsConnection(accessTo(root, settings), deadlines));
  }

  pathOf(key: string): string {
    return this.#files.pathOf(key);
  }

  async get(key: string): Promise<Uint8Array> {
    const bytes = await this.#files.connection.call(`read ${this.pathOf(key)}`, async (route) => {
      const exchange = await this.#files.open(route, key);
      return exchange && buffer(exchange.body());
    });
    if (!bytes) throw new NotFoundError(this.pathOf(key));
    return bytes;
  }

  async *read(key: string, range?: ByteRange): AsyncIterable<Uint8Array> {
    const file = await this.versions.stat(key);
    if (file?.kind !== 'file') throw new NotFoundError(this.pathOf(key));
    const end = Math.min(range?.end ?? Infinity, file.size);
    yield* this.#read(file, { start: range?.start ?? 0, end }, { isFresh: true });
  }

  list(prefix: string): AsyncIterable<ObjectInfo> {
    return listFinished(this.#walkNames.bind(this), prefix);
  }

  put(key: string, bytes: Uint8Array, draftKey?: string): Promise<void> {
    return this.upload(key, [bytes], draftKey);
  }

  async create(key: string, bytes: Uint8Array): Promise<boolean> {
    const outcome = await this.#writeAndRename(key, [bytes], { overwrite: false });
    if (outcome === 'absent') throw this.#lostFileError(key);
    return outcome === 'ours';
  }

  async upload(
    key: string,
    chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    draftKey?: string,
  ): Promise<void> {
    if ((await this.#writeAndRename(key, chunks, { overwrite: true }, draftKey)) !== 'ours')
      throw this.#lostFileError(key);
  }

  async delete(keys: readonly string[]): Promise<void> {
    const errors: unknown[] = [];
    const emptied = new Set<string>();
    const remove = async (key: string): Promise<void> => {
      if (await this.#files.remove(key)) emptied.add(posix.dirname(key));
    };
    for (let start = 0; start < keys.length; start += DELETES_AT_ONCE) {
      const some = keys.slice(start, start + DELETES_AT_ONCE);
      await Promise.all(some.map((key) => remove(key).catch((error: unknown) => errors.push(error))));
    }
    for (const folder of emptied) await this.#prune(folder);

    if (errors.length > 0) {
      const what = `${errors.length} of ${keys.length} files under ${this.pathOf('')}`;
      throw new Error(`Could not delete ${what}. ${messageOf(errors[0])}`, { cause: errors[0] });
    }
  }

  stage(key: string): StagedWriter {
    return new HdfsWriter(this.#files, key, (unfinished) => this.discard(unfinished));
  }

  async publish(staged: StagedObject): Promise<void> {
    const hiddenKey = hiddenKeyOf(staged);
    const isWhole = async (key: string): Promise<boolean> =>
      (await this.folders.inspect(key)) === staged.size;
    if ((await isWhole(hiddenKey)) && (await this.#files.rename(hiddenKey, staged.key, { overwrite: true })))
      return;
    if (!(await isWhole(staged.key))) throw new NotFoundError(this.pathOf(staged.key));
  }

  listUnfinished(prefix: string): AsyncIterable<UnfinishedObject> {
    return listUnfinished(this.#walkNames.bind(this), prefix);
  }

  async discard(unfinished: UnfinishedObject): Promise<void> {
    if (await this.#files.remove(hiddenKeyOf(unfinished))) await this.#prune(posix.dirname(unfinished.key));
  }

  /** Resumes a broken response where it ended. `isFresh` says that the file has just been looked up. */
  async *#read(
    file: StoredEntry,
    { start, end }: Required<ByteRange>,
    { isFresh = false } = {},
  ): AsyncIterable<Uint8Array> {
    const { connection } = this.#files;
    const { key } = file;
    const action = `read ${this.pathOf(key)}`;
    for (let offset = start, breaks = 0; offset < end;) {
      const exchange = await connection
        .call(action, (route) => this.#files.open(route, key, offset, end - offset))
        .catch(async (error: unknown) => {
          if (!isFresh) await this.#checkUnchanged(file);
          throw error;
        });
      if (!exchange) throw new NotFoundError(this.pathOf(key));
      try {
        let isChecked = isFresh;
        for await (const chunk of exchange.body()) {
          // A file is opened by its name, which may have passed to another since it was looked up.
          if (!isChecked) await this.#checkUnchanged(file);
          isChecked = true;
          [offset, breaks] = [offset + chunk.length, 0];
          yield chunk;
        }
        if (offset < end) throw exchange.error('the file ended early');
      } catch (error) {
        if (error instanceof ChangedError) throw error;
        if (++breaks >= BROKEN_READS_MAX) throw connection.explain(error, action);
        await this.#checkUnchanged(file);
      }
    }
  }

  /**
   * Throws if the file was replaced or truncated. Appending is allowed, since it leaves the earlier bytes as
   * they are.
   */
  async #checkUnchanged({ key, fileId, size }: StoredEntry): Promise<void> {
    const now = await this.versions.stat(key);
    if (!now || now.fileId !== fileId || now.size < size)
      throw new ChangedError(this.pathOf(key), 'replaced or deleted');
  }

  async *#entries(folder: string, prefix: string): AsyncIterable<StoredEntry> {
    for await (const status of this.#files.entries(folder)) {
      if (status.pathSuffix.startsWith(prefix)) yield entryOf(folder + status.pathSuffix, status);
    }
  }

  /** Writes a hidden file and renames it to `key`. Returns whose file has the key afterwards. */
  async #writeAndRename(
    key: string,
    chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    how: { readonly overwrite: boolean },
    draftKey: string = key,
  ): Promise<'ours' | 'theirs' | 'absent'> {
    const hidden = await writeHidden(this.stage(draftKey), chunks);
    const hiddenKey = hiddenKeyOf(hidden);
    const written = await this.#files.status(hiddenKey);
    if (written?.length === hidden.size && (await this.#files.rename(hiddenKey, key, how))) return 'ours';

    await this.discard(hidden);
    const holder = await this.#files.status(key);
    if (!holder) return 'absent';
    // The file ids are compared, because a rename may have succeeded, lost its response, and failed on the
    // retry.
    return written?.fileId !== undefined && holder.fileId === written.fileId ? 'ours' : 'theirs';
  }

  #lostFileError(key: string): Error {
    return new Error(
      `Could not write ${this.pathOf(key)}: HDFS no longer had all of it, or did not rename it.`,
    );
  }

  /**
   * Removes empty folders, since each costs the NameNode memory. HDFS refuses to remove one that has been
   * filled again.
   */
  async #prune(folder: string): Promise<void> {
    for (let current = folder; current !== posix.dirname(current); current = posix.dirname(current)) {
      if (!(await this.#files.remove(current).catch(() => false))) return;
    }
  }

  #walkNames(folder: string, wanted: (name: string) => boolean): AsyncIterable<ObjectInfo> {
    return this.#walk(folder, (key) => key.includes('/', folder.length) || wanted(key.slice(folder.length)));
  }

  /**
   * Yields files in key order. It has to sort, because HDFS orders names by signed bytes, and puts a folder
   * before the files that start with its name.
   */
  async *#walk(folder: string, wanted: (key: string) => boolean): AsyncIterable<ObjectInfo> {
    const found: ObjectInfo[] = [];
    for await (const { pathSuffix, type, length } of this.#files.entries(folder)) {
      const key = folder + pathSuffix;
      if (type === 'SYMLINK' || !wanted(key)) continue;
      found.push({ key: type === 'DIRECTORY' ? `${key}/` : key, size: length });
    }
    for (const entry of found.sort((a, b) => compareKeys(a.key, b.key))) {
      if (entry.key.endsWith('/')) yield* this.#walk(entry.key, wanted);
      else yield entry;
    }
  }
}

function entryOf(key: string, { type, length, modificationTime, fileId }: FileStatus): StoredEntry {
  const version = `${length}-${modificationTime}`;
  return {
    kind: KINDS[type],
    key,
    size: length,
    version,
    fileId: String(fileId),
    modifiedMs: modificationTime,
  };
}
