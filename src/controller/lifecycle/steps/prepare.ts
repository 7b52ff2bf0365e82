// The next revision before its activation: it is checked while the current one runs on untouched.
import { formatDuration } from '../../../config/duration.js';
import { catchUpDeadline, hasPassed, upgradeDeadline } from '../deadlines.js';
import type { Explanation } from '../model.js';
import { asksForOtherState, mismatchOf, storageRefusal, type Mismatch } from '../stored-state.js';
import { activate, failedToLoad, isPreparing, jobOf, observed, type Notes, type View } from '../view.js';
import { reject } from './choose.js';

export function checkNext(notes: Notes, view: View): Notes {
  if (!isPreparing(notes)) return notes;
  const refusal = refusalOf(notes, view);
  return refusal ? { ...reject(notes, view, refusal), next: undefined } : notes;
}

function refusalOf(notes: Notes, view: View): Explanation | undefined {
  const job = jobOf(view, notes.next?.name);
  const failure = failedToLoad(job) ? job?.failure : job?.log?.misfit;
  if (failure) return { reason: 'UpgradeRefused', message: `The new spec was refused: ${failure.message}` };
  const mismatch = certainMismatchOfNext(notes, view);
  if (mismatch) return storageRefusal(notes.next, mismatch);
  return hasPassed(upgradeDeadline(notes, view), view) ? timeoutOf(notes, view) : undefined;
}

/** A standby reads the log a moment later than the running job writes it, so being a little behind proves nothing yet. */
function certainMismatchOfNext(notes: Notes, view: View): Mismatch | undefined {
  const { current, next } = notes;
  const job = jobOf(view, next?.name);
  const mismatch = mismatchOf(next, notes, view);
  if (mismatch === 'older') {
    const wasBehindAtOnce = (job?.lastCheckpoint?.time ?? -1) < (next?.checkpointTimeMin ?? -1);
    return wasBehindAtOnce || hasPassed(catchUpDeadline(notes), view) ? mismatch : undefined;
  }
  // The current revision may have written its log, but no checkpoint yet.
  const findsNoLog = current?.hasRun === true && job?.log !== undefined && job.log.holder === undefined;
  return mismatch ?? (findsNoLog && !asksForOtherState(next, notes, view) ? 'missing' : undefined);
}

export function timeoutOf({ next }: Notes, view: View): Explanation {
  const { trouble, linkTrouble, eviction, job } = observed(view, next?.name) ?? {};
  const timeout = formatDuration(view.live?.upgrade.timeout ?? 0);
  const cause = (trouble ?? linkTrouble ?? job?.obstacle ?? eviction ?? job?.failure)?.message ?? '';
  const message = `The new spec was rolled back, as it did not run within upgrade.timeout (${timeout}). ${cause}`;
  return { reason: 'RolledBack', message: message.trim() };
}

/** It has passed the check, and lacks nothing but the fence. */
export function isNextReady({ next }: Notes, view: View): boolean {
  const job = jobOf(view, next?.name);
  if (job?.state !== 'standby' || !job.log || job.log.misfit || job.obstacle) return false;
  return job.slots.needed !== undefined && job.slots.registered >= job.slots.needed;
}

/** Once nothing runs, the next revision must see the last checkpoint, or it would be reading a copy of the storage. */
export function waitForCatchUp(notes: Notes, view: View): Notes {
  const { next, activation } = notes;
  if (!next) return notes;
  const isBehind = !activation && isNextReady(notes, view) && mismatchOf(next, notes, view) !== undefined;
  return {
    ...notes,
    next: { ...next, behindSince: isBehind ? (next.behindSince ?? view.nowMs) : undefined },
  };
}

/** Once nothing runs, the next revision takes over, or is given the current one's room to start in. */
export function handOver(notes: Notes, view: View): Notes {
  const { next, activation } = notes;
  if (!next || activation || next.behindSince !== undefined) return notes;
  if (isNextReady(notes, view)) {
    return { ...activate(notes, view, { revision: next.name }), next: { ...next, since: view.nowMs } };
  }
  if (!notes.parked && !view.live?.upgrade.stopFirst) return notes;
  return { ...notes, parked: true, next: { ...next, since: next.since ?? view.nowMs } };
}
