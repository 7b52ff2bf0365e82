// A savepoint that is requested through Flink's API is taken like any other, under the storage path and in
// the log. A target directory then gets a second copy. That copy is not in the log, so no successor resumes
// it.
import { randomBytes } from 'node:crypto';
import { hasEnded, type StopRequest, type TriggerStatus } from '../../../../rest/job-status.js';
import { keyIn, CONDITION_CHECK_KEY } from '../../../../storage/layout.js';
import { exportSavepoint, type CopiedFiles } from '../../../../storage/snapshot/files.js';
import type { ObjectStore } from '../../../../storage/stores/object-store.js';
import { sleep } from '../../../../support/clock.js';
import { invariant, messageOf } from '../../../../support/errors.js';
import { retrying } from '../../../../support/retry/retry.js';
import type { AppContext } from '../context.js';
import type { Operation } from './operations.js';

const POLL_MS = 50;
const NOTHING_SAVED = 'The job has stopped with no savepoint: no task ran, and it had no checkpoint to copy.';

export interface FlinkSavepointRequest {
  readonly triggerId: string;
  /** The folder in which the savepoint's own folder is created. */
  readonly target?: string;
  readonly stop?: Pick<StopRequest, 'how' | 'cancel'>;
}

interface Destination {
  readonly store: ObjectStore;
  readonly folder: string;
}

/** Returns the savepoint's path. */
export async function takeSavepoint(context: AppContext, request: FlinkSavepointRequest): Promise<string> {
  const { jobManager, clock, closed } = context;
  const destination = request.target === undefined ? undefined : await checkWritable(context, request.target);
  const triggerId = idInLog(request.triggerId, destination !== undefined);
  const { savepoint, failure } = await submitAndWait(context, triggerId, request.stop);
  if (!savepoint) throw new Error(failure?.message ?? NOTHING_SAVED);
  if (!destination) return savepoint.path;

  const path = destination.store.pathOf(destination.folder);
  try {
    const folder = jobManager.logState?.triggers.find((it) => it.triggerId === triggerId)?.savepoint?.folder;
    invariant(folder, 'the log has lost a request that it has just served');
    const { store } = await jobManager.storage();
    const briefMs = jobManager.logState?.policy.checkpoints.timeout ?? 0;
    const copied: CopiedFiles = new Set();
    await retrying({ briefMs, clock, signal: closed }, () =>
      exportSavepoint({ store, folder }, destination, closed, copied),
    );
    return path;
  } catch (error) {
    const taken = `${request.stop ? 'The job has ended, and the' : 'The'} savepoint is at ${savepoint.path}`;
    throw new Error(`${taken}, but could not be copied to ${path}: ${messageOf(error)}`, { cause: error });
  }
}

/**
 * Looks up in the log a request that this JobManager does not remember, such as one that its predecessor
 * accepted.
 */
export function loggedOperation({ jobManager }: AppContext, flinkId: string): Operation<string> | undefined {
  const [plainId, exportId] = [idInLog(flinkId, false), idInLog(flinkId, true)];
  const trigger = jobManager
    .status()
    .triggers?.find(({ triggerId }) => [plainId, exportId].includes(triggerId));
  if (!trigger) return undefined;
  const { triggerId, state, savepoint, failure } = trigger;
  if (state === 'pending') return { state };
  if (savepoint && triggerId === plainId) return { state: 'completed', result: savepoint.path };
  const message = savepoint
    ? `The JobManager has changed, so the copy in the target directory may be incomplete. The savepoint is at ${savepoint.path}`
    : NOTHING_SAVED;
  return { state: 'failed', failure: failure ?? { kind: 'runtime', message } };
}

/**
 * The id shows whether there was a target, so that no successor reports the job's own copy as the target's.
 */
function idInLog(flinkId: string, hasTarget: boolean): string {
  return hasTarget ? `flink-export-${flinkId}` : `flink-${flinkId}`;
}

/**
 * Checks that the target is writable before the job is stopped for it. The folder has a new name, so nothing
 * is ever overwritten.
 */
async function checkWritable({ jobManager }: AppContext, target: string): Promise<Destination> {
  const folder = `savepoint-${jobManager.logState?.jobId.slice(0, 6)}-${randomBytes(6).toString('hex')}`;
  const testKey = keyIn(folder, CONDITION_CHECK_KEY);
  try {
    const store = await (await jobManager.storage()).openStore(target);
    await store.put(testKey, new Uint8Array(1));
    // Permission to write is enough, since a leftover test object does no harm.
    await store.delete([testKey]).catch(() => undefined);
    return { store, folder };
  } catch (error) {
    throw new Error(`No savepoint was taken, since ${target} cannot be written to: ${messageOf(error)}`, {
      cause: error,
    });
  }
}

/** Submits the request, and resolves once the log has its result. */
async function submitAndWait(
  { jobManager, clock, closed }: AppContext,
  triggerId: string,
  stop: FlinkSavepointRequest['stop'],
): Promise<TriggerStatus> {
  for (;;) {
    closed.throwIfAborted();
    const { state, triggers } = jobManager.status();
    const trigger = triggers?.find((it) => it.triggerId === triggerId);
    if (trigger && trigger.state !== 'pending') return trigger;
    if (state === 'standby')
      throw new Error('Another JobManager has taken over. Send the request to that one.');
    if (!trigger) {
      if (hasEnded(state)) throw new Error(`The job does not run: its state is ${state}.`);
      if (stop) jobManager.stop({ triggerId, ...stop });
      else jobManager.savepoint({ triggerId });
    }
    await sleep(clock, POLL_MS, closed);
  }
}
