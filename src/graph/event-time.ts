// Which steps depend on the watermark.
import { timeOf } from '../api/windowing-operations.js';
import { itemAt } from '../support/lists.js';
import type { Plan, PlannedStep } from './plan.js';

/** Whether the step's result can depend on its watermark, so that a snapshot has to keep that. */
export function readsWatermarks({ operation: { kind } }: PlannedStep): boolean {
  return kind === 'process' || kind === 'window' || kind === 'intervalJoin';
}

/** Whether the step closes windows or joins as the watermark passes, and drops what comes later. */
export function closesOnWatermarks({ operation }: PlannedStep): boolean {
  if (operation.kind === 'window') return timeOf(operation.assigner) === 'event';
  return operation.kind === 'intervalJoin';
}

/** Whether a watermarks step comes after this step in its chain. */
export function precedesWatermarks(plan: Plan, { chained }: PlannedStep): boolean {
  return chained
    .map((id) => itemAt(plan.steps, id))
    .some((next) => next.operation.kind === 'watermarks' || precedesWatermarks(plan, next));
}

/** The steps whose records can reach this one. With `isLast`, the search goes no further than those that it picks. */
export function stepsBefore(
  plan: Plan,
  step: PlannedStep,
  isLast: (step: PlannedStep) => boolean = () => false,
): PlannedStep[] {
  const inputsOf = ({ inputs }: PlannedStep): PlannedStep[] =>
    inputs.map(({ from }) => itemAt(plan.steps, from));
  const found = new Set(inputsOf(step));
  for (const earlier of found) {
    if (!isLast(earlier)) for (const input of inputsOf(earlier)) found.add(input);
  }
  return [...found];
}
