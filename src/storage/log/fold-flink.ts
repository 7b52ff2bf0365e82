// Applies the events of a job on the Flink engine. Flink decides when a snapshot is complete, so these events
// only record what Flink has done.
import type { SnapshotRef } from '../../rest/job-status.js';
import { invariant } from '../../support/errors.js';
import type { FlinkEvent, SnapshotRequest, RunEnd } from './events.js';
import { withHistory, withTriggers } from './fold-fence.js';
import { historyOf, withMonotonicTime } from './queries.js';
import type { FlinkRun, LogState, Snapshot } from './record.js';
import { markRequestApplied, unappliedRequest } from './start-request.js';

export function foldFlink(state: LogState, event: FlinkEvent, time: number): LogState {
  if (event.type === 'flink-run') return beginRun(state, event.id, event.from);
  const run = state.flink?.run;
  invariant(run, `${event.type} was logged outside a run`);
  switch (event.type) {
    case 'flink-checkpoint':
      return withRun(withRestorePoint(state, run, event.checkpoint), {
        ...run,
        checkpointId: event.checkpoint.id,
      });
    case 'flink-restart': {
      const history = { restarts: historyOf(state).restarts + 1, lastFailure: event.failure };
      return withRun(withHistory(state, history), { ...run, failedAt: event.at });
    }
    case 'flink-saving':
      return beginSaving(state, run, event, time);
    case 'flink-saved':
      return withRun(finishSaving(state, run, event), { ...run, saving: undefined });
    case 'flink-ended':
      return endRun(state, run, event);
  }
}

function beginRun(state: LogState, id: string, from: SnapshotRef | undefined): LogState {
  const { revision, ticket, request } = state;
  const counted = withHistory(state, { runs: (historyOf(state).runs ?? 0) + 1 });
  return withRun({ ...counted, restoredFrom: from }, { id, revision, ticket, request, fromId: from?.id });
}

function withRun(state: LogState, run: FlinkRun): LogState {
  return { ...state, flink: { ...state.flink, run } };
}

function withRestorePoint(state: LogState, run: FlinkRun, snapshot: Snapshot): LogState {
  return {
    ...markRunStable(state, run),
    // Only the newest checkpoint is listed, because Flink may delete the older ones at any time.
    checkpoints: [withMonotonicTime(state, snapshot)],
    restorePoint: snapshot.id,
    settledThrough: snapshot.id,
    flink: { ...state.flink, finished: undefined },
  };
}

/**
 * Marks the run's revision as stable and the run's start request as applied. These may differ from the
 * state's own, since an earlier holder of the fence may have started the run.
 */
function markRunStable(state: LogState, run: FlinkRun): LogState {
  const { spent } = markRequestApplied({ ...state, request: run.request });
  const request = unappliedRequest({ ...state, spent }, state.request);
  const revisions = state.revisions.map((it) =>
    it.revision === run.revision ? { ...it, stable: true } : it,
  );
  return { ...state, revisions, spent, request, pinned: request && state.pinned };
}

function beginSaving(
  state: LogState,
  run: FlinkRun,
  { order: { triggerIds, ends, periodic, pin }, drain }: { order: SnapshotRequest; drain: boolean },
  time: number,
): LogState {
  const number = state.savepointsBegun + 1;
  const changes = {
    savepointsBegun: number,
    pinned: pin ?? state.pinned,
    periodicAt: periodic ? time : state.periodicAt,
  };
  return withRun(
    { ...state, ...changes },
    { ...run, saving: { number, triggerIds: [...triggerIds], ends, drain } },
  );
}

function finishSaving(state: LogState, { saving }: FlinkRun, result: NonNullable<RunEnd['saved']>): LogState {
  const savepoint = result.savepoint && { ...result.savepoint, copied: true };
  const savepoints = savepoint ? [...state.savepoints, savepoint] : state.savepoints;
  return withTriggers({ ...state, savepoints }, saving?.triggerIds ?? [], {
    savepoint,
    failure: result.failure,
  });
}

function endRun(before: LogState, run: FlinkRun, end: RunEnd): LogState {
  const { newest, saved, finished, outcome, failure, halt } = end;
  let state = newest ? withRestorePoint(before, run, newest) : before;
  if (saved) state = finishSaving(state, run, saved);
  if (halt) {
    state = withTriggers({ ...state, pinned: halt.pin ?? state.pinned }, [halt.triggerId], {
      failure: halt.failure,
    });
  }
  if (failure) state = withHistory(state, { lastFailure: failure });
  if (finished) state = { ...markRunStable(state, run), checkpoints: [], restorePoint: undefined };
  const flink = {
    finished: finished ?? state.flink?.finished,
    lastRun: run.id,
    runBeforeLast: before.flink?.lastRun,
  };
  return { ...state, outcome: outcome ?? state.outcome, flink };
}
