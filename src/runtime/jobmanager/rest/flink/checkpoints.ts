// Serves Flink's routes for checkpoint statistics and configuration.
import type { Router } from 'express';
import { HttpError } from '../../../../network/http-server.js';
import type { CheckpointShare, CheckpointView, JobView } from '../../../../rest/job-view.js';
import { itemAt, sumOf } from '../../../../support/lists.js';
import type { RestContext } from '../context.js';
import { readRoutes, wholeNumber } from './reads.js';

const PERCENTILES = { p50: 0.5, p90: 0.9, p95: 0.95, p99: 0.99, p999: 0.999 } as const;
const BACKEND_NAMES = { hashmap: 'HashMapStateBackend', rocksdb: 'EmbeddedRocksDBStateBackend' } as const;
const STATUS_NAMES = { 'in-progress': 'in_progress', completed: 'completed', failed: 'failed' } as const;
const SAVEPOINT_TYPES = { savepoint: 'SAVEPOINT', stop: 'SYNC_SAVEPOINT' } as const;

/** `alignment_buffered` is always 0, since alignment buffers no data in this runtime. */
const FIGURES: Record<string, (share: CheckpointShare, triggeredAt: number) => number> = {
  checkpointed_size: ({ bytes }) => bytes.written,
  state_size: ({ bytes }) => bytes.full,
  end_to_end_duration: ({ lastAcknowledgedAt }, triggeredAt) =>
    lastAcknowledgedAt === undefined ? -1 : lastAcknowledgedAt - triggeredAt,
  alignment_buffered: () => 0,
  processed_data: ({ processedBytes = 0 }) => processedBytes,
  persisted_data: ({ bytes }) => bytes.inFlight,
};

export function checkpointRoutes(context: RestContext): Router {
  return readRoutes(context, {
    '/checkpoints': (view) => statistics(view, restorePoint(context, view)),
    '/checkpoints/config': () => configuration(context),
    '/checkpoints/details/:checkpoint': (view, { params }) => {
      const id = wholeNumber("The checkpoint's id", params.checkpoint);
      const { history } = view.checkpoints;
      const ended = history.filter(({ status }) => status !== 'in-progress');
      // While its output is being committed, a checkpoint is in the log but still in progress in the history.
      const found = [...ended, restorePoint(context, view), ...history].find((it) => it?.id === id);
      if (!found) throw new HttpError(404, `Checkpoint ${id} is not among the latest of this JobManager.`);
      return { ...describe(found), tasks: byVertex(view, found) };
    },
  });
}

/**
 * Returns the newest completed checkpoint. If an earlier JobManager took it, only the log's figures are
 * known.
 */
function restorePoint({ jobManager }: RestContext, view: JobView): CheckpointView | undefined {
  const { lastCheckpoint } = view.status;
  if (!lastCheckpoint) return undefined;
  const { id, path, time } = lastCheckpoint;
  const size = jobManager.logState?.checkpoints.find((it) => it.id === id)?.size ?? 0;
  const subtasks = sumOf(view.chains, ({ parallelism }) => parallelism);
  const seen = view.checkpoints.history.find((it) => it.id === id) ?? {
    id,
    unaligned: false,
    triggeredAt: time,
    lastAcknowledgedAt: time,
    subtasks,
    acknowledged: subtasks,
    waitingFor: [],
    chains: [],
    bytes: { full: size, written: size, inFlight: 0 },
  };
  // A savepoint is a checkpoint too, and the job restores from that checkpoint rather than from the copy.
  return { ...seen, kind: 'checkpoint', status: 'completed', path };
}

