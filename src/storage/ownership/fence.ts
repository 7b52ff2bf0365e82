// The fence makes one JobManager the only writer of the log. A JobManager takes it by appending a fence
// record, after which no earlier writer can append. An owner takes the fence from another owner only if that
// one has ended or sends no heartbeat.

import type { Owner } from '../../config/launch.js';
import { sleep } from '../../support/clock.js';
import { InputError, StateError } from '../../support/errors.js';
import { CLAIM_KEY, recordKey } from '../layout.js';
import type { FenceRequest } from '../log/events.js';
import { isObsolete } from '../log/fold-fence.js';
import { checkEngine } from '../log/queries.js';
import { readLog } from '../log/read.js';
import type { LogState } from '../log/record.js';
import { FencedError, LogWriter, type LogContext } from '../log/writer.js';
import { retry } from '../retry.js';
import type { ObjectStore } from '../stores/object-store.js';
import { newClaim, readHeartbeat, requestHeartbeat } from './heartbeat.js';

/** A rival waits this long for a heartbeat. The holder polls for requests three times within it. */
const WATCH_MS = 9_000;
const WATCH_POLL_MS = 250;

export interface FenceOptions {
  readonly fenceRequest: FenceRequest;
  /** The request is obsolete if the revision that `unlessStable` names has completed a checkpoint. */
  readonly unlessStable?: string;
  /** `hasRead` is true if the caller has already read from this storage. */
  readonly hasRead?: boolean;
  /** Returns whether the other owner's process has provably ended. */
  readonly isGone: (other: Owner) => boolean;
  /** `onWatch` is called before the wait for the other owner's heartbeat, which takes some seconds. */
  readonly onWatch: (other: Owner) => void;
}

/**
 * Makes the caller the only writer of the log. Whatever prevents that, including another live owner, is
 * reported as an obstacle and retried. An obsolete request appends nothing.
 */
export async function takeFence(context: LogContext, options: FenceOptions): Promise<LogWriter | 'obsolete'> {
  // A read comes first, because some servers create a mistyped bucket at the first write.
  if (!options.hasRead) await retry(context, () => readLog(context.store));
  // The condition check runs before the loop. Between reading the log and appending, any delay is a chance to
  // lose to a busy holder.
  await retry(context, () => checkConditionalWrites(context));
  for (let lost = 0; ;) {
    const result = await retry(context, () => tryFence(context, options, lost));
    if (typeof result !== 'number') return result;
    lost = result;
  }
}

/** Returns the error for an owner that has lost the path to another. */
export function deposedError(store: ObjectStore, by: Owner): StateError {
  return new StateError(
    `${store.pathOf('')} has been taken over by ${by.description}, so this job has stopped for good. ` +
      'Give each job its own storage path. To take this one back, stop the other job and create this one again.',
  );
}

/**
 * If a rival appends first, this returns the record number that the rival took. `lost` is that number from
 * the previous try.
 */
async function tryFence(
  context: LogContext,
  options: FenceOptions,
  lost: number,
): Promise<LogWriter | 'obsolete' | number> {
  const newest = await readLog(context.store);
  const number = (newest?.number ?? 0) + 1;
  if (number <= lost) {
    throw new Error(
      `${context.store.pathOf(recordKey(lost))} was written, but the log now ends before it. ` +
        'Either the store lists files late, or something else deletes them. Put the newest record back, ' +
        'or restart the JobManager to resume from an older one.',
    );
  }
  checkEngine(newest?.state, options.fenceRequest.engine ?? 'node', context.store.pathOf(''));
  // The append succeeds only if it directly follows this record, so these checks cannot become stale.
  if (isObsolete(newest?.state, options.fenceRequest, options.unlessStable)) return 'obsolete';
  const deposes = newest !== undefined && (await checkHolder(context, options, newest.state)) === 'silent';

  const jobId = newest?.state.jobId ?? context.randomId();
  const log = new LogWriter(context, newest);
  try {
    await log.append({ type: 'fence', jobId, deposes, ...options.fenceRequest });
    return log;
  } catch (error) {
    if (error instanceof FencedError) return number;
    throw error;
  }
}

async function checkConditionalWrites(context: LogContext): Promise<void> {
  const { store } = context;
  const create = (): Promise<boolean> => store.create(CLAIM_KEY, newClaim(context));
  if ((await create()) && (await create())) {
    throw new InputError(
      `The store at ${store.pathOf('')} ignores conditional writes (If-None-Match), so two JobManagers ` +
        'could both commit. Upgrade it, or set storage.path to a store that enforces them.',
    );
  }
}

/** Throws if the path may not be taken from its holder. */
async function checkHolder(
  context: LogContext,
  options: FenceOptions,
  state: LogState,
): Promise<'gone' | 'silent'> {
  const { store, clock, signal } = context;
  const holder = state.owner;
  if (holder.id === options.fenceRequest.owner.id) return 'gone';
  if (state.deposed.includes(options.fenceRequest.owner.id)) throw deposedError(store, holder);
  if (state.outcome !== undefined || options.isGone(holder)) return 'gone';

  const first = await readHeartbeat(store, state.epoch);
  if (first.left) return 'gone';
  options.onWatch(holder);
  await requestHeartbeat(context);

  const deadline = clock.now() + WATCH_MS;
  while (clock.now() < deadline) {
    await sleep(clock, WATCH_POLL_MS, signal);
    signal.throwIfAborted();
    const heartbeat = await readHeartbeat(store, state.epoch);
    if (heartbeat.left) return 'gone';
    if (heartbeat.beat !== first.beat) {
      throw new InputError(
        `${store.pathOf('')} is in use by ${holder.description}. Stop that job, or choose another storage path.`,
      );
    }
  }
  return 'silent';
}
