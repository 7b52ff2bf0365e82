// Metric labels need these names from the plan. A TaskManager's main thread never loads the job, so a slot
// sends them.
import { operatorIdOf, vertexIdOf } from '../../graph/hex-ids.js';
import type { Plan } from '../../graph/plan.js';
import { itemAt } from '../../support/lists.js';

export interface Named {
  /** The id has 32 hex digits, as in Flink. */
  readonly id: string;
  readonly name: string;
}

export interface ChainNames extends Named {
  readonly steps: readonly Named[];
}

export function chainNamesOf(plan: Plan): ChainNames[] {
  return plan.chains.map((chain) => ({
    id: vertexIdOf(plan, chain),
    name: chain.name,
    steps: chain.steps
      .map((id) => itemAt(plan.steps, id))
      .map((step) => ({ id: operatorIdOf(step), name: step.name })),
  }));
}
