import type { Plan, PlannedStep } from '../../../graph/plan.js';
import type { StateDescriptor } from '../../../storage/snapshot/model.js';

/** What a JobManager knows of the job's code. */
export interface LoadedJob {
  readonly plan: Plan;
  /** Indexed by step id. */
  readonly states: readonly (readonly StateDescriptor[])[];
}

export function sinkNameOf({ operation }: PlannedStep): string | undefined {
  return operation.kind === 'sink' ? operation.sink.name : undefined;
}
