import { invariant } from '../../support/errors.js';
import { encodeFile } from '../envelope.js';
import { recordKey } from '../layout.js';
import { retry, type RetryContext } from '../retry.js';
import type { ObjectStore } from '../stores/object-store.js';
import type { LogEvent } from './events.js';
import { fold } from './fold.js';
import { listRecords } from './read.js';
import { RECORD_FORMAT, type LogRecord, type LogState } from './record.js';

/** Pruning waits for twice this many, so that it deletes in batches. */
const RECORDS_KEPT = 16;

export interface LogContext extends RetryContext {
  readonly store: ObjectStore;
}

/**
 * A rival has written to the log. The record that was being appended may be in the log or not, so
 * its writer must neither act on it nor undo it: the rival does whichever is due.
 */
export class FencedError extends Error {
  override readonly name = 'FencedError';

  constructor(store: ObjectStore) {
    super(`Another JobManager has taken over ${store.pathOf('')}`);
  }
}

export class LogWriter {
  /** Whether release 0.1.0 wrote the record before this writer's first. */
  readonly followsFirstRelease: boolean;
  readonly #context: LogContext;
  readonly #token: string;
  readonly #listeners = new Set<() => void>();
  #newest: LogRecord | undefined;
  /** The highest number that is, or may turn out to be, this writer's. */
  #claimed: number;
  /** Stays rejected once an append has thrown, so nothing ever follows an unknown outcome. */
  #appends: Promise<unknown> = Promise.resolve();

  constructor(context: LogContext, newest: LogRecord | undefined) {
    this.followsFirstRelease = newest !== undefined && newest.heartbeat === undefined;
    this.#context = context;
    this.#token = context.randomId();
    this.#newest = newest;
    this.#claimed = newest?.number ?? 0;
  }

  /** The last append that counted. */
  get newest(): LogRecord {
    invariant(this.#newest, 'the log is empty');
    return this.#newest;
  }

  get state(): LogState {
    return this.newest.state;
  }

  /** Gives the record's number once it is known to count. It rides out any trouble with the store. */
  append(event: LogEvent): Promise<number> {
    const appended = this.#appends.then(() => this.#append(event));
    this.#appends = appended;
    return appended;
  }

  /** Told after each append that counted. Gives a function that ends the listening. */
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

  /** Safe to repeat. Gives the numbers in the log if this record is its newest. */
  async #write(number: number, bytes: Uint8Array): Promise<number[] | 'fenced'> {
    const { store } = this.#context;
    const key = recordKey(number);
    // Its answer proves nothing: true may be a name freed by pruning, and false our own earlier try.
    await store.create(key, bytes);

    // The newest record is never pruned, so a name in the pruned range always has a higher one above it.
    const numbers = await listRecords(store);
    if (numbers.some((other) => other > number)) return 'fenced';
    if (!numbers.includes(number)) throw new Error(`${store.pathOf(key)} was written but is not listed`);

    // Last, since a slow listing can miss records that are pruned under it; ours then went with them.
    return Buffer.compare(await store.get(key), bytes) === 0 ? numbers : 'fenced';
  }

  #prune(numbers: readonly number[]): void {
    if (numbers.length < 2 * RECORDS_KEPT) return;
    // What is left over is listed again by the next append.
    this.#context.store.delete(numbers.slice(0, -RECORDS_KEPT).map(recordKey)).catch(() => undefined);
  }
}
