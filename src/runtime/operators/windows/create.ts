// The operators in this folder run windows and joins. Tumbling and sliding windows with the default trigger
// take a fast path without timers, and all other windows run their trigger for each key. A window fires
// before the watermark that ended it is forwarded, so its results are not late downstream.

import type { WindowingOperation } from '../../../api/windows/operations.js';
import type { Operator, OperatorSetup } from '../operator.js';
import { AlignedWindowOperator } from './aligned.js';
import { IntervalJoinOperator } from './interval-join.js';
import { alignedWindowsOf } from './states.js';
import { TriggeredWindowOperator } from './triggered.js';

export { windowingStates } from './states.js';

export function createWindowingOperator(operation: WindowingOperation, setup: OperatorSetup): Operator {
  if (operation.kind === 'intervalJoin') return new IntervalJoinOperator(operation, setup);
  const windows = alignedWindowsOf(operation);
  if (windows) return new AlignedWindowOperator(operation, windows, setup);
  return new TriggeredWindowOperator(operation, setup);
}
