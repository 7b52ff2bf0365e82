import { invariant } from '../../support/errors.js';
import { encodeFile } from '../envelope.js';
import { recordKey } from '../layout.js';
import { retry, type RetryContext } from '../retry.js';
import type { ObjectStore } from '../stores/object-store.js';
import type { LogEvent } from './events.js';
import { fold } from './fold.js';
import { listRecords } from './read.js';
import { RECORD_FORMAT, type LogRecord, type LogState } from './record.js';

/** Pruning keeps this many records. It waits for twice as many, so that it deletes in batches. */
const RECORDS_KEPT = 16;

export interface LogContext extends RetryContext {
  readonly store: ObjectStore;
}

/**
 * A `FencedError` says that a rival has written to the log. The record that was being appended may be in the
 * log or not, so its writer must neither act on it nor undo it. The rival does whichever is needed.
 */
export class FencedError extends Error {
  override readonly name = 'FencedError';

  constructor(store: ObjectStore) {
    super(`Another JobManager has taken over ${store.pathOf('')}`);
  }
}

/**
 * Appends records to the log, one at a time, until a rival appends one. Only `takeFence` creates a writer.
 */
export class LogWriter {
  /** `followsFirstRelease` is true if release 0.1.0 wrote the record before this writer's first. */
  readonly followsFirstRelease: boolean;
  readonly #context: LogContext;
  readonly #token: string;
  readonly #listeners = new Set<() => void>();
  #newest: LogRecord | undefined;
  /** `#claimed` is the highest record number that is, or may turn out to be, this writer's. */
  #claimed: number;
  /** `#appends` stays rejected once an append has thrown, so no record ever follows an unknown outcome. */
  #appends: Promise<unknown> = Promise.resolve();

  constructor(context: LogContext, newest: LogRecord | undefined) {
    this.followsFirstRelease = newest !== undefined && newest.heartbeat === undefined;
    this.#context = context;
    this.#token = context.randomId();
    this.#newest = newest;
    this.#claimed = newest?.number ?? 0;
  }

  /** Returns the newest record that is known to be in the log. */
  get newest(): LogRecord {
    invariant(this.#newest, 'the log is empty');
    return this.#newest;
  }

  get state(): LogState {
    return this.newest.state;
  }

  /**
   * Returns the record's number once the record is known to be in the log. Errors of the store are retried.
   */
  append(event: LogEvent): Promise<number> {
    const appended = this.#appends.then(() => this.#append(event));
    this.#appends = appended;
    return appended;
  }

  /** Calls `listener` after each successful append. Returns a function that unsubscribes it. */
  listen(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Lets a writer with nothing to append find out that it was fenced. */
  async isFenced(): Promise<boolean> {
    const numbers = await listRecords(this.#context.store);
    return numbers.some((number) => number > this.#claimed);
  }

  async #append(event: LogEvent): Promise<number> {
    const number = ++this.#claimed;
    const time = this.#context.clock.now();
    const state = fold(this.#newest?.state, event, number, time);
    const record = { number, token: this.#token, time, heartbeat: 'on-request', event, state };
    const bytes = encodeFile(RECORD_FORMAT, record);

    const numbers = await retry(this.#context, () => this.#write(number, bytes));
    if (numbers === 'fenced') throw new FencedError(this.#context.store);
    this.#newest = record;
    this.#prune(numbers);
    for (const listener of this.#listeners) listener();
    return number;
  }

  /** Writes a record, and is safe to repeat. Returns the numbers in the log if this record is its newest. */
  async #write(number: number, bytes: Uint8Array): Promise<number[] | 'fenced'> {
    const { store } = this.#context;
    const key = recordKey(number);
    // The result of `create` proves nothing. True may mean that pruning freed the key, and false that an
    // earlier try of this call wrote it.
    await store.create(key, bytes);

    // The newest record is never pruned, so a key that pruning has freed always has a higher one above it.
    const numbers = await listRecords(store);
    if (numbers.some((other) => other > number)) return 'fenced';
    if (!numbers.includes(number)) throw new Error(`${store.pathOf(key)} was written but is not listed`);

    // The record is read back last, because a slow listing can miss records that are pruned meanwhile. In
    // that case this record was pruned with them.
    return Buffer.compare(await store.get(key), bytes) === 0 ? numbers : 'fenced';
  }

  #prune(numbers: readonly number[]): void {
    if (numbers.length < 2 * RECORDS_KEPT) return;
    // A failure is ignored, because the next append lists the remaining records again.
    this.#context.store.delete(numbers.slice(0, -RECORDS_KEPT).map(recordKey)).catch(() => undefined);
  }
}
