import { invariant } from '../../support/errors.js';
import { upTo } from '../../support/lists.js';
import { placeSubtasks, type PlacedSlot } from './decide/placement.js';
import type { PlacedTask } from './decide/scheduler-events.js';
import type { Restored } from './restore.js';
import type { Term } from './term.js';

/** For a subtask that is in other regions only, so that no task of this deployment connects to it. */
const NO_ADDRESS = { host: '', port: 0 };

/** Deploys all or none. It gives undefined while there are too few free slots. */
export function tryDeploy(
  { job, log, workers }: Term,
  starts: readonly Restored[],
): PlacedTask[] | undefined {
  const subtasks = new Set(starts.flatMap(({ tasks }) => tasks.map(({ subtask }) => subtask)));
  const slots = placeSubtasks(job.plan, workers.all, subtasks);
  if (!slots) return undefined;
  const slotOf = (subtask: number): PlacedSlot => {
    const slot = slots.get(subtask);
    invariant(slot, `no slot was found for subtask ${subtask}`);
    return slot;
  };
  const addresses = upTo(job.plan.slots).map((subtask) => slots.get(subtask)?.address ?? NO_ADDRESS);

  return starts.flatMap(({ attempt, tasks }) => {
    for (const worker of new Set(tasks.map(({ subtask }) => slotOf(subtask).worker))) {
      workers.send(worker, {
        type: 'deploy',
        jobId: log.state.jobId,
        attempt,
        slots: addresses,
        tasks: tasks
          .filter(({ subtask }) => slotOf(subtask).worker === worker)
          .map((task) => ({ ...task, slot: slotOf(task.subtask).index })),
      });
    }
    return tasks.map(({ chain, subtask }): PlacedTask => {
      const { worker, index } = slotOf(subtask);
      return { chain, subtask, attempt, worker, slot: index, state: 'starting' };
    });
  });
}
