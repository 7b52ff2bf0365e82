import { formatDuration } from '../../../config/duration.js';
import type { WindowingOperation } from '../../../graph/windowing-operations.js';
import type { StateDescriptor } from '../../../storage/snapshot/model.js';
import type { Operator, OperatorSetup } from '../operator.js';
import { WINDOW_STATE_NAME, WindowOperator } from './window.js';

export function createWindowingOperator(operation: WindowingOperation, setup: OperatorSetup): Operator {
  return new WindowOperator(operation, setup);
}

export function windowingStates(operation: WindowingOperation): StateDescriptor[] {
  return [{ name: WINDOW_STATE_NAME, kind: 'window', shape: windowShape(operation) }];
}

/** Stored in snapshots and compared as text, so its wording must never change. */
function windowShape({ assigner, fold }: WindowingOperation): string {
  const { kind, sizeMs, offsetMs, time } = assigner;
  const offset = offsetMs === 0 ? '' : ` offset by ${formatDuration((offsetMs + sizeMs) % sizeMs)}`;
  return `${kind} ${formatDuration(sizeMs)}${offset} in ${time} time, ${fold.name}`;
}
