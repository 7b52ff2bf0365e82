// These functions find the steps that depend on the watermark.
import { timeOf } from '../api/windows/operations.js';
import { itemAt } from '../support/lists.js';
import type { Plan, PlannedStep } from './plan.js';

/** Returns whether the step's result can depend on its watermark, which a snapshot must then store. */
export function readsWatermarks({ operation: { kind } }: PlannedStep): boolean {
  return kind === 'process' || kind === 'window' || kind === 'intervalJoin';
}

/** Returns whether the step closes windows or joins as the watermark passes, and drops later records. */
export function closesOnWatermarks({ operation }: PlannedStep): boolean {
  if (operation.kind === 'window') return timeOf(operation.assigner) === 'event';
  return operation.kind === 'intervalJoin';
}

/** Returns whether a watermarks step follows this step in its chain. */
export function precedesWatermarks(plan: Plan, { chained }: PlannedStep): boolean {
  return chained
    .map((id) => itemAt(plan.steps, id))
    .some((next) => next.operation.kind === 'watermarks' || precedesWatermarks(plan, next));
}

/**
 * Returns the steps whose records can reach this one. The search does not continue past a step that `isLast`
 * accepts.
 */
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
