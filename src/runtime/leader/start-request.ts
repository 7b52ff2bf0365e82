// A start request is what a revision's spec says about its state: to start empty, to restore another
// snapshot, to drop state or to reset the watermarks. The log records each request that was used, so it
// applies only once.
import type { Launch } from '../../config/launch.js';
import type { LogState, StartRequest } from '../../storage/log/record.js';
import { snapshotFolderIn } from '../../storage/snapshot/locate.js';
import { StateError } from '../../support/errors.js';

export function startRequestOf({ startEmpty, settings }: Launch): StartRequest {
  const { from, dropState = false, resetWatermarks = false, nonce = 0 } = settings.restore;
  if (from === undefined && !dropState && !resetWatermarks) return { empty: startEmpty };
  const restore = { nonce, from: from && snapshotFolderIn(from), dropState };
  return { empty: startEmpty, restore: resetWatermarks ? { ...restore, resetWatermarks } : restore };
}

/** Throws a StateError if `restore.nonce` has already been used for a different request. */
export function rejectUsedNonce(state: LogState | undefined, { restore }: StartRequest): void {
  const spent = state?.spent.restores.find(({ nonce }) => nonce === restore?.nonce);
  if (!state || !spent || !restore) return;
  const isOtherSnapshot = restore.from !== undefined && restore.from !== spent.from;
  if (!isOtherSnapshot && (!restore.resetWatermarks || spent.resetWatermarks)) return;
  const wanted = isOtherSnapshot ? purposeOf(restore) : 'reset the watermarks';
  throw new StateError(
    `restore.nonce ${spent.nonce} has been used to ${purposeOf(spent)}. ` +
      `To ${wanted}, raise restore.nonce to ${nextNonce(state, spent.nonce)}.`,
  );
}

function purposeOf({ from, dropState }: NonNullable<StartRequest['restore']>): string {
  if (from !== undefined) return `restore ${from}`;
  return dropState ? 'drop state' : 'reset the watermarks';
}

/** Returns the lowest unused nonce above `used`. */
export function nextNonce(state: LogState | undefined, used = 0): number {
  let nonce = used + 1;
  while (state?.spent.restores.some((spent) => spent.nonce === nonce)) nonce++;
  return nonce;
}
