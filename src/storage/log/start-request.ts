// A request to start empty, from another snapshot or without some state acts once. It has acted when a
// checkpoint has come of it, so one that led nowhere is still good for the revision that mends the fault.
import type { LogState, StartRequest } from './record.js';

const SPENT_MAX = 32;

/** The part of what a revision asks for that has not acted yet. */
export function unspent(state: LogState | undefined, asked: StartRequest = {}): StartRequest | undefined {
  const { empties = [], restores = [] } = state?.spent ?? {};
  const empty = empties.some((value) => value === asked.empty) ? undefined : asked.empty;
  const restore = restores.some(({ nonce }) => nonce === asked.restore?.nonce) ? undefined : asked.restore;
  return empty === undefined && restore === undefined ? undefined : { empty, restore };
}

/** Whether the request puts something else in the place of the restore point. */
export function leavesRestorePoint(request: StartRequest | undefined): boolean {
  return request?.empty !== undefined || request?.restore?.from !== undefined;
}

export function spendRequest(state: LogState): LogState {
  const { empty, restore } = state.request ?? {};
  const { empties, restores } = state.spent;
  const spent = {
    empties: empty === undefined ? empties : [...empties, empty].slice(-SPENT_MAX),
    restores: restore === undefined ? restores : [...restores, restore].slice(-SPENT_MAX),
  };
  return { ...state, spent, request: undefined, pinned: undefined };
}
