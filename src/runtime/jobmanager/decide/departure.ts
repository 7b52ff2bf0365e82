// Decides when to move the tasks off a TaskManager that is leaving.
import type { Plan } from '../../../graph/plan.js';
import { LEAVE_MS_MAX } from '../../control/messages.js';
import { countUsableSlots, type TaskManagerInfo } from './placement.js';

/** The job keeps running for this long while a replacement starts. */
const REPLACEMENT_WAIT_MS = LEAVE_MS_MAX - 13_000;
/** The wait for the checkpoint ends early enough for the tasks to be cancelled. */
const CHECKPOINT_WAIT_MS = LEAVE_MS_MAX - 4_000;

export interface Departure {
  /** `move` takes a checkpoint first. `evacuate` does not. */
  readonly action?: 'move' | 'evacuate';
  /** The time at which to decide again, if nothing else happens. */
  readonly wakeAt?: number;
}

export function planDeparture(
  plan: Plan,
  taskManagers: readonly TaskManagerInfo[],
  { now, canCheckpoint }: { now: number; canCheckpoint: boolean },
): Departure {
  // A TaskManager that returns from a dead node lists the tasks of an earlier leader, until it has reported.
  const holders = taskManagers.filter(
    ({ hasReported, tasks }) => hasReported && tasks.some(({ isEnding }) => !isEnding),
  );
  const since = Math.min(...holders.map(({ leavingSince }) => leavingSince ?? Infinity));
  if (since === Infinity) return {};
  const isReplaced = countUsableSlots(plan, taskManagers) >= plan.slots;
  if (!isReplaced && now < since + REPLACEMENT_WAIT_MS) return { wakeAt: since + REPLACEMENT_WAIT_MS };
  if (!canCheckpoint || now >= since + CHECKPOINT_WAIT_MS) return { action: 'evacuate' };
  return { action: 'move', wakeAt: since + CHECKPOINT_WAIT_MS };
}
