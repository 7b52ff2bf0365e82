import { link, open, readFile, rename, stat, unlink, type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf, InputError, invariant, messageOf } from '../../support/errors.js';
import { createFile, pruneFolders, syncFolder, unlessAbsent, walk } from './disk-files.js';
import { hiddenKeyOf, listFinished, listUnfinished, newUnfinished, writeHidden } from './hidden-files.js';
import {
  NotFoundError,
  type ByteRange,
  type ObjectInfo,
  type ObjectStore,
  type StagedObject,
  type StagedWriter,
  type UnfinishedObject,
} from './object-store.js';

const READ_CHUNK_BYTES = 256 * 1024;

const ADVICE_BY_CODE: Readonly<Record<string, string>> = {
  EACCES: 'Change its permissions, or choose another path.',
  EROFS: 'Mount a volume there, or choose another path.',
  ENOTDIR: 'A file stands where a folder is needed: choose another path.',
  ENAMETOOLONG: 'Choose a shorter path.',
};

export class DiskStore implements ObjectStore {
  readonly #root: string;

  /** `root` is absolute, and is created by the first write. */
  constructor(root: string) {
    this.#root = root;
  }

  pathOf(key: string): string {
    invariant(!key.split('/').includes('..'), `the key ${key} leads out of ${this.#root}`);
    return join(this.#root, key);
  }

  async get(key: string): Promise<Uint8Array> {
    try {
      return await readFile(this.pathOf(key));
    } catch (error) {
      throw this.#explainRead(error, key);
    }
  }

  async *read(key: string, range?: ByteRange): AsyncIterable<Uint8Array> {
    const end = range?.end ?? Infinity;
    let file: FileHandle | undefined;
    try {
      file = await open(this.pathOf(key), 'r');
      for (let offset = range?.start ?? 0; offset < end;) {
        const chunk = Buffer.allocUnsafe(Math.min(READ_CHUNK_BYTES, end - offset));
        const { bytesRead } = await file.read(chunk, 0, chunk.length, offset);
        if (bytesRead === 0) return;
        offset += bytesRead;
        yield chunk.subarray(0, bytesRead);
      }
    } catch (error) {
      throw this.#explainRead(error, key);
    } finally {
      await file?.close();
    }
  }

  list(prefix: string): AsyncIterable<ObjectInfo> {
    return listFinished(this.#walk.bind(this), prefix);
  }

  put(key: string, bytes: Uint8Array, draftKey?: string): Promise<void> {
    return this.upload(key, [bytes], draftKey);
  }

  async create(key: string, bytes: Uint8Array): Promise<boolean> {
    const hidden = await writeHidden(this.#openHidden(key), [bytes]);
    try {
      await link(this.#unfinishedPath(hidden), this.pathOf(key));
      return true;
    } catch (error) {
      if (codeOf(error) === 'EEXIST') return false;
      // The winner may have deleted the loser's hidden file.
      if (codeOf(error) === 'ENOENT' && (await unlessAbsent(stat(this.pathOf(key))))) return false;
      throw this.#explain(error);
    } finally {
      await this.discard(hidden);
      // The loser syncs too, since it then acts on what the winner wrote.
      await this.#syncFoldersAbove(key);
    }
  }

  async upload(
    key: string,
    chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    draftKey: string = key,
  ): Promise<void> {
    const hidden = await writeHidden(this.#openHidden(draftKey), chunks);
    try {
      await rename(this.#unfinishedPath(hidden), this.pathOf(key));
    } catch (error) {
      await this.discard(hidden);
      throw this.#explain(error);
    }
    await this.#syncFoldersAbove(key);
  }

  async delete(keys: readonly string[]): Promise<void> {
    const paths = keys.map((key) => this.pathOf(key));
    const errors: unknown[] = [];
    for (const path of paths) {
      await unlessAbsent(unlink(path)).catch((error: unknown) => errors.push(error));
    }
    for (const folder of new Set(paths.map(dirname))) await pruneFolders(folder, this.#root);

    if (errors.length > 0) {
      const what = `${errors.length} of ${keys.length} files under ${this.#root}`;
      throw new Error(`Could not delete ${what}: ${messageOf(errors[0])}`, { cause: errors[0] });
    }
  }

  stage(key: string): StagedWriter {
    const writer = this.#openHidden(key);
    return {
      ...writer,
      finish: async () => {
        const staged = await writer.finish();
        // A checkpoint is about to rely on the hidden name.
        await this.#syncFoldersAbove(key);
        return staged;
      },
    };
  }

  async publish(staged: StagedObject): Promise<void> {
    const path = this.pathOf(staged.key);
    const hiddenPath = this.#unfinishedPath(staged);
    const isWhole = async (file: string): Promise<boolean> =>
      (await unlessAbsent(stat(file)))?.size === staged.size;
    try {
      if (await isWhole(hiddenPath)) await unlessAbsent(rename(hiddenPath, path));
      if (!(await isWhole(path))) throw new NotFoundError(path);
      await syncFolder(dirname(path));
    } catch (error) {
      throw this.#explain(error);
    }
  }

  listUnfinished(prefix: string): AsyncIterable<UnfinishedObject> {
    return listUnfinished(this.#walk.bind(this), prefix);
  }

  async discard(unfinished: UnfinishedObject): Promise<void> {
    const path = this.#unfinishedPath(unfinished);
    await unlessAbsent(unlink(path)).catch(this.#rethrow);
    await pruneFolders(dirname(path), this.#root);
  }

  #openHidden(key: string): StagedWriter {
    const unfinished = newUnfinished(key);
    let opening: Promise<FileHandle> | undefined;
    let size = 0;
    const opened = (): Promise<FileHandle> =>
      (opening ??= createFile(this.#unfinishedPath(unfinished)).catch(this.#rethrow));
    return {
      write: async (bytes) => {
        await (await opened()).writeFile(bytes).catch(this.#rethrow);
        size += bytes.length;
      },
      finish: async () => {
        const file = await opened();
        await file.sync().catch(this.#rethrow);
        await file.close();
        return { ...unfinished, size };
      },
      abort: async () => {
        const file = await opening?.catch(() => undefined);
        if (!file) return;
        await file.close();
        await this.discard(unfinished);
      },
    };
  }

  #unfinishedPath(unfinished: UnfinishedObject): string {
    return this.pathOf(hiddenKeyOf(unfinished));
  }

  /** Syncs every folder up to the root, since another writer may have created one and not yet synced it. */
  async #syncFoldersAbove(key: string): Promise<void> {
    const folders = key.split('/').map((_, depth, names) => join(this.#root, ...names.slice(0, depth)));
    await Promise.all(folders.map(syncFolder));
  }

  async *#walk(folder: string, wanted: (name: string) => boolean): AsyncIterable<ObjectInfo> {
    try {
      yield* walk(this.#root, folder, wanted);
    } catch (error) {
      throw this.#explain(error);
    }
  }

  #explainRead(error: unknown, key: string): unknown {
    const isAbsent = codeOf(error) === 'ENOENT' || codeOf(error) === 'EISDIR';
    return isAbsent ? new NotFoundError(this.pathOf(key)) : this.#explain(error);
  }

  #explain(error: unknown): unknown {
    const code = codeOf(error);
    if (code === undefined) return error;
    const problem = `Cannot use ${this.#root}: ${messageOf(error)}.`;
    const advice = ADVICE_BY_CODE[code];
    return advice ? new InputError(`${problem} ${advice}`) : new Error(problem, { cause: error });
  }

  readonly #rethrow = (error: unknown): never => {
    throw this.#explain(error);
  };
}
