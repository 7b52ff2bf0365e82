// Applies each event to the log's state. Retention is decided here too, so it always sees the newest state,
// and a snapshot has left the log before any of its files is deleted.
import { invariant } from '../../support/errors.js';
import type { Failure } from '../../support/failure.js';
import { savepointFolder } from '../layout.js';
import type { AttemptStart, FenceEvent, LogEvent, SnapshotRequest } from './events.js';
import { initialState, takeOver, withHistory, withTriggers } from './fold-fence.js';
import { foldFlink } from './fold-flink.js';
import { applyRetention } from './retention.js';
import { historyOf, isOutputCommitted, withMonotonicTime, restorePointOf } from './queries.js';
import type { LogState, Savepoint } from './record.js';
import { replacesRestorePoint, markRequestApplied } from './start-request.js';

type EventOf<Type> = Extract<LogEvent, { type: Type }>;

/** Returns the state after the event of record `number`. `state` is undefined before the first record. */
export function fold(state: LogState | undefined, event: LogEvent, number: number, time: number): LogState {
  if (event.type === 'fence')
    return state ? takeOver(state, event, number) : initialState(event, number, time);
  invariant(state, 'a log begins with a fence');
  return applyRetention(concludeStop(transition(state, event, number, time)), time);
}

function transition(
  state: LogState,
  event: Exclude<LogEvent, FenceEvent>,
  number: number,
  time: number,
): LogState {
  switch (event.type) {
    case 'restore':
      return beginAttempt(state, event, number, event.abandonedThrough);
    case 'checkpoint':
      return addCheckpoint(state, event, time);
    case 'settled':
      return { ...state, settledThrough: Math.max(state.settledThrough, event.checkpointId) };
    case 'failure':
      if (!event.begins) return countFailure(abortThrough(state, event.abandonedThrough), event);
      return countFailure(beginAttempt(state, event.begins, number, event.abandonedThrough), event);
    case 'finished':
      return { ...state, attempt: undefined, outcome: 'finished' };
    case 'served':
      return serve(abortThrough(state, event.abandonedThrough), event.order, time);
    case 'refused':
      return withTriggers(state, event.triggerIds, { failure: event.failure });
    case 'copied':
      return finishCopy(state, event.folder, event.failure);
    case 'policy':
      return { ...state, policy: event.policy };
    case 'retention':
      return state;
    default:
      return foldFlink(state, event, time);
  }
}

function beginAttempt(
  state: LogState,
  { from, regions }: AttemptStart,
  number: number,
  abandonedThrough = 0,
): LogState {
  const begun = { ...abortThrough(state, abandonedThrough), restoredFrom: from };
  if (!regions) {
    return {
      ...begun,
      attempt: number,
      regionAttempts: undefined,
      attemptSaved: undefined,
      notBefore: undefined,
    };
  }
  const renewed = Object.fromEntries(regions.map((region) => [region, number]));
  return { ...begun, attempt: state.attempt, regionAttempts: { ...state.regionAttempts, ...renewed } };
}

function addCheckpoint(state: LogState, event: EventOf<'checkpoint'>, time: number): LogState {
  const { snapshot, hasPendingOutput, order } = event;
  invariant(snapshot.id > state.decidedThrough, `checkpoint ${snapshot.id} was aborted`);
  invariant(isOutputCommitted(state), 'a checkpoint completed before the one before it was committed');
  const added = {
    ...markRequestApplied(withHistory(state, { stable: true })),
    checkpoints: [...state.checkpoints, withMonotonicTime(state, snapshot)],
    restorePoint: snapshot.id,
    attemptSaved: true,
    settledThrough: hasPendingOutput ? state.settledThrough : snapshot.id,
    decidedThrough: snapshot.id,
  };
  return order ? { ...applySnapshotRequest(added, order, time), stopping: order.ends } : added;
}

/**
 * Ends a stopping job once its output is committed. The stop is in its checkpoint's record, so no crash can
 * leave the stop's savepoint behind while the job keeps running.
 */
function concludeStop(state: LogState): LogState {
  if (state.stopping === undefined || !isOutputCommitted(state)) return state;
  return { ...state, attempt: undefined, stopping: undefined, outcome: state.stopping };
}

function abortThrough(state: LogState, checkpointId: number): LogState {
  return { ...state, attempt: undefined, decidedThrough: Math.max(state.decidedThrough, checkpointId) };
}

function countFailure(state: LogState, { failure, tally }: EventOf<'failure'>): LogState {
  if (!tally)
    return { ...withHistory(state, { lastFailure: failure }), stopping: undefined, outcome: 'failed' };
  const restarts = historyOf(state).restarts + 1;
  return { ...withHistory(state, { restarts, lastFailure: failure, tally }), notBefore: tally.restartAt };
}

function serve(state: LogState, order: SnapshotRequest, time: number): LogState {
  const served = applySnapshotRequest(state, order, time);
  if (order.ends === undefined) return served;
  // Stopping a job that has already ended keeps its outcome.
  const outcome = order.ends === 'canceled' ? order.ends : (state.outcome ?? order.ends);
  return { ...served, stopping: undefined, outcome };
}

function applySnapshotRequest(
  state: LogState,
  { triggerIds, copy, periodic, pin }: SnapshotRequest,
  time: number,
): LogState {
  const updated = { ...state, pinned: pin ?? state.pinned, periodicAt: periodic ? time : state.periodicAt };
  const source = copy && !replacesRestorePoint(state.request) ? restorePointOf(state) : undefined;
  if (!source) return withTriggers(updated, triggerIds, {});

  const savepointsBegun = state.savepointsBegun + 1;
  const savepoint = { ...source, folder: savepointFolder(state.jobId, savepointsBegun), time, copied: false };
  const begun = { ...updated, savepointsBegun, savepoints: [...state.savepoints, savepoint] };
  return withTriggers(begun, triggerIds, { savepoint });
}

function finishCopy(state: LogState, folder: string, failure: Failure | undefined): LogState {
  const finish = (savepoint: Savepoint): Savepoint[] => {
    if (savepoint.folder !== folder) return [savepoint];
    return failure ? [] : [{ ...savepoint, copied: true }];
  };
  const triggers = state.triggers.map((trigger) =>
    trigger.savepoint?.folder === folder
      ? { ...trigger, savepoint: finish(trigger.savepoint)[0], failure }
      : trigger,
  );
  return { ...state, savepoints: state.savepoints.flatMap(finish), triggers };
}
