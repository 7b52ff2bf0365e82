import { randomUUID } from 'node:crypto';
import type { SinkWriter } from '../../api/sink.js';
import type { ObjectStore } from '../../storage/stores/object-store.js';
import { Backoff } from '../../support/retry/backoff.js';
import { discardLeftovers } from '../file/leftovers.js';
import type { Leftovers, PartNames } from '../file/part-names.js';
import type { Batch } from './batch.js';
import type { BatchHeader } from './inserter.js';
import { listProgress, progressKey } from './progress.js';
import type { TableName } from './sql.js';

const POLL_DELAYS = { firstMs: 20, maxMs: 1_000 };

/**
 * A `PendingBatch` is the sink's committable. It is stored in checkpoints, so its shape is a stored format.
 * It names its table, since an upgrade may change the sink's.
 */
export interface PendingBatch extends BatchHeader {
  readonly folder: string;
  /** `key` names a file of gzipped JSON lines. */
  readonly key: string;
}

export interface Staging {
  readonly store: ObjectStore;
  readonly names: PartNames;
  readonly signal: AbortSignal;
  /**
   * `earlierProgress` holds the progress files that existed when the subtask began. Their commits may never
   * continue.
   */
  readonly earlierProgress: ReadonlySet<string>;
}

/**
 * The `StagingWriter` is exactly-once. It puts batches in the job's storage, where they wait for their
 * checkpoint.
 */
export class StagingWriter implements SinkWriter<unknown, PendingBatch> {
  readonly #staging: Staging;
  readonly #batch: Batch;
  readonly #table: TableName;
  #staged: PendingBatch[] = [];
  #firstCheckpointId: number | undefined;

  constructor(staging: Staging, batch: Batch, { database, table }: TableName) {
    this.#staging = staging;
    this.#batch = batch;
    this.#table = { database, table };
  }

  async write(records: readonly unknown[]): Promise<void> {
    for (const record of records) {
      this.#batch.add(record);
      if (!this.#batch.isFull) continue;
      await this.#waitForCommit();
      await this.#stage();
    }
  }

  async prepare(checkpointId: number): Promise<readonly PendingBatch[]> {
    this.#firstCheckpointId ??= checkpointId;
    if (!this.#batch.isEmpty) await this.#stage();
    return this.#staged.splice(0);
  }

  /** Deletes the batches that no checkpoint covers. The next attempt cleans up any that cannot be removed. */
  async close(): Promise<void> {
    if (this.#staged.length === 0) return;
    await this.#staging.store.delete(this.#staged.map(({ key }) => key)).catch(() => undefined);
  }

  async #stage(): Promise<void> {
    const { store, names } = this.#staging;
    const key = names.next();
    await store.put(key, await this.#batch.take());
    const { types } = this.#batch;
    this.#staged.push({ ...this.#table, folder: store.pathOf(''), key, token: randomUUID(), types });
  }

  /**
   * Waits while a commit is in progress, which is how a slow ClickHouse applies backpressure. Waiting for the
   * staged files to be deleted could deadlock: those of an aborted checkpoint need the next one, whose
   * barrier waits behind this call.
   */
  async #waitForCommit(): Promise<void> {
    const { store, signal, earlierProgress } = this.#staging;
    if (this.#firstCheckpointId === undefined) return;
    const backoff = new Backoff({ delays: POLL_DELAYS, signal });
    for (;;) {
      const progress = (await listProgress(store)).findLast(
        (found) => !earlierProgress.has(progressKey(found)),
      );
      // A commit from before this subtask began may have been abandoned, along with its checkpoint.
      if (!progress || progress.checkpointId < this.#firstCheckpointId) return;
      if (progress.inserted === progress.total) return;
      await backoff.wait();
      signal.throwIfAborted();
    }
  }
}

export async function deleteLeftovers(store: ObjectStore, names: Leftovers): Promise<void> {
  const leftovers: string[] = [];
  for await (const { key } of store.list(names.prefix)) if (names.isLeftover(key)) leftovers.push(key);
  if (leftovers.length > 0) await store.delete(leftovers);
  // The JobManager warns of a missing permission, since the batches lie in the job's storage.
  await discardLeftovers(store, names, {});
}