function statistics(view: JobView, latest: CheckpointView | undefined): object {
  const { counts, history } = view.checkpoints;
  const completed = history.filter(({ status }) => status === 'completed');
  const orNull = (found: CheckpointView | undefined): object | null => (found ? describe(found) : null);
  const summary = Object.entries(FIGURES).map(
    ([name, figure]) => [name, spread(completed.map((it) => figure(it, it.triggeredAt)))] as const,
  );
  return {
    counts: {
      restored: counts.restored,
      total: counts.triggered,
      in_progress: counts.inProgress,
      completed: counts.completed,
      failed: counts.failed,
    },
    summary: Object.fromEntries(summary),
    latest: {
      completed: orNull(latest),
      savepoint: orNull(completed.find(({ kind }) => kind !== 'checkpoint')),
      failed: orNull(history.find(({ status }) => status === 'failed')),
      restored: restored(view),
    },
    history: history.map(describe),
  };
}

function describe(checkpoint: CheckpointView): object {
  const { kind, status, unaligned, triggeredAt, endedAt, path, failure, discarded = false } = checkpoint;
  const isSavepoint = kind !== 'checkpoint';
  const plainType = unaligned ? 'UNALIGNED_CHECKPOINT' : 'CHECKPOINT';
  return {
    className: STATUS_NAMES[status],
    ...figuresOf(checkpoint, checkpoint),
    is_savepoint: isSavepoint,
    savepointFormat: isSavepoint ? 'CANONICAL' : null,
    checkpoint_type: isSavepoint ? SAVEPOINT_TYPES[kind] : plainType,
    trigger_timestamp: triggeredAt,
    tasks: {},
    ...(status === 'completed' && {
      external_path: path,
      discarded,
    }),
    ...(status === 'failed' && { failure_timestamp: endedAt, failure_message: failure?.message ?? null }),
  };
}

function byVertex({ chains }: JobView, checkpoint: CheckpointView): object {
  return Object.fromEntries(
    checkpoint.chains.map((share, chain) => [itemAt(chains, chain).vertexId, figuresOf(checkpoint, share)]),
  );
}

function figuresOf({ id, status, triggeredAt }: CheckpointView, share: CheckpointShare): object {
  return {
    id,
    status: STATUS_NAMES[status].toUpperCase(),
    latest_ack_timestamp: share.lastAcknowledgedAt ?? -1,
    ...Object.fromEntries(
      Object.entries(FIGURES).map(([name, figure]) => [name, figure(share, triggeredAt)]),
    ),
    num_subtasks: share.subtasks,
    num_acknowledged_subtasks: share.acknowledged,
  };
}

function restored({ status: { restoredFrom }, checkpoints, startedAt }: JobView): object | null {
  if (!restoredFrom) return null;
  return {
    id: restoredFrom.id,
    restore_timestamp: checkpoints.restoredAt ?? startedAt,
    is_savepoint: !/[/\\]chk-\d+$/.test(restoredFrom.path),
    external_path: restoredFrom.path,
  };
}

function spread(values: readonly number[]): object {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share: number): number => sorted[Math.max(0, Math.ceil(share * sorted.length) - 1)] ?? 0;
  return {
    min: at(0),
    max: at(1),
    avg: Math.round(sumOf(values, (value) => value) / Math.max(values.length, 1)),
    ...Object.fromEntries(Object.entries(PERCENTILES).map(([name, share]) => [name, at(share)])),
  };
}

function configuration({ jobManager }: RestContext): object {
  const { settings } = jobManager.launch;
  const inForce = { ...settings.checkpoints, ...jobManager.logState?.policy.checkpoints };
  return {
    mode: inForce.mode.replaceAll('-', '_'),
    interval: inForce.interval,
    timeout: inForce.timeout,
    min_pause: inForce.minPause,
    max_concurrent: inForce.maxConcurrent,
    externalization: { enabled: true, delete_on_cancellation: !inForce.retain.onCancel },
    state_backend: BACKEND_NAMES[settings.stateBackend.type],
    checkpoint_storage: 'FileSystemCheckpointStorage',
    unaligned_checkpoints: inForce.unaligned,
    tolerable_failed_checkpoints: inForce.tolerableFailures,
    aligned_checkpoint_timeout: inForce.alignedTimeout ?? 0,
    checkpoints_after_tasks_finish: true,
    state_changelog_enabled: false,
    changelog_periodic_materialization_interval: 0,
    changelog_storage: 'none',
  };
}
