// The operators in this folder run a user's process function, async function or sink. The user's outer
// function also runs in a dry run, so that a job's states are known before it starts. It may declare states
// only until it returns.

import type { FunctionOperation } from '../../../api/graph.js';
import type { StateDescriptor } from '../../../storage/snapshot/model.js';
import type { Operator, OperatorSetup } from '../operator.js';
import { SinkOperator } from '../sink.js';
import { ASYNC_STATE, asyncHandlers, AsyncOperator } from './async/operator.js';
import { FunctionContext } from './process-context.js';
import { ProcessOperator } from './process.js';
import { sinkStates } from './sink-states.js';
import { descriptorOf } from './state/options.js';
import { dryRunEnvironment } from './environment.js';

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

/**
 * Returns the states that a step declares. It runs the user's outer function and checks the handlers, but
 * opens nothing.
 */
export function functionStates(operation: FunctionOperation): StateDescriptor[] {
  switch (operation.kind) {
    case 'sink':
      return sinkStates(operation.sink).map(({ spec }) => descriptorOf(spec));
    case 'async':
      asyncHandlers(operation, dryRunEnvironment().context);
      return [ASYNC_STATE];
    case 'process':
      return new FunctionContext(operation, dryRunEnvironment()).declared;
  }
}
