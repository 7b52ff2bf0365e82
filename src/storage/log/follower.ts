import type { Clock } from '../../support/clock.js';
import { recordKey } from '../layout.js';
import { NotFoundError, type ObjectStore } from '../stores/object-store.js';
import { readLog } from './read.js';
import type { LogRecord } from './record.js';

/** Interrupted pruning may leave a record without its successor, and only a listing reveals that. */
const LISTING_INTERVAL_MS = 5 * 60_000;

/**
 * Polls one log, as a standby does. It avoids listings, because in S3 two reads cost a sixth of one listing.
 */
export class LogFollower {
  readonly #clock: Clock;
  #last: { readonly record: LogRecord; readonly listedAt: number } | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Returns the same record as `readLog` would. */
  async read(store: ObjectStore): Promise<LogRecord | undefined> {
    const last = this.#last;
    const now = this.#clock.now();
    const isRecent = last !== undefined && now < last.listedAt + LISTING_INTERVAL_MS;
    if (isRecent && (await isNewest(store, last.record))) return last.record;

    const record = await readLog(store);
    this.#last = record && { record, listedAt: now };
    return record;
  }
}

/**
 * Records are pruned oldest first. So if the next record is absent and this one still exists afterwards, this
 * one is the newest.
 */
async function isNewest(store: ObjectStore, { number, token }: LogRecord): Promise<boolean> {
  if ((await textOf(store, number + 1)) !== undefined) return false;
  // The token is compared because a writer that was frozen may have reused the key.
  return (await textOf(store, number))?.includes(token) ?? false;
}

async function textOf(store: ObjectStore, number: number): Promise<string | undefined> {
  try {
    return new TextDecoder().decode(await store.get(recordKey(number)));
  } catch (error) {
    if (error instanceof NotFoundError) return undefined;
    throw error;
  }
}
