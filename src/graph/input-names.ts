// A snapshot stores in-flight records under the name of the input on which they arrived, so the format of a
// name must never change. A name holds everything that must be the same in an edited job for those records to
// belong there.
import { itemAt } from '../support/lists.js';
import type { Input, Partitioning } from '../api/graph.js';
import type { Plan, PlannedStep } from './plan.js';

const FEEDBACK_PREFIX = 'fed back';

/** Records of the other partitionings cannot be redistributed after a rescale. */
const ROUTES: Partial<Record<Partitioning['kind'], string>> = {
  key: 'by key',
  global: 'for the first subtask',
  forward: 'for any subtask',
  rebalance: 'for any subtask',
  rescale: 'for any subtask',
};

/** Returns the input's name, or undefined for an input whose records a snapshot never holds. */
export function inputName({ steps }: Pick<Plan, 'steps'>, input: Input): string | undefined {
  const route = ROUTES[input.partitioning.kind];
  if (route === undefined) return undefined;
  // Savepoints hold feedback too, and must survive an edit of the loop's body, so this name omits the sender.
  if (input.feedback) return `${FEEDBACK_PREFIX} ${route}`;
  const side = input.side === undefined ? '' : `the side output ${JSON.stringify(input.side)} of `;
  const second = input.second ? ' to the second input' : '';
  return `from ${side}${JSON.stringify(itemAt(steps, input.from).uid)}${second} ${route}`;
}

export function isFeedbackInput(name: string): boolean {
  return name.startsWith(FEEDBACK_PREFIX);
}

export function inputNamed(plan: Pick<Plan, 'steps'>, step: PlannedStep, name: string): Input | undefined {
  return step.inputs.find((input) => inputName(plan, input) === name);
}

/** As in Flink, a barrier stays behind the records of pointwise, broadcast and custom edges. */
export function letsBarriersOvertake({ kind }: Partitioning): boolean {
  return kind === 'key' || kind === 'rebalance' || kind === 'global';
}
