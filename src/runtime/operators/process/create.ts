import type { FunctionOperation } from '../../../api/graph.js';
import type { StateDescriptor } from '../../../storage/snapshot/model.js';
import type { Operator, OperatorSetup } from '../operator.js';
import { SinkOperator } from '../sink.js';
import { ASYNC_STATE, asyncHandlers, AsyncOperator } from './async/operator.js';
import { FunctionContext } from './process-context.js';
import { ProcessOperator } from './process.js';
import { sinkStates } from './sink-states.js';
import { descriptorOf } from './state/options.js';
import { rehearsal } from './surroundings.js';

export function createFunctionOperator(operation: FunctionOperation, setup: OperatorSetup): Operator {
  const { step, task, metrics } = setup;
  switch (operation.kind) {
    case 'sink': {
      const context = { ...task.connectorContext(step), metrics, stagingPath: task.stagingPath };
      return new SinkOperator(operation.sink, context, task.counters);
    }
    case 'async':
      return new AsyncOperator(operation, setup);
    case 'process':
      return new ProcessOperator(operation, setup);
  }
}

/** This runs the user's outer function, and so checks what it returns. It opens nothing. */
export function functionStates(operation: FunctionOperation): StateDescriptor[] {
  switch (operation.kind) {
    case 'sink':
      return sinkStates(operation.sink).map(({ spec }) => descriptorOf(spec));
    case 'async':
      asyncHandlers(operation, rehearsal().context);
      return [ASYNC_STATE];
    case 'process':
      return new FunctionContext(operation, rehearsal()).declared;
  }
}
