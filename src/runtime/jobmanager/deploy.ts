import { invariant } from '../../support/errors.js';
import { placeSlots, type PlacedSlot } from './decide/placement.js';
import type { PlacedTask } from './decide/scheduler.js';
import type { Restored } from './restore.js';
import type { Term } from './term.js';

/** Gives undefined, and sends nothing, while there are too few free slots. */
export function tryDeploy(
  { job, log, workers }: Term,
  { attempt, tasks }: Restored,
): PlacedTask[] | undefined {
  const slots = placeSlots(job.plan, workers.all);
  if (!slots) return undefined;
  const slotOf = (subtask: number): PlacedSlot => {
    const slot = slots[subtask];
    invariant(slot, `the plan has no slot for subtask ${subtask}`);
    return slot;
  };

  for (const worker of new Set(slots.map((slot) => slot.worker))) {
    workers.send(worker, {
      type: 'deploy',
      jobId: log.state.jobId,
      attempt,
      slots: slots.map(({ address }) => address),
      tasks: tasks
        .filter(({ subtask }) => slotOf(subtask).worker === worker)
        .map((task) => ({ ...task, slot: slotOf(task.subtask).index })),
    });
  }
  return tasks.map(({ chain, subtask }) => ({ chain, subtask, worker: slotOf(subtask).worker }));
}
