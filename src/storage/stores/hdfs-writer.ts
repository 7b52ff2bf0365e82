import type { Exchange } from './hdfs-exchange.js';
import type { HdfsFiles } from './hdfs-files.js';
import { hiddenKeyOf, newUnfinished } from './hidden-files.js';
import type { StagedObject, StagedWriter, UnfinishedObject } from './object-store.js';

const BUFFERED_BYTES_MAX = 1024 * 1024;

/**
 * Writes one hidden file. A small file is buffered until it ends, so its upload can be retried. A larger one
 * streams to a DataNode in a single request, and fails if that request does.
 */
export class HdfsWriter implements StagedWriter {
  readonly #files: HdfsFiles;
  readonly #key: string;
  readonly #discard: (unfinished: UnfinishedObject) => Promise<void>;
  #buffered: Buffer[] = [];
  #size = 0;
  /** `#file` is set once the hidden file exists. */
  #file: UnfinishedObject | undefined;
  #stream: Exchange | undefined;

  constructor(files: HdfsFiles, key: string, discard: (unfinished: UnfinishedObject) => Promise<void>) {
    this.#files = files;
    this.#key = key;
    this.#discard = discard;
  }

  async write(bytes: Uint8Array): Promise<void> {
    this.#size += bytes.length;
    if (this.#stream) return this.#stream.write(bytes).catch(this.#rethrow);

    this.#buffered.push(Buffer.from(bytes));
    if (this.#size > BUFFERED_BYTES_MAX) await this.#startStream();
  }

  async finish(): Promise<StagedObject> {
    if (this.#stream) await this.#end(this.#stream).catch(this.#rethrow);
    this.#file ??= await this.#createWhole(this.#takeBuffered());
    return { ...this.#file, size: this.#size };
  }

  async abort(): Promise<void> {
    this.#buffered = [];
    // The request is ended rather than destroyed, so that the DataNode cannot create the file after it was
    // deleted.
    if (this.#stream) await this.#end(this.#stream).catch(() => undefined);
    if (this.#file) await this.#discard(this.#file);
  }

  async #startStream(): Promise<void> {
    // An empty file is created first, because an error response can get lost in the middle of a stream.
    const file = (this.#file = await this.#createWhole(new Uint8Array()));
    this.#stream = await this.#files.connection.call(this.#action(), (route) =>
      this.#files.create(route, hiddenKeyOf(file), { overwrite: true }),
    );
    await this.#stream.write(this.#takeBuffered()).catch(this.#rethrow);
  }

  /** Each try writes to a new name, so an abandoned try can never overwrite the successful one. */
  async #createWhole(bytes: Uint8Array): Promise<UnfinishedObject> {
    const abandoned: UnfinishedObject[] = [];
    try {
      return await this.#files.connection.call(this.#action(), async (route) => {
        const file = newUnfinished(this.#key);
        const exchange = await this.#files.create(route, hiddenKeyOf(file), { overwrite: false });
        abandoned.push(file);
        await this.#end(exchange, bytes);
        abandoned.pop();
        return file;
      });
    } finally {
      // `listUnfinished` finds whatever is left.
      await Promise.allSettled(abandoned.map(this.#discard));
    }
  }

  async #end(exchange: Exchange, bytes?: Uint8Array): Promise<void> {
    if ((await exchange.end(bytes)) !== undefined) throw exchange.error('it redirected the upload');
    await exchange.json();
  }

  #takeBuffered(): Buffer {
    return Buffer.concat(this.#buffered.splice(0));
  }

  #action(): string {
    return `write ${this.#files.pathOf(this.#key)}`;
  }

  readonly #rethrow = (error: unknown): never => {
    throw this.#files.connection.explain(error, this.#action());
  };
}
