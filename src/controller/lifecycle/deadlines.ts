// Every bounded wait has its deadline here. Handlers compare the deadlines with the time, and the job is
// requeued for the earliest.
import type { RevisionRecord } from '../../config/resource/rollout.js';
import type { Context } from './context.js';
import type { Shared, State, Stop } from './states.js';

/** The fence makes it safe to continue without a response. The wait only keeps two revisions from overlapping. */
const HALT_MS_MAX = 2_000;
/** The next revision may take this long to see the last checkpoint of the one that has stopped. */
const CATCH_UP_MS_MAX = 10_000;
export const DELETION_MS_MAX = 30_000;
/** This is longer than a JobManager takes to stop in an outage, as long as it can reach storage. */
const BLOCKED_SUSPENSION_MS_MAX = 30_000;
const CLEANUP_MS_MAX = 5 * 60_000;

export function upgradeDeadline(next: RevisionRecord | undefined, { live }: Context): number | undefined {
  return next?.hasRun || !live ? undefined : after(next?.since, live.upgrade.timeout);
}

export function catchUpDeadline(next: RevisionRecord | undefined): number | undefined {
  return after(next?.behindSince, CATCH_UP_MS_MAX);
}

export function haltDeadline(stop: Stop | undefined): number | undefined {
  return stop?.how === 'halt' ? stop.since + HALT_MS_MAX : undefined;
}

/** Returns when a suspension skips its savepoint, if an obstacle blocks the job. */
export function suspensionDeadline(stop: Stop | undefined, { shutdown }: Context): number | undefined {
  return shutdown === 'suspend' && stop?.how === 'savepoint'
    ? stop.since + BLOCKED_SUSPENSION_MS_MAX
    : undefined;
}

export function deletionDeadline({ deletingSince }: Shared): number | undefined {
  return after(deletingSince, DELETION_MS_MAX);
}

export function cleanupDeadline(since: number | undefined): number | undefined {
  return after(since, CLEANUP_MS_MAX);
}

export function hasPassed(deadline: number | undefined, { nowMs }: Context): boolean {
  return deadline !== undefined && deadline <= nowMs;
}

export function nextDeadline({ shared, next, stop, since }: State, context: Context): number | undefined {
  const ahead = [
    upgradeDeadline(next, context),
    catchUpDeadline(next),
    haltDeadline(stop),
    suspensionDeadline(stop, context),
    deletionDeadline(shared),
    cleanupDeadline(since),
    shared.cleanup?.dueAt,
  ].filter((time): time is number => time !== undefined && time > context.nowMs);
  return ahead.length > 0 ? Math.min(...ahead) : undefined;
}

function after(startMs: number | undefined, durationMs: number): number | undefined {
  return startMs === undefined ? undefined : startMs + durationMs;
}
