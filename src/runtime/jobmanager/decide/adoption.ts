// Decides which of the tasks that TaskManagers report a new leader can adopt, and when it has enough reports.
import { taskKey, type Plan } from '../../../graph/plan.js';
import type { Regions } from '../../../graph/regions.js';
import { attemptOf } from '../../../storage/log/queries.js';
import type { LogState } from '../../../storage/log/record.js';
import { countUsableSlots, isCompatible, type TaskManagerInfo } from './placement.js';
import type { PlacedTask } from './scheduler-events.js';

export interface ExpectedCluster {
  readonly plan: Plan;
  readonly regions: Regions;
  /** The number of slots in all the TaskManagers that the job should have, including spare ones. */
  readonly slots: number;
}

/** Tasks that stand at a completed stop must never be released. */
export function mayAdopt({ attempt, stopping, outcome }: LogState): boolean {
  return attempt !== undefined && stopping === undefined && outcome === undefined;
}

/**
 * Returns the reported tasks whose attempts the log has not ended. Every checkpoint since they began is
 * theirs.
 */
export function currentTasks(
  { plan, regions }: ExpectedCluster,
  state: LogState,
  taskManagers: readonly TaskManagerInfo[],
): PlacedTask[] {
  const found = new Map<string, PlacedTask>();
  for (const { id, tasks } of taskManagers.filter(
    (taskManager) => taskManager.hasReported && isCompatible(plan, taskManager),
  )) {
    for (const task of tasks) {
      const region = regions.of(task);
      if (region !== undefined && task.attempt === attemptOf(state, region))
        found.set(taskKey(task), { ...task, taskManager: id });
    }
  }
  return [...found.values()];
}

/**
 * Returns whether the job could run without the missing TaskManagers. If it could not, waiting for them costs
 * nothing.
 */
export function canDoWithout({ plan }: ExpectedCluster, taskManagers: readonly TaskManagerInfo[]): boolean {
  const reported = taskManagers.filter(({ hasReported }) => hasReported);
  return countUsableSlots(plan, reported) >= plan.slots;
}

/** Returns whether every task has been found, or no TaskManager is left that could have the others. */
export function hasEnoughReports(
  expected: ExpectedCluster,
  state: LogState,
  taskManagers: readonly TaskManagerInfo[],
): boolean {
  if (currentTasks(expected, state, taskManagers).length === expected.regions.taskCount) return true;
  if (!taskManagers.every(({ hasReported }) => hasReported)) return false;
  // A TaskManager that is leaving is not counted, since its replacement may be connected too.
  const staying = taskManagers.filter(({ leavingSince }) => leavingSince === undefined);
  return staying.reduce((sum, { hello }) => sum + hello.slots.length, 0) >= expected.slots;
}
