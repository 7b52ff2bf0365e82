// A start request asks to start empty, from another snapshot, or without some state, and is applied only
// once. It counts as applied when a checkpoint completes after it. So if a revision fails before that, the
// request still holds for the revision that fixes the fault.
import type { LogState, StartRequest } from './record.js';

const APPLIED_MAX = 32;

/** Returns the part of a revision's start request that has not been applied yet. */
export function unappliedRequest(
  state: LogState | undefined,
  requested: StartRequest = {},
): StartRequest | undefined {
  const { empties = [], restores = [] } = state?.spent ?? {};
  const empty = empties.some((value) => value === requested.empty) ? undefined : requested.empty;
  const restore = restores.some(({ nonce }) => nonce === requested.restore?.nonce)
    ? undefined
    : requested.restore;
  return empty === undefined && restore === undefined ? undefined : { empty, restore };
}

/** Returns whether the request starts the job from something other than the restore point. */
export function replacesRestorePoint(request: StartRequest | undefined): boolean {
  return request?.empty !== undefined || request?.restore?.from !== undefined;
}

export function markRequestApplied(state: LogState): LogState {
  const { empty, restore } = state.request ?? {};
  const { empties, restores } = state.spent;
  const spent = {
    empties: empty === undefined ? empties : [...empties, empty].slice(-APPLIED_MAX),
    restores: restore === undefined ? restores : [...restores, restore].slice(-APPLIED_MAX),
  };
  return { ...state, spent, request: undefined, pinned: undefined };
}
