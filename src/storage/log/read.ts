import { StateError } from '../../support/errors.js';
import { decodeFile } from '../envelope.js';
import { checkpointIdIn, CHECKPOINTS_PREFIX, LOG_PREFIX, recordKey, recordNumberIn } from '../layout.js';
import { NotFoundError, type ObjectStore } from '../stores/object-store.js';
import { RECORD_FORMAT, type LogRecord } from './record.js';

/** A record may be pruned between the listing and the read, but hardly this many times in a row. */
const READ_TRIES_MAX = 5;

/** Returns the newest record, or undefined if no job has ever run here. Throws if storage cannot be read. */
export async function readLog(store: ObjectStore): Promise<LogRecord | undefined> {
  const newest = await readNewest(store);
  if (newest || !(await hasCheckpoints(store))) return newest;

  // Another job may have started here since the first listing.
  const begun = await readNewest(store);
  if (begun) return begun;
  throw new StateError(
    `${store.pathOf('')} has checkpoints, but nothing in ${LOG_PREFIX} to say which of them count. ` +
      'Put the log back from a backup, or choose another storage path to start empty.',
  );
}

/** Returns the numbers of the existing records, in ascending order. */
export async function listRecords(store: ObjectStore): Promise<number[]> {
  const numbers: number[] = [];
  for await (const { key } of store.list(LOG_PREFIX)) {
    const number = recordNumberIn(key);
    if (number !== undefined) numbers.push(number);
  }
  return numbers.sort((a, b) => a - b);
}

async function readNewest(store: ObjectStore): Promise<LogRecord | undefined> {
  for (let tries = 1; ; tries++) {
    const number = (await listRecords(store)).at(-1);
    if (number === undefined) return undefined;
    try {
      return await readRecord(store, number);
    } catch (error) {
      if (!(error instanceof NotFoundError) || tries === READ_TRIES_MAX) throw error;
    }
  }
}

async function readRecord(store: ObjectStore, number: number): Promise<LogRecord> {
  const key = recordKey(number);
  const record = decodeFile(RECORD_FORMAT, await store.get(key), store.pathOf(key));
  if (record.number !== number) {
    throw new StateError(`${store.pathOf(key)} is damaged: it holds record ${record.number}.`);
  }
  return record;
}

async function hasCheckpoints(store: ObjectStore): Promise<boolean> {
  for await (const { key } of store.list(CHECKPOINTS_PREFIX)) {
    if (checkpointIdIn(key) !== undefined) return true;
  }
  return false;
}
