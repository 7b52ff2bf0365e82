import { crc32 } from 'node:zlib';
import {
  NotFoundError,
  type ByteRange,
  type ObjectInfo,
  type ObjectStore,
  type StagedObject,
  type StagedWriter,
  type UnfinishedObject,
} from '../../src/storage/stores/object-store.js';

export interface StoreCall {
  /** `stage` stands for the `finish` of a staged writer. A `delete` makes one call for each key. */
  readonly method: Exclude<keyof ObjectStore, 'pathOf'>;
  /** `key` is the key, or the prefix of a listing. */
  readonly key: string;
  readonly phase: 'before' | 'after';
}

/** This in-memory ObjectStore lets tests inject faults. It passes the same suite as the real stores. */
export class MemoryStore implements ObjectStore {
  /** Tests may inspect or corrupt `objects`. */
  readonly objects = new Map<string, Uint8Array>();
  /**
   * The hook can throw `before` a call to lose the request, throw `after` it to lose the response, or wait to
   * delay it.
   */
  hook: ((call: StoreCall) => unknown) | undefined;

  readonly #root: string;
  readonly #unfinished = new Map<string, { key: string; chunks: Uint8Array[] }>();
  #stagedCount = 0;

  constructor(root = 'memory://job') {
    this.#root = root;
  }

  pathOf(key: string): string {
    return key === '' ? this.#root : `${this.#root}/${key}`;
  }

  get(key: string): Promise<Uint8Array> {
    return this.#call('get', key, () => this.#copyOf(key));
  }

  async *read(key: string, range?: ByteRange): AsyncIterable<Uint8Array> {
    const bytes = await this.#call('read', key, () => this.#copyOf(key).subarray(range?.start, range?.end));
    if (bytes.length > 0) yield bytes;
  }

  /** Lists objects unsorted, as a directory bucket does, but in the same order on each run. */
  async *list(prefix: string): AsyncIterable<ObjectInfo> {
    yield* await this.#call('list', prefix, () =>
      [...this.objects]
        .filter(([key]) => key.startsWith(prefix))
        .map(([key, bytes]) => ({ key, size: bytes.length }))
        .sort((a, b) => crc32(a.key) - crc32(b.key)),
    );
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    await this.#call('put', key, () => this.objects.set(key, Buffer.from(bytes)));
  }

  create(key: string, bytes: Uint8Array): Promise<boolean> {
    return this.#call('create', key, () => {
      if (this.objects.has(key)) return false;
      this.objects.set(key, Buffer.from(bytes));
      return true;
    });
  }

  async upload(key: string, chunks: AsyncIterable<Uint8Array>): Promise<void> {
    await this.#call('upload', key, async () => {
      const copies = [];
      for await (const chunk of chunks) copies.push(Buffer.from(chunk));
      this.objects.set(key, Buffer.concat(copies));
    });
  }

  async delete(keys: readonly string[]): Promise<void> {
    const errors: unknown[] = [];
    for (const key of keys) {
      await this.#call('delete', key, () => this.objects.delete(key)).catch((error) => errors.push(error));
    }
    if (errors.length > 0) throw errors[0];
  }

  stage(key: string): StagedWriter {
    const id = `staged-${++this.#stagedCount}`;
    const chunks: Uint8Array[] = [];
    this.#unfinished.set(id, { key, chunks });
    return {
      write: async (bytes) => void chunks.push(Buffer.from(bytes)),
      finish: () => this.#call('stage', key, () => ({ key, id, size: Buffer.concat(chunks).length })),
      abort: () => this.discard({ key, id }),
    };
  }

  publish({ key, id, size }: StagedObject): Promise<void> {
    return this.#call('publish', key, () => {
      const staged = this.#unfinished.get(id);
      if (staged) this.objects.set(key, Buffer.concat(staged.chunks));
      else if (this.objects.get(key)?.length !== size) throw new NotFoundError(this.pathOf(key));
      this.#unfinished.delete(id);
    });
  }

  async *listUnfinished(prefix: string): AsyncIterable<UnfinishedObject> {
    yield* await this.#call('listUnfinished', prefix, () =>
      [...this.#unfinished].map(([id, { key }]) => ({ key, id })).filter(({ key }) => key.startsWith(prefix)),
    );
  }

  async discard({ key, id }: UnfinishedObject): Promise<void> {
    await this.#call('discard', key, () => this.#unfinished.delete(id));
  }

  #copyOf(key: string): Uint8Array {
    const bytes = this.objects.get(key);
    if (!bytes) throw new NotFoundError(this.pathOf(key));
    return Buffer.from(bytes);
  }

  async #call<T>(method: StoreCall['method'], key: string, act: () => T | Promise<T>): Promise<T> {
    await this.hook?.({ method, key, phase: 'before' });
    const result = await act();
    await this.hook?.({ method, key, phase: 'after' });
    return result;
  }
}
