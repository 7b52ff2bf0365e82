import { randomUUID } from 'node:crypto';
import type { SinkWriter } from '../../api/sink.js';
import type { Batch } from './batch.js';
import { Inserter, type InserterOptions } from './inserter.js';
import type { SinkSettings } from './options.js';
import type { Server } from './server.js';

/**
 * The `DirectWriter` is at-least-once. It fills one batch while another is inserted, and beyond that the job
 * waits.
 */
export class DirectWriter implements SinkWriter<unknown, never> {
  readonly #server: Server;
  readonly #inserter: Inserter;
  readonly #batch: Batch;
  readonly #settings: SinkSettings;
  /**
   * This is the newest insert, which follows all earlier ones. Once one has failed, so do all that follow.
   */
  #inserts: Promise<void> = Promise.resolve();
  #hasFailed = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(batch: Batch, options: InserterOptions) {
    this.#server = options.server;
    this.#inserter = new Inserter(options);
    this.#batch = batch;
    this.#settings = options.settings;
  }

  async write(records: readonly unknown[]): Promise<void> {
    if (this.#hasFailed) await this.#inserts;
    for (const record of records) {
      this.#batch.add(record);
      if (this.#batch.isFull) await this.#beginInsert();
    }
    if (this.#batch.isEmpty) return;
    // The next call reports a failure.
    this.#timer ??= setTimeout(
      () => void this.#beginInsert().catch(() => undefined),
      this.#settings.flushAfterMs,
    );
  }

  async prepare(): Promise<void> {
    await this.#beginInsert();
    await this.#inserts;
  }

  close(): Promise<void> {
    clearTimeout(this.#timer);
    return this.#server.close();
  }

  /** Waits for the previous insert first, so that a slow server gets fuller batches and not more of them. */
  async #beginInsert(): Promise<void> {
    let awaited: Promise<void>;
    do await (awaited = this.#inserts);
    while (awaited !== this.#inserts);

    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#batch.isEmpty) return;
    // With a token of its own, a retry adds nothing where the table deduplicates, and equal batches both count.
    const { database, table } = this.#settings;
    const header = { database, table, token: randomUUID(), types: this.#batch.types };
    this.#inserts = this.#batch.take().then((rows) => this.#inserter.insert(header, rows));
    this.#inserts.catch(() => (this.#hasFailed = true));
  }
}
