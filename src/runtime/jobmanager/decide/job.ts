import type { CodeSettings } from '../../../config/resolve/code-settings.js';
import type { Launch } from '../../../config/launch.js';
import type { Plan, PlannedStep } from '../../../graph/plan.js';
import type { StateDescriptor } from '../../../storage/snapshot/model.js';

/** What a JobManager knows of the job's code. */
export interface LoadedJob {
  readonly plan: Plan;
  /** The states that each step declares, indexed by step id. */
  readonly states: readonly (readonly StateDescriptor[])[];
  /**
   * The settings that the job's code sets, and the result of applying them. It is undefined if the launch has
   * them already.
   */
  readonly configured?: { readonly byCode: CodeSettings } & Pick<Launch, 'settings' | 'origins'>;
}

export function sinkNameOf({ operation }: PlannedStep): string | undefined {
  return operation.kind === 'sink' ? operation.sink.name : undefined;
}
