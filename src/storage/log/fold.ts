import { invariant } from '../../support/errors.js';
import { nextIdBlock } from '../layout.js';
import type { FenceEvent, LogEvent, LogState, RevisionHistory, Snapshot } from './record.js';

/** Every record repeats the state, so its lists are bounded. */
const REVISIONS_MAX = 8;
const DEPOSED_MAX = 16;

/** The state after the event of record `number`. `state` is undefined before the first record. */
export function fold(state: LogState | undefined, event: LogEvent, number: number): LogState {
  if (event.type === 'fence') return state ? takeOver(state, event, number) : begin(event, number);
  invariant(state, 'a log begins with a fence');

  switch (event.type) {
    case 'restore':
      return { ...state, attempt: number, restoredFrom: restorePointOf(state) };
    case 'checkpoint': {
      const { snapshot, dropped, hasPendingOutput } = event;
      invariant(snapshot.id > state.decidedThrough, `checkpoint ${snapshot.id} was given up`);
      invariant(isSettled(state), 'a checkpoint completed before the one before it was committed');
      return {
        ...withHistory(state, { stable: true }),
        snapshots: [...state.snapshots.filter(({ id }) => !dropped.includes(id)), snapshot],
        restorePoint: snapshot.id,
        settledThrough: hasPendingOutput ? state.settledThrough : snapshot.id,
        decidedThrough: snapshot.id,
      };
    }
    case 'settled':
      return { ...state, settledThrough: Math.max(state.settledThrough, event.checkpointId) };
    case 'failure': {
      const restarts = historyOf(state).restarts + (event.final ? 0 : 1);
      return {
        ...withHistory(state, { restarts, lastFailure: event.failure }),
        attempt: undefined,
        outcome: event.final ? 'failed' : undefined,
        decidedThrough: Math.max(state.decidedThrough, event.abandonedThrough),
      };
    }
    case 'finished':
      return { ...state, attempt: undefined, outcome: 'finished' };
  }
}

/** The history of the revision that holds the fence. */
export function historyOf({ revisions, revision }: LogState): RevisionHistory {
  return revisions.find((entry) => entry.revision === revision) ?? { revision, stable: false, restarts: 0 };
}

export function restorePointOf(state: LogState): Snapshot | undefined {
  if (state.restorePoint === undefined) return undefined;
  const snapshot = state.snapshots.find(({ id }) => id === state.restorePoint);
  invariant(snapshot, `the restore point ${state.restorePoint} is not kept`);
  return snapshot;
}

/** Whether the restore point's output is known to be committed. */
export function isSettled({ restorePoint, settledThrough }: LogState): boolean {
  return restorePoint === undefined || restorePoint <= settledThrough;
}

function begin({ jobId, owner, revision }: FenceEvent, epoch: number): LogState {
  return {
    jobId,
    epoch,
    owner,
    revision,
    deposed: [],
    revisions: [],
    snapshots: [],
    settledThrough: 0,
    decidedThrough: nextIdBlock(0),
  };
}

function takeOver(state: LogState, { owner, revision, deposes }: FenceEvent, epoch: number): LogState {
  const fenced = { ...state, epoch, owner, revision, decidedThrough: nextIdBlock(state.decidedThrough) };
  if (owner.id === state.owner.id && revision === state.revision) return fenced;

  const newRun = { ...fenced, attempt: undefined, outcome: undefined, restoredFrom: undefined };
  if (owner.id !== state.owner.id) {
    const deposed = deposes ? [...state.deposed, state.owner.id].slice(-DEPOSED_MAX) : state.deposed;
    return { ...newRun, deposed, revisions: [] };
  }
  // A revision that had used up its restarts gets new ones, should a later spec bring it back.
  const forgiven =
    state.outcome === 'failed' ? withHistory(state, { restarts: 0, lastFailure: undefined }) : state;
  return { ...newRun, revisions: forgiven.revisions };
}

function withHistory(state: LogState, change: Partial<RevisionHistory>): LogState {
  const others = state.revisions.filter(({ revision }) => revision !== state.revision);
  return { ...state, revisions: [...others, { ...historyOf(state), ...change }].slice(-REVISIONS_MAX) };
}
