import { buffer } from 'node:stream/consumers';
import type { StorageAccess } from '../../../config/settings.js';
import type { ByteRange, ObjectStore } from '../../../storage/stores/object-store.js';
import { openStore } from '../../../storage/stores/open.js';

const CALLS_AT_ONCE = 8;

/** `TableFiles` reads and writes files by the full paths that Iceberg's metadata holds. */
export class TableFiles {
  readonly #access: StorageAccess;
  #stores = new Map<string, Promise<ObjectStore>>();
  #draftName: string | undefined;

  constructor({ s3, hdfs }: StorageAccess) {
    this.#access = { s3, hdfs };
  }

  /**
   * Returns a view whose `put` writes under this draft name, so that an interrupted write shows whose it was.
   */
  draftingAs(name: string): TableFiles {
    const files = new TableFiles(this.#access);
    files.#stores = this.#stores;
    files.#draftName = name;
    return files;
  }

  async locate(path: string): Promise<{ store: ObjectStore; key: string }> {
    const slash = path.lastIndexOf('/');
    const folder = path.slice(0, slash);
    const store = this.#stores.get(folder) ?? openStore(folder, this.#access);
    this.#stores.set(folder, store);
    return { store: await store, key: path.slice(slash + 1) };
  }

  async get(path: string): Promise<Uint8Array> {
    const { store, key } = await this.locate(path);
    return store.get(key);
  }

  async read(path: string, range: ByteRange): Promise<Uint8Array> {
    const { store, key } = await this.locate(path);
    return buffer(store.read(key, range));
  }

  async put(path: string, bytes: Uint8Array): Promise<void> {
    const { store, key } = await this.locate(path);
    await store.put(key, bytes, this.#draftName);
  }

  /** Deletes files that nothing refers to. A file that stays does no harm, so this method never fails. */
  async discard(paths: readonly string[]): Promise<void> {
    const remove = async (path: string): Promise<void> => {
      const { store, key } = await this.locate(path);
      await store.delete([key]);
    };
    // After one failure the store is likely down, and the rest would only keep the job waiting.
    await mapConcurrently(paths, remove).catch(() => undefined);
  }
}

/** Maps a few items concurrently. After an error, it rejects only once none of its calls is still running. */
export async function mapConcurrently<T, R>(
  items: readonly T[],
  call: (item: T) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  for (let start = 0; start < items.length; start += CALLS_AT_ONCE) {
    for (const outcome of await Promise.allSettled(items.slice(start, start + CALLS_AT_ONCE).map(call))) {
      if (outcome.status === 'rejected') throw outcome.reason;
      results.push(outcome.value);
    }
  }
  return results;
}
