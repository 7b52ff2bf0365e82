// Every wait that has a bound. Steps compare these with the time, and the driver is woken for them.
import type { Notes, View } from './view.js';

/** The fence makes it safe to go on without an answer; waiting only keeps two revisions from overlapping. */
const HALT_MS_MAX = 2_000;
/** How long the next revision may take to see the last checkpoint of the one that has stopped. */
const CATCH_UP_MS_MAX = 10_000;
export const DELETION_MS_MAX = 30_000;
/** Longer than a JobManager takes to stop in an outage, as long as it can reach storage. */
const HELD_SUSPENSION_MS_MAX = 30_000;
const TIDY_MS_MAX = 5 * 60_000;

export function upgradeDeadline({ next }: Notes, { live }: View): number | undefined {
  return next?.hasRun || !live ? undefined : after(next?.since, live.upgrade.timeout);
}

export function catchUpDeadline({ next }: Notes): number | undefined {
  return after(next?.behindSince, CATCH_UP_MS_MAX);
}

export function haltDeadline({ stop }: Notes): number | undefined {
  return stop?.how === 'halt' ? stop.since + HALT_MS_MAX : undefined;
}

/** When a suspension gives up its savepoint, if an obstacle holds the job up. */
export function suspensionDeadline({ stop }: Notes, { rest }: View): number | undefined {
  return rest === 'suspend' && stop?.how === 'savepoint' ? stop.since + HELD_SUSPENSION_MS_MAX : undefined;
}

export function deletionDeadline({ deletingSince }: Notes): number | undefined {
  return after(deletingSince, DELETION_MS_MAX);
}

export function tidyDeadline({ tidy }: Notes): number | undefined {
  return after(tidy?.since, TIDY_MS_MAX);
}

export function hasPassed(deadline: number | undefined, { nowMs }: View): boolean {
  return deadline !== undefined && deadline <= nowMs;
}

export function nextDeadline(notes: Notes, view: View): number | undefined {
  const ahead = [
    upgradeDeadline(notes, view),
    catchUpDeadline(notes),
    haltDeadline(notes),
    suspensionDeadline(notes, view),
    deletionDeadline(notes),
    tidyDeadline(notes),
    notes.tidy?.dueAt,
  ].filter((time): time is number => time !== undefined && time > view.nowMs);
  return ahead.length > 0 ? Math.min(...ahead) : undefined;
}

function after(startMs: number | undefined, durationMs: number): number | undefined {
  return startMs === undefined ? undefined : startMs + durationMs;
}
