import {
  CHECKPOINTS_PREFIX,
  CLAIM_KEY,
  HEARTBEATS_PREFIX,
  LOG_PREFIX,
  recordNumberIn,
  SAVEPOINTS_PREFIX,
  SHARED_PREFIX,
} from '../layout.js';
import { pendingSavepointCopies } from '../log/queries.js';
import { listRecords } from '../log/read.js';
import type { LogWriter } from '../log/writer.js';
import type { ObjectStore } from '../stores/object-store.js';
import { CleanUpDeniedError, discardUnfinished } from '../stores/unfinished.js';
import { isAbandoned, isDead, isDeadShared } from './policy.js';
import { SharedReach } from './shared-reach.js';

/** Between sweeps that fail. A missing permission may last for months, and S3 charges for each listing. */
export const SWEEP_DELAYS = { firstMs: 2_000, maxMs: 5 * 60_000 };

/** Deletes in the background what the log shows to be dead. What one pass misses, the next finds. */
export class Sweeper {
  readonly #store: ObjectStore;
  readonly #log: Pick<LogWriter, 'state'>;
  readonly #onPass: (error: unknown) => void;
  readonly #reach: SharedReach;
  #passes: Promise<boolean> = Promise.resolve(true);
  #passQueued = false;
  #predecessorsSwept = false;
  /** Savepoints can be many, so they are listed only when the log's have changed. */
  #savepointsSwept: string | undefined;
  /** Set if the present pass may not remove uploads, which must not keep it from deleting files. */
  #denial: CleanUpDeniedError | undefined;

  /** `onPass` is told after each pass what went wrong in it, or undefined. */
  constructor(store: ObjectStore, log: Pick<LogWriter, 'state'>, onPass: (error: unknown) => void) {
    this.#store = store;
    this.#log = log;
    this.#onPass = onPass;
    this.#reach = new SharedReach(store);
  }

  /** Resolves after a pass that began after this call, with whether that pass did all that it may. */
  sweep(): Promise<boolean> {
    if (!this.#passQueued) {
      this.#passQueued = true;
      this.#passes = this.#passes.then(() => this.#pass());
    }
    return this.#passes;
  }

  async #pass(): Promise<boolean> {
    this.#passQueued = false;
    this.#denial = undefined;
    const results = await Promise.allSettled([
      this.#deleteDead(CHECKPOINTS_PREFIX),
      this.#sweepShared(),
      this.#discardAbandoned(SHARED_PREFIX),
      this.#sweepSavepoints(),
      this.#sweepPredecessors(),
    ]);
    const failed = results.find((result) => result.status === 'rejected');
    this.#onPass(failed ? failed.reason : this.#denial);
    return !failed;
  }

  async #sweepShared(): Promise<void> {
    const { state } = this.#log;
    const keys: string[] = [];
    for await (const { key } of this.#store.list(SHARED_PREFIX)) keys.push(key);
    if (keys.length === 0) return;

    const reached = await this.#reach.of(state.checkpoints);
    const dead = keys.filter((key) => isDeadShared(key, state, reached));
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
    // A rival whose write this breaks only repeats it.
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
