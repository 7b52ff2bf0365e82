import type { Clock } from '../../support/clock.js';
import { recordKey } from '../layout.js';
import { NotFoundError, type ObjectStore } from '../stores/object-store.js';
import { readLog } from './read.js';
import type { LogRecord } from './record.js';

/** Pruning that broke off may leave a record without its successor, which only a listing shows. */
const LISTING_INTERVAL_MS = 5 * 60_000;

/** Reads one log again and again, as a standby does. In S3, two reads cost a sixth of one listing. */
export class LogFollower {
  readonly #clock: Clock;
  #last: { readonly record: LogRecord; readonly listedAt: number } | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Gives what `readLog` would. */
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

/** Records are pruned oldest first, so if this one outlasts the search for its successor, there was none. */
async function isNewest(store: ObjectStore, { number, token }: LogRecord): Promise<boolean> {
  if ((await textOf(store, number + 1)) !== undefined) return false;
  // A writer that was frozen may have reused the name.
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
