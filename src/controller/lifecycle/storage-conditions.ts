// These conditions report storage problems that do not block the job. Each is present only while it is true.
import type { StorageWarnings } from '../../rest/job-status.js';
import type { Condition } from '../../config/resource/status.js';
import { activatedJob, type Context } from './context.js';
import type { State } from './states.js';

export const STORAGE_CONDITIONS = [
  { type: 'RetentionFailing', reason: 'FilesNotDeleted', warning: 'retention' },
  { type: 'StateMayExpire', reason: 'LifecycleRule', warning: 'expiry' },
] as const satisfies readonly { type: Condition['type']; reason: string; warning: keyof StorageWarnings }[];

/** `now` is the time of a transition. While no JobManager holds the fence, what was recorded stays. */
export function storageConditions(state: State, context: Context, now: string): Condition[] {
  const warnings = activatedJob(state.activation, context)?.storageWarnings;
  return STORAGE_CONDITIONS.flatMap(({ type, reason, warning }): Condition[] => {
    const before = context.recorded?.conditions?.find((condition) => condition.type === type);
    const message = warnings ? warnings[warning] : before?.message;
    if (message === undefined) return [];
    const lastTransitionTime = before?.lastTransitionTime ?? now;
    return [
      { type, status: 'True', reason, message, observedGeneration: context.generation, lastTransitionTime },
    ];
  });
}
