import type { PlannedStep } from '../../graph/plan.js';
import type { StateDescriptor } from '../../storage/snapshot/model.js';
import { functionStates } from './process/create.js';
import { StepError } from './step-error.js';
import { windowingStates } from './windows/create.js';

export const SPLITS_STATE_NAME = 'splits';

/**
 * Returns the states that a step would keep. It may run the outer function of the user's code, but opens
 * nothing.
 */
export function declaredStates(step: PlannedStep): StateDescriptor[] {
  try {
    return statesOf(step);
  } catch (error) {
    throw StepError.of(error, step);
  }
}

function statesOf(step: PlannedStep): StateDescriptor[] {
  const { operation } = step;
  switch (operation.kind) {
    case 'source':
      return [{ name: SPLITS_STATE_NAME, kind: 'splits', shape: operation.source.name }];
    case 'window':
    case 'intervalJoin':
      return windowingStates(operation, step);
    case 'process':
    case 'async':
    case 'sink':
      return functionStates(operation);
    default:
      return [];
  }
}
