// The conditions for trouble with storage that does not hold the job up. Each is there only while it holds.
import type { StorageWarnings } from '../../rest/job-status.js';
import type { Condition } from '../../config/status.js';
import { activatedJob, type Notes, type View } from './view.js';

export const STORAGE_CONDITIONS = [
  { type: 'RetentionFailing', reason: 'FilesNotDeleted', warning: 'retention' },
  { type: 'StateMayExpire', reason: 'LifecycleRule', warning: 'expiry' },
] as const satisfies readonly { type: Condition['type']; reason: string; warning: keyof StorageWarnings }[];

/** `now` is the time of a transition. While no JobManager holds the fence, what was recorded stays. */
export function storageConditions(notes: Notes, view: View, now: string): Condition[] {
  const warnings = activatedJob(notes, view)?.storageWarnings;
  return STORAGE_CONDITIONS.flatMap(({ type, reason, warning }): Condition[] => {
    const before = view.recorded?.conditions?.find((condition) => condition.type === type);
    const message = warnings ? warnings[warning] : before?.message;
    if (message === undefined) return [];
    const lastTransitionTime = before?.lastTransitionTime ?? now;
    return [
      { type, status: 'True', reason, message, observedGeneration: view.generation, lastTransitionTime },
    ];
  });
}
