import type { FunctionOperation } from '../../../graph/function-operations.js';
import type { StateDescriptor } from '../../../storage/snapshot/model.js';
import { HeapBackend } from '../../state/heap-backend.js';
import type { Operator, OperatorSetup } from '../operator.js';
import { SinkOperator } from '../sink.js';
import { KeyedContext } from './process-context.js';
import { ProcessOperator } from './process.js';

export function createFunctionOperator(operation: FunctionOperation, setup: OperatorSetup): Operator {
  const { step, task } = setup;
  if (operation.kind === 'sink')
    return new SinkOperator(operation.sink, task.connectorContext(step), task.counters);
  return new ProcessOperator(operation.setUp, setup);
}

/** For a process step, this runs the user's outer function. */
export function functionStates(operation: FunctionOperation): StateDescriptor[] {
  if (operation.kind === 'sink') return [];
  return new KeyedContext(operation.setUp, new HeapBackend()).declared;
}
