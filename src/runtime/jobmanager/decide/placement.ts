// Decides which TaskManagers can run the job, and which of their slots runs which tasks.
import { planSlotOf, type Plan } from '../../../graph/plan.js';
import type { Failure } from '../../../support/failure.js';
import type { Heartbeat, HeldTask, Hello, SlotAddress } from '../../control/messages.js';

/** Identifies one control connection. A TaskManager that reconnects gets a new id. */
export type TaskManagerId = number;

export interface TaskManagerInfo {
  readonly id: TaskManagerId;
  readonly hello: Hello;
  /** Whether the TaskManager has listed its tasks in this epoch. Until then, `tasks` may be out of date. */
  readonly hasReported: boolean;
  /** The tasks that are not known to have ended. */
  readonly tasks: readonly HeldTask[];
  /** When the TaskManager announced that it was leaving. */
  readonly leavingSince?: number;
  /** The state of each slot's data connections, from the last heartbeat. */
  readonly slotLinks?: Heartbeat['slotLinks'];
}

/** Adds the fields that are only displayed, and that no decision uses. */
export interface TaskManagerDetails extends TaskManagerInfo {
  readonly heardAt: number;
  readonly process?: Heartbeat['process'];
}

export interface PlacedSlot {
  readonly taskManager: TaskManagerId;
  /** The slot's index within its TaskManager. */
  readonly index: number;
  readonly address: SlotAddress;
}

/** Maps each wanted slot of the plan to a TaskManager's slot. Returns undefined if there are too few. */
export function placeSlots(
  plan: Plan,
  taskManagers: readonly TaskManagerInfo[],
  wanted: ReadonlySet<number>,
): Map<number, PlacedSlot> | undefined {
  const placed = new Map<number, PlacedSlot>();
  // Filling one TaskManager after the other keeps edges local and leaves spare TaskManagers empty.
  const free: PlacedSlot[] = [];
  for (const { id, hello, tasks } of taskManagers.filter((it) => it.hasReported && isUsable(plan, it))) {
    for (const [index, address] of hello.slots.entries()) {
      const slot = { taskManager: id, index, address };
      const held = tasks.filter((task) => task.slot === index);
      if (held.length === 0) free.push(slot);
      // A subtask that still runs in another region keeps its slot, so the job needs no more slots than
      // before.
      const kept = held.filter(({ isEnding }) => !isEnding).map((task) => planSlotOf(plan, task));
      for (const planSlot of kept) if (wanted.has(planSlot)) placed.set(planSlot, slot);
    }
  }
  for (const planSlot of [...wanted].filter((it) => !placed.has(it)).sort((a, b) => a - b)) {
    const slot = free.shift();
    if (!slot) return undefined;
    placed.set(planSlot, slot);
  }
  return placed;
}

export function countUsableSlots(plan: Plan, taskManagers: readonly TaskManagerInfo[]): number {
  return taskManagers.reduce(
    (sum, taskManager) => sum + (isUsable(plan, taskManager) ? taskManager.hello.slots.length : 0),
    0,
  );
}

export function isCompatible(plan: Plan, { hello }: TaskManagerInfo): boolean {
  return incompatibilityOf(plan, hello) === undefined;
}

function isUsable(plan: Plan, taskManager: TaskManagerInfo): boolean {
  return taskManager.leavingSince === undefined && isCompatible(plan, taskManager);
}

/** Returns why slots are lacking, or undefined if their TaskManagers simply have not connected yet. */
export function placementObstacle(plan: Plan, taskManagers: readonly TaskManagerInfo[]): Failure | undefined {
  if (countUsableSlots(plan, taskManagers) >= plan.slots) return undefined;
  const message = taskManagers
    .map(({ hello }) => incompatibilityOf(plan, hello))
    .find((reason) => reason !== undefined);
  return message === undefined ? undefined : { kind: 'input', message };
}

function incompatibilityOf(plan: Plan, { name, job }: Hello): string | undefined {
  if ('failure' in job) return `TaskManager ${name} could not load the job: ${job.failure.message}`;
  if (job.fingerprint === plan.fingerprint) return undefined;
  return (
    `TaskManager ${name} built other steps than the JobManager did (fingerprint ${job.fingerprint}, not ` +
    `${plan.fingerprint}). Every process must run the same code, and which steps a job has must not ` +
    'depend on chance, the time or the machine.'
  );
}
