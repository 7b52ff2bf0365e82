import { formatDuration } from '../../config/duration.js';
import type { WindowOperation } from '../../graph/graph.js';
import type { PlannedStep } from '../../graph/plan.js';
import type { StateDescriptor } from '../../storage/snapshot/model.js';
import { StepError } from '../loader/job-failure.js';
import { KeyedContext } from './process-context.js';
import { WINDOW_STATE_NAME } from './window.js';

export const SPLITS_STATE_NAME = 'splits';

/** The state that a step would keep. For a process step, this runs the user's outer function. */
export function declaredStates(step: PlannedStep): StateDescriptor[] {
  const { operation } = step;
  switch (operation.kind) {
    case 'source':
      return [{ name: SPLITS_STATE_NAME, kind: 'splits', shape: operation.source.name }];
    case 'window':
      return [{ name: WINDOW_STATE_NAME, kind: 'window', shape: windowShape(operation) }];
    case 'process':
      try {
        return statesOf(new KeyedContext(operation.setUp));
      } catch (error) {
        throw StepError.of(error, step);
      }
    default:
      return [];
  }
}

function statesOf({ valueStates, handlers, eventTimers, processingTimers }: KeyedContext): StateDescriptor[] {
  const timers = handlers.onTimer ? [eventTimers, processingTimers] : [];
  return [
    ...Array.from(valueStates.keys(), (name) => ({ name, kind: 'value' })),
    ...timers.map(({ name }) => ({ name, kind: 'timers' })),
  ];
}

/** Stored in snapshots and compared as text, so its wording must never change. */
function windowShape({ assigner, fold }: WindowOperation): string {
  const { kind, sizeMs, offsetMs, time } = assigner;
  const offset = offsetMs === 0 ? '' : ` offset by ${formatDuration((offsetMs + sizeMs) % sizeMs)}`;
  return `${kind} ${formatDuration(sizeMs)}${offset} in ${time} time, ${fold.name}`;
}
