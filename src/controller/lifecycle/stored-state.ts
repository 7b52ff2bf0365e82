// The same `storage.path` can come to lead elsewhere: through another endpoint, region, NameNode, volume or variable.
// No list of such settings is complete, so what a JobManager finds there is compared with what the job last had.
import type { JobStatus } from '../../rest/job-status.js';
import type { Instance, StoredState } from '../../config/rollout.js';
import { digestOf } from './identity.js';
import type { Explanation } from './model.js';
import { activatedJob, jobOf, observed, type Notes, type View } from './view.js';

export type Mismatch = 'missing' | 'foreign' | 'older';

const FINDINGS: Readonly<Record<Mismatch, string>> = {
  missing: "the job's state is not found at storage.path",
  foreign: "storage.path holds another job's state",
  older: "storage.path holds only an older copy of the job's state",
};

/** Notes what storage holds, as told by the current revision while it has the fence. */
export function noteStoredState(notes: Notes, view: View): Notes {
  const { current, activation } = notes;
  const job = activation?.revision === current?.name ? activatedJob(notes, view) : undefined;
  if (!job || !activation || job.log?.holder?.ticket !== activation.ticket) {
    return notes.stored ? notes : { ...notes, stored: storedByStatus(notes, view) };
  }
  // A restore into new storage has not acted until its first checkpoint, and may yet be taken out of the spec.
  if (!job.lastCheckpoint && !job.stable && snapshotRequestOf(current, view) !== undefined) return notes;
  const stored: StoredState = {
    ticket: activation.ticket,
    logId: job.logId,
    checkpointTime: job.lastCheckpoint?.time,
    endedWithoutCheckpoint: (job.stable && !job.lastCheckpoint) || undefined,
    restore: snapshotRequestOf(current, view),
  };
  return { ...notes, stored };
}

/** For a job that came to rest under an operator that kept no such note. */
function storedByStatus({ current, tickets }: Notes, view: View): StoredState | undefined {
  const time = view.recorded?.lastCheckpoint?.time;
  if (time === undefined) return undefined;
  const restore = current?.hasRun ? snapshotRequestOf(current, view) : undefined;
  return { ticket: tickets, checkpointTime: Date.parse(time), restore };
}

/** Whether the revision is meant to start from other state than the job has. `restore.dropState` alone is not that. */
export function asksForOtherState(instance: Instance | undefined, { stored }: Notes, view: View): boolean {
  if (instance?.startEmpty && !instance.hasRun) return true;
  const request = snapshotRequestOf(instance, view);
  return request !== undefined && request !== stored?.restore;
}

function snapshotRequestOf(instance: Instance | undefined, view: View): string | undefined {
  const { from, nonce } = observed(view, instance?.name)?.made?.settings.restore ?? {};
  return from === undefined ? undefined : digestOf({ from, nonce });
}

/** How what the revision's JobManager has read falls short of the job's state, unless that was asked for. */
export function mismatchOf(instance: Instance | undefined, notes: Notes, view: View): Mismatch | undefined {
  const { stored } = notes;
  const job = jobOf(view, instance?.name);
  if (!stored || !job?.log || asksForOtherState(instance, notes, view)) return undefined;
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

/** For the current revision, which is held back until its storage is right. */
export function stateProblem(notes: Notes, view: View): Explanation | undefined {
  const mismatch = notes.activation ? undefined : mismatchOf(notes.current, notes, view);
  if (!mismatch) return undefined;
  const message =
    `${settingsOf(notes.current)}: ${FINDINGS[mismatch]}, so the job is not started. Correct these settings, or set ` +
    'restore.from to a savepoint. To start empty, set upgrade.mode to stateless and change restartNonce.';
  return { reason: 'StateMissing', message };
}

export function storageRefusal(next: Instance | undefined, mismatch: Mismatch): Explanation {
  const message =
    `${settingsOf(next)}: with these settings ${FINDINGS[mismatch]}. Correct them, or set restore.from to a ` +
    'savepoint that they can reach, or upgrade.mode to stateless to start empty.';
  return { reason: 'StoragePathChanged', message };
}

function settingsOf(instance: Instance | undefined): string {
  const path = instance?.storagePath ?? '';
  if (path.startsWith('s3:')) return 'spec.storage.s3';
  return /^(hdfs|s?webhdfs):/.test(path) ? 'spec.storage.hdfs' : 'spec.storage';
}
