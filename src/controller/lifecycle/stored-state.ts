// The same `storage.path` can come to lead elsewhere: through another endpoint, region, NameNode, volume or variable.
// No list of such settings is complete, so what a JobManager finds there is compared with what the job last had.
import type { JobStatus } from '../../rest/job-status.js';
import type { RevisionRecord, StoredState } from '../../config/resource/rollout.js';
import { digestOf } from './identity.js';
import type { Explanation } from './model.js';
import type { State } from './states.js';
import { activatedJob, jobOf, observed, type Context } from './context.js';

export type Mismatch = 'missing' | 'foreign' | 'older';

const FINDINGS: Readonly<Record<Mismatch, string>> = {
  missing: "the job's state is not found at storage.path",
  foreign: "storage.path holds another job's state",
  older: "storage.path holds only an older copy of the job's state",
};

/** Records what storage holds, as the current revision reports it while it has the fence. */
export function trackStoredState<S extends State>(state: S, context: Context): S {
  return { ...state, shared: { ...state.shared, stored: storedStateOf(state, context) } };
}

function storedStateOf(state: State, context: Context): StoredState | undefined {
  const { shared, current, activation } = state;
  const job = activation?.revision === current?.name ? activatedJob(state.activation, context) : undefined;
  if (!job || !activation || job.log?.holder?.ticket !== activation.ticket) {
    return shared.stored ?? storedByStatus(state, context);
  }
  // A restore into new storage has not acted until its first checkpoint, and may yet be taken out of the spec.
  if (!job.lastCheckpoint && !job.stable && snapshotRequestOf(current, context) !== undefined)
    return shared.stored;
  return {
    ticket: activation.ticket,
    logId: job.logId,
    checkpointTime: job.lastCheckpoint?.time,
    endedWithoutCheckpoint: (job.stable && !job.lastCheckpoint) || undefined,
    restore: snapshotRequestOf(current, context),
  };
}

/** Derives the stored state from the last checkpoint, for a status that a released operator wrote without one. */
function storedByStatus({ shared, current }: State, context: Context): StoredState | undefined {
  const time = context.recorded?.lastCheckpoint?.time;
  if (time === undefined) return undefined;
  const restore = current?.hasRun ? snapshotRequestOf(current, context) : undefined;
  return { ticket: shared.tickets, checkpointTime: Date.parse(time), restore };
}

/** Returns whether the revision is meant to start from other state than the job has. `restore.dropState` alone is not that. */
export function requestsOtherState(
  instance: RevisionRecord | undefined,
  stored: StoredState | undefined,
  context: Context,
): boolean {
  if (instance?.startEmpty && !instance.hasRun) return true;
  const request = snapshotRequestOf(instance, context);
  return request !== undefined && request !== stored?.restore;
}

function snapshotRequestOf(instance: RevisionRecord | undefined, context: Context): string | undefined {
  const { from, nonce } = observed(context, instance?.name)?.definition?.settings.restore ?? {};
  return from === undefined ? undefined : digestOf({ from, nonce });
}

/** Returns how the storage that the revision has read differs from the job's state, unless that was requested. */
export function mismatchOf(
  instance: RevisionRecord | undefined,
  stored: StoredState | undefined,
  context: Context,
): Mismatch | undefined {
  const job = jobOf(context, instance?.name);
  if (!stored || !job?.log || requestsOtherState(instance, stored, context)) return undefined;
  if (stored.checkpointTime === undefined && !stored.endedWithoutCheckpoint) return undefined;

  if (!job.logId && !job.log.holder && !job.lastCheckpoint) return 'missing';
  if (job.logId && stored.logId && job.logId !== stored.logId) return 'foreign';
  return isOlder(job, stored) ? 'older' : undefined;
}

/** Times are compared, since Flink numbers its checkpoints anew when it starts empty. */
function isOlder({ log, lastCheckpoint }: JobStatus, { ticket, checkpointTime }: StoredState): boolean {
  const holder = log?.holder;
  // A later activation may have gone back on request.
  if (holder && holder.ticket > ticket) return false;
  if (checkpointTime === undefined) return holder !== undefined && lastCheckpoint !== undefined;
  if (lastCheckpoint) return lastCheckpoint.time < checkpointTime;
  return holder?.outcome !== 'finished' && holder?.outcome !== 'canceled';
}

/** Returns why the current revision is not activated, if its storage does not hold the job's state. */
export function stateProblem(state: State, context: Context): Explanation | undefined {
  const mismatch = state.activation ? undefined : mismatchOf(state.current, state.shared.stored, context);
  if (!mismatch) return undefined;
  const message =
    `${settingsOf(state.current)}: ${FINDINGS[mismatch]}, so the job is not started. Correct these settings, or set ` +
    'restore.from to a savepoint. To start empty, set upgrade.mode to stateless and change restartNonce.';
  return { reason: 'StateMissing', message };
}

export function storageRefusal(next: RevisionRecord | undefined, mismatch: Mismatch): Explanation {
  const message =
    `${settingsOf(next)}: with these settings ${FINDINGS[mismatch]}. Correct them, or set restore.from to a ` +
    'savepoint that they can reach, or upgrade.mode to stateless to start empty.';
  return { reason: 'StoragePathChanged', message };
}

function settingsOf(instance: RevisionRecord | undefined): string {
  const path = instance?.storagePath ?? '';
  if (path.startsWith('s3:')) return 'spec.storage.s3';
  return /^(hdfs|s?webhdfs):/.test(path) ? 'spec.storage.hdfs' : 'spec.storage';
}
