import { planSlotOf, type TaskId } from '../../../graph/plan.js';
import { invariant } from '../../../support/errors.js';
import { upTo } from '../../../support/lists.js';
import type { Restored } from '../checkpoints/restore.js';
import type { RunContext } from '../context.js';
import { placeSlots, type PlacedSlot } from '../decide/placement.js';
import type { PlacedTask } from '../decide/scheduler-events.js';

/** This stands for a slot that only other regions use. No task of this deployment connects to it. */
const NO_ADDRESS = { host: '', port: 0 };

/** Deploys all of the tasks or none. Returns undefined if there are too few free slots. */
export function tryDeploy(
  { job, log, taskManagers }: RunContext,
  starts: readonly Restored[],
): PlacedTask[] | undefined {
  const wanted = new Set(starts.flatMap(({ tasks }) => tasks.map((task) => planSlotOf(job.plan, task))));
  const slots = placeSlots(job.plan, taskManagers.all, wanted);
  if (!slots) return undefined;
  const slotOf = (task: TaskId): PlacedSlot => {
    const slot = slots.get(planSlotOf(job.plan, task));
    invariant(slot, `no slot was found for subtask ${task.subtask}`);
    return slot;
  };
  const addresses = upTo(job.plan.slots).map((slot) => slots.get(slot)?.address ?? NO_ADDRESS);

  return starts.flatMap(({ attempt, tasks }) => {
    for (const taskManager of new Set(tasks.map((task) => slotOf(task).taskManager))) {
      taskManagers.send(taskManager, {
        type: 'deploy',
        jobId: log.state.jobId,
        attempt,
        slots: addresses,
        tasks: tasks
          .filter((task) => slotOf(task).taskManager === taskManager)
          .map((task) => ({ ...task, slot: slotOf(task).index })),
      });
    }
    return tasks.map(({ chain, subtask }): PlacedTask => {
      const { taskManager, index } = slotOf({ chain, subtask });
      return { chain, subtask, attempt, taskManager, slot: index, state: 'starting' };
    });
  });
}
