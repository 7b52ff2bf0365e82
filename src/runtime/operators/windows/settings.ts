// A snapshot records the settings under which a window or join saved its state. A restore continues if they
// have changed, but must know of the change. Snapshots store these fields by name, and older snapshots have
// none.
import type { WindowingOperation } from '../../../api/windows/operations.js';
import type { PlannedStep } from '../../../graph/plan.js';
import type { RestoredStep } from '../operator.js';

export type WindowingSettings = {
  readonly latenessMs?: number;
  /** `summedField` is the field that `sum` adds up, if it was given by name. */
  readonly summedField?: string;
  /** Whether the trigger was created by `purging()`. */
  readonly isPurging?: boolean;
  /** `count` is the size of a count window. */
  readonly count?: number;
  /** `lowerMs` and `upperMs` are the bounds of an interval join. */
  readonly lowerMs?: number;
  readonly upperMs?: number;
  /** `left` and `right` name the steps that feed each side of a join. */
  readonly left?: string;
  readonly right?: string;
};

export function settingsOf(operation: WindowingOperation, step: PlannedStep): WindowingSettings {
  if (operation.kind === 'intervalJoin')
    return { lowerMs: operation.lowerMs, upperMs: operation.upperMs, ...sidesOf(step) };
  const { latenessMs, fold, assigner, isPurging } = operation;
  return {
    latenessMs,
    ...(operation.input === 'joined' && sidesOf(step)),
    ...(fold.summedField !== undefined && { summedField: fold.summedField }),
    ...(isPurging !== undefined && { isPurging }),
    ...(assigner.kind === 'count' && { count: assigner.size }),
  };
}

export function savedSettingsIn(restored: RestoredStep | undefined): WindowingSettings {
  return restored?.states.find(({ settings }) => settings)?.settings ?? {};
}

function sidesOf({ inputs, inputUids }: PlannedStep): WindowingSettings {
  const side = (isSecond: boolean): string =>
    inputs
      .flatMap(({ second = false, side: output }, index) =>
        second === isSecond
          ? [`"${inputUids[index]}"${output === undefined ? '' : ` (side output "${output}")`}`]
          : [],
      )
      .join(', ');
  return { left: side(false), right: side(true) };
}
