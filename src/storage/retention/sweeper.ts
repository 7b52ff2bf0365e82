import { CHECKPOINTS_PREFIX, HEARTBEATS_PREFIX, LOG_PREFIX, recordNumberIn } from '../layout.js';
import { listRecords } from '../log/read.js';
import type { LogWriter } from '../log/writer.js';
import type { ObjectStore } from '../stores/object-store.js';
import { isDead } from './policy.js';

/** Deletes in the background what the log shows to be dead. What one pass misses, the next finds. */
export class Sweeper {
  readonly #store: ObjectStore;
  readonly #log: Pick<LogWriter, 'state'>;
  readonly #onError: (error: unknown) => void;
  #passes: Promise<void> = Promise.resolve();
  #passQueued = false;
  #predecessorsSwept = false;

  constructor(store: ObjectStore, log: Pick<LogWriter, 'state'>, onError: (error: unknown) => void) {
    this.#store = store;
    this.#log = log;
    this.#onError = onError;
  }

  /** Resolves after a pass that began after this call. It never rejects. */
  sweep(): Promise<void> {
    if (!this.#passQueued) {
      this.#passQueued = true;
      this.#passes = this.#passes.then(() => this.#pass()).catch(this.#onError);
    }
    return this.#passes;
  }

  async #pass(): Promise<void> {
    this.#passQueued = false;
    await this.#deleteDead(CHECKPOINTS_PREFIX);
    if (this.#predecessorsSwept) return;
    await this.#deleteDead(HEARTBEATS_PREFIX);
    await this.#discardBrokenAppends();
    this.#predecessorsSwept = true;
  }

  async #deleteDead(prefix: string): Promise<void> {
    const { state } = this.#log;
    const dead: string[] = [];
    for await (const { key } of this.#store.list(prefix)) {
      if (isDead(key, state)) dead.push(key);
    }
    if (dead.length > 0) await this.#store.delete(dead);
    await this.#discardUnfinished(prefix, (key) => isDead(key, state));
  }

  async #discardBrokenAppends(): Promise<void> {
    const newest = (await listRecords(this.#store)).at(-1) ?? 0;
    await this.#discardUnfinished(LOG_PREFIX, (key) => (recordNumberIn(key) ?? Infinity) <= newest);
  }

  async #discardUnfinished(prefix: string, isUnwanted: (key: string) => boolean): Promise<void> {
    for await (const unfinished of this.#store.listUnfinished(prefix)) {
      if (isUnwanted(unfinished.key)) await this.#store.discard(unfinished);
    }
  }
}
