// Retention has two halves: the log drops expired snapshots from its state, and the sweeper then deletes
// their files. A file is deleted only when the log shows that nothing can need it again.

import {
  CHECKPOINTS_PREFIX,
  CLAIM_KEY,
  HEARTBEATS_PREFIX,
  keyIn,
  LOG_PREFIX,
  recordNumberIn,
  SAVEPOINTS_PREFIX,
  SHARED_FOLDER,
  SHARED_PREFIX,
} from '../layout.js';
import { pendingSavepointCopies } from '../log/queries.js';
import { listRecords } from '../log/read.js';
import type { Snapshot } from '../log/record.js';
import type { LogWriter } from '../log/writer.js';
import { readMetadata } from '../snapshot/files.js';
import { sharedNamesOf } from '../snapshot/metadata.js';
import type { ObjectStore } from '../stores/object-store.js';
import { CleanUpDeniedError, discardUnfinished } from '../stores/unfinished.js';
import { isAbandoned, isDead, isDeadShared } from './policy.js';

/**
 * These delays separate failed sweeps. A permission may be missing for months, and S3 charges for each
 * listing.
 */
export const SWEEP_DELAYS = { firstMs: 2_000, maxMs: 5 * 60_000 };

/**
 * Deletes, in the background, the files that the log shows to be dead. What one sweep misses, the next finds.
 */
export class Sweeper {
  readonly #store: ObjectStore;
  readonly #log: Pick<LogWriter, 'state'>;
  readonly #onSweep: (error: unknown) => void;
  readonly #references: SharedFileReferences;
  #sweeps: Promise<boolean> = Promise.resolve(true);
  #isQueued = false;
  #predecessorsSwept = false;
  /**
   * Savepoints can be many, so they are listed only when this summary of the log's savepoints has changed.
   */
  #savepointsSwept: string | undefined;
  /** `#denial` is set if the store has refused to remove uploads in this sweep, which still deletes files. */
  #denial: CleanUpDeniedError | undefined;

  /** `onSweep` is called after each sweep with its error, or with undefined. */
  constructor(store: ObjectStore, log: Pick<LogWriter, 'state'>, onSweep: (error: unknown) => void) {
    this.#store = store;
    this.#log = log;
    this.#onSweep = onSweep;
    this.#references = new SharedFileReferences(store);
  }

  /**
   * Resolves after a sweep that starts after this call. The result is true if that sweep did all that the
   * store permits.
   */
  sweep(): Promise<boolean> {
    if (!this.#isQueued) {
      this.#isQueued = true;
      this.#sweeps = this.#sweeps.then(() => this.#sweepOnce());
    }
    return this.#sweeps;
  }

  async #sweepOnce(): Promise<boolean> {
    this.#isQueued = false;
    this.#denial = undefined;
    const results = await Promise.allSettled([
      this.#deleteDead(CHECKPOINTS_PREFIX),
      this.#sweepShared(),
      this.#discardAbandoned(SHARED_PREFIX),
      this.#sweepSavepoints(),
      this.#sweepPredecessors(),
    ]);
    const failed = results.find((result) => result.status === 'rejected');
    this.#onSweep(failed ? failed.reason : this.#denial);
    return !failed;
  }

  async #sweepShared(): Promise<void> {
    const { state } = this.#log;
    const keys: string[] = [];
    for await (const { key } of this.#store.list(SHARED_PREFIX)) keys.push(key);
    if (keys.length === 0) return;

    const referenced = await this.#references.of(state.checkpoints);
    const dead = keys.filter((key) => isDeadShared(key, state, referenced));
    if (dead.length > 0) await this.#store.delete(dead);
  }

  async #sweepSavepoints(): Promise<void> {
    const { savepointsBegun, savepoints } = this.#log.state;
    const summary = [
      savepointsBegun,
      savepoints.length,
      pendingSavepointCopies(this.#log.state).length,
    ].join();
    if (savepointsBegun === 0 || summary === this.#savepointsSwept) return;
    await this.#deleteDead(SAVEPOINTS_PREFIX);
    this.#savepointsSwept = summary;
  }

  async #sweepPredecessors(): Promise<void> {
    if (this.#predecessorsSwept) return;
    await this.#deleteDead(HEARTBEATS_PREFIX);
    await this.#discardBrokenAppends();
    // If this breaks a rival's write, the rival only has to retry.
    await this.#discardUnfinished(CLAIM_KEY, (key) => key === CLAIM_KEY);
    this.#predecessorsSwept = true;
  }

  async #deleteDead(prefix: string): Promise<void> {
    const { state } = this.#log;
    const dead: string[] = [];
    for await (const { key } of this.#store.list(prefix)) {
      if (isDead(key, state)) dead.push(key);
    }
    try {
      if (dead.length > 0) await this.#store.delete(dead);
    } finally {
      await this.#discardAbandoned(prefix);
    }
  }

  #discardAbandoned(prefix: string): Promise<void> {
    const { state } = this.#log;
    return this.#discardUnfinished(prefix, (key) => isAbandoned(key, state));
  }

  async #discardBrokenAppends(): Promise<void> {
    const newest = (await listRecords(this.#store)).at(-1) ?? 0;
    await this.#discardUnfinished(LOG_PREFIX, (key) => (recordNumberIn(key) ?? Infinity) <= newest);
  }

  async #discardUnfinished(prefix: string, isUnwanted: (key: string) => boolean): Promise<void> {
    try {
      await discardUnfinished(this.#store, prefix, isUnwanted);
    } catch (error) {
      if (!(error instanceof CleanUpDeniedError)) throw error;
      this.#denial ??= error;
    }
  }
}

/**
 * Finds the shared files that checkpoints refer to. A checkpoint's `_metadata` never changes, so it is read
 * once.
 */
class SharedFileReferences {
  readonly #store: ObjectStore;
  #namesById = new Map<number, readonly string[]>();

  constructor(store: ObjectStore) {
    this.#store = store;
  }

  /**
   * Returns the keys of the files. Throws if a checkpoint cannot be read, since any file might then be in
   * use.
   */
  async of(checkpoints: readonly Snapshot[]): Promise<Set<string>> {
    const namesById = new Map<number, readonly string[]>();
    for (const checkpoint of checkpoints) {
      const known = this.#namesById.get(checkpoint.id);
      namesById.set(checkpoint.id, known ?? sharedNamesOf(await readMetadata(this.#store, checkpoint)));
    }
    this.#namesById = namesById;
    return new Set([...namesById.values()].flat().map((name) => keyIn(SHARED_FOLDER, name)));
  }
}
