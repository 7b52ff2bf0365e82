// These warnings report changed settings that a window's or join's restored state cannot follow. The change
// may be intended, so the job runs.
import type { WindowingOperation } from '../../../api/windows/operations.js';
import type { OperatorSetup, RestoredStep } from '../operator.js';
import { savedSettingsIn, settingsOf, type WindowingSettings } from './settings.js';

const DROP_ADVICE =
  'To start the windows empty instead, give the step another uid and restore with dropState.';

export function warnOfChangedSettings(
  operation: WindowingOperation,
  restored: RestoredStep | undefined,
  { step, task }: OperatorSetup,
): void {
  const context = task.connectorContext(step);
  if (context.subtask !== 0) return;
  for (const message of changes(savedSettingsIn(restored), settingsOf(operation, step)))
    context.warn?.(message);
}

function* changes(saved: WindowingSettings, now: WindowingSettings): Generator<string> {
  const hasChanged = (name: keyof WindowingSettings): boolean =>
    saved[name] !== undefined && now[name] !== undefined && saved[name] !== now[name];

  if (hasChanged('summedField')) {
    yield `sum() added up the field "${saved.summedField}" before the restore, and now adds up "${now.summedField}". The windows that were open hold both. ${DROP_ADVICE}`;
  }
  if (hasChanged('isPurging')) {
    const effect = now.isPurging
      ? 'includes records that it has emitted before'
      : 'lacks the records that were purged';
    yield `purging() was ${now.isPurging ? 'added to' : 'removed from'} the trigger, so the next result of a window that was open ${effect}. ${DROP_ADVICE}`;
  }
  if (hasChanged('count')) {
    yield `The count window's size has changed from ${saved.count} to ${now.count}, so the next results of a key may cover a different number of records.`;
  }
  if (hasChanged('left') && saved.left === now.right && saved.right === now.left) {
    yield `The join's sides have been swapped: ${saved.left} was the left one. The restored records are now on the wrong side. Swap the streams back, and restore the same snapshot again.`;
  }
  const isWider =
    (now.lowerMs ?? 0) < (saved.lowerMs ?? -Infinity) || (now.upperMs ?? 0) > (saved.upperMs ?? Infinity);
  if (isWider) {
    yield "The join's bounds are wider than before the restore. Records that had left the old bounds are gone, so some pairs near the time of the restore will be missing. To get them, run the job again from the start of its input.";
  }
}
