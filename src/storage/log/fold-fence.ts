// Decides who may take the fence, and applies a fence event to the log's state.
import type { Policy } from '../../config/policy.js';
import { nextIdBlock } from '../layout.js';
import type { FenceRequest, FenceEvent } from './events.js';
import { historyOf } from './queries.js';
import type { LogState, RevisionHistory, Trigger } from './record.js';
import { unappliedRequest } from './start-request.js';

/** Every record repeats the state, so its lists are bounded. */
const REVISIONS_MAX = 8;
const DEPOSED_MAX = 16;
const TRIGGERS_MAX = 32;

/** Returns whether the log shows that an activation is out of date, or has nothing to do. */
export function isObsolete(
  state: LogState | undefined,
  fenceRequest: FenceRequest,
  unlessStable?: string,
): boolean {
  const { owner, revision, ticket, tidyOnly = false } = fenceRequest;
  if (state?.owner.id !== owner.id) return tidyOnly;
  if (unlessStable !== undefined && historyOf(state, unlessStable).stable) return true;
  return ticket < state.ticket || (ticket === state.ticket && revision !== state.revision && !tidyOnly);
}

export function policyFor(
  state: LogState | undefined,
  { owner, revision, policy, sentPolicy }: Pick<FenceRequest, 'owner' | 'revision' | 'policy' | 'sentPolicy'>,
): Policy {
  const hasHeld = state?.owner.id === owner.id && state.revisions.some((it) => it.revision === revision);
  return sentPolicy ?? (hasHeld ? state.policy : policy);
}

export function initialState(event: FenceEvent, epoch: number, time: number): LogState {
  const { jobId, owner, revision, ticket } = event;
  const empty: LogState = {
    jobId,
    epoch,
    owner,
    revision,
    ticket,
    deposed: [],
    revisions: [],
    policy: policyFor(undefined, event),
    checkpoints: [],
    settledThrough: 0,
    decidedThrough: nextIdBlock(0),
    savepoints: [],
    savepointsBegun: 0,
    periodicAt: time,
    triggers: [],
    spent: { empties: [], restores: [] },
    flink: event.engine && {},
  };
  return startRun(empty, event);
}

export function takeOver(state: LogState, event: FenceEvent, epoch: number): LogState {
  const { owner, revision, ticket } = event;
  const policy = policyFor(state, event);
  const fenced = {
    ...state,
    epoch,
    owner,
    ticket,
    policy,
    decidedThrough: nextIdBlock(state.decidedThrough),
  };
  if (owner.id !== state.owner.id) {
    const deposed = event.deposes ? [...state.deposed, state.owner.id].slice(-DEPOSED_MAX) : state.deposed;
    return startRun({ ...fenced, deposed, revisions: [], triggers: [] }, event);
  }
  if (event.tidyOnly || (revision === state.revision && ticket === state.ticket)) return fenced;

  // A revision that has used up its restarts starts counting from zero when it is activated again.
  const reset = { restarts: 0, lastFailure: undefined, tally: undefined };
  return startRun(state.outcome === 'failed' ? withHistory(fenced, reset) : fenced, event);
}

/** Changes the history of the revision that holds the fence. */
export function withHistory(state: LogState, change: Partial<RevisionHistory>): LogState {
  const others = state.revisions.filter(({ revision }) => revision !== state.revision);
  return { ...state, revisions: [...others, { ...historyOf(state), ...change }].slice(-REVISIONS_MAX) };
}

export function withTriggers(
  state: LogState,
  ids: readonly string[],
  result: Omit<Trigger, 'triggerId'>,
): LogState {
  const added = ids.map((triggerId) => ({ triggerId, ...result }));
  return { ...state, triggers: [...state.triggers, ...added].slice(-TRIGGERS_MAX) };
}

function startRun(state: LogState, { revision, declared, request: requested, pin }: FenceEvent): LogState {
  const request = unappliedRequest(state, requested);
  return {
    ...withHistory({ ...state, revision }, {}),
    declared,
    request,
    pinned: request?.restore ? pin : undefined,
    attempt: undefined,
    notBefore: undefined,
    stopping: undefined,
    outcome: undefined,
    restoredFrom: undefined,
  };
}
