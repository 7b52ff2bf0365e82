// Flink's keys for checkpoints and for restoring.
import type { FlinkKey } from './key.js';
import { choice, duration, path, trueOrFalse, wholeNumber } from './readers.js';

const NEVER_CLAIMS = { warning: 'A job never builds on or deletes the savepoint that it starts from.' };

export const CHECKPOINT_KEYS: readonly FlinkKey[] = [
  { names: ['execution.checkpointing.interval'], field: 'checkpoints.interval', reader: duration },
  {
    names: ['execution.checkpointing.mode'],
    field: 'checkpoints.mode',
    reader: choice({ EXACTLY_ONCE: { value: 'exactly-once' }, AT_LEAST_ONCE: { value: 'at-least-once' } }),
  },
  { names: ['execution.checkpointing.timeout'], field: 'checkpoints.timeout', reader: duration },
  { names: ['execution.checkpointing.min-pause'], field: 'checkpoints.minPause', reader: duration },
  {
    names: ['execution.checkpointing.max-concurrent-checkpoints'],
    field: 'checkpoints.maxConcurrent',
    reader: wholeNumber,
  },
  {
    names: ['execution.checkpointing.tolerable-failed-checkpoints'],
    field: 'checkpoints.tolerableFailures',
    reader: wholeNumber,
  },
  {
    names: ['execution.checkpointing.externalized-checkpoint-retention'],
    field: 'checkpoints.retain.onCancel',
    reader: choice({
      RETAIN_ON_CANCELLATION: { value: true },
      DELETE_ON_CANCELLATION: { value: false },
      NO_EXTERNALIZED_CHECKPOINTS: { value: false },
    }),
    note: 'A job that fails or finishes always keeps its checkpoints.',
  },
  {
    names: ['execution.checkpointing.num-retained', 'state.checkpoints.num-retained'],
    field: 'checkpoints.retain.count',
    reader: wholeNumber,
  },
  {
    names: ['execution.checkpointing.unaligned.enabled', 'execution.checkpointing.unaligned'],
    field: 'checkpoints.unaligned',
    reader: trueOrFalse,
  },
  {
    names: [
      'execution.checkpointing.aligned-checkpoint-timeout',
      'execution.checkpointing.alignment-timeout',
    ],
    field: 'checkpoints.alignedTimeout',
    reader: duration,
    onlyWith: ['checkpoints.unaligned', true],
  },
  {
    names: ['execution.checkpointing.dir', 'state.checkpoints.dir', 'state.backend.fs.checkpointdir'],
    field: 'storage.path',
    reader: path,
    note: 'No job id is appended, so give each job its own path.',
  },
  {
    names: ['execution.checkpointing.storage', 'state.checkpoint-storage'],
    reader: choice({
      filesystem: {},
      jobmanager: { warning: "Checkpoints always go to storage.path, never to the JobManager's memory." },
    }),
    note: 'Always `filesystem`.',
  },
  {
    names: ['execution.checkpointing.incremental', 'state.backend.incremental'],
    reader: choice({
      true: {},
      false: { warning: "RocksDB's checkpoints are always incremental. For a full copy, take a savepoint." },
    }),
    note: 'Always `true` with RocksDB.',
  },
  {
    names: [
      'execution.checkpointing.checkpoints-after-tasks-finish',
      'execution.checkpointing.checkpoints-after-tasks-finish.enabled',
    ],
    reader: choice({
      true: {},
      false: { warning: 'Checkpoints always continue after tasks have finished.' },
    }),
    note: 'Always `true`.',
  },
  {
    names: ['execution.state-recovery.path', 'execution.savepoint.path'],
    field: 'restore.from',
    reader: path,
    note: 'It is applied once for each `restore.nonce`.',
  },
  {
    names: ['execution.state-recovery.ignore-unclaimed-state', 'execution.savepoint.ignore-unclaimed-state'],
    field: 'restore.dropState',
    reader: trueOrFalse,
  },
  {
    names: ['execution.state-recovery.claim-mode', 'execution.savepoint-restore-mode'],
    reader: choice({ NO_CLAIM: {}, CLAIM: NEVER_CLAIMS, LEGACY: NEVER_CLAIMS }),
    note: 'Always `NO_CLAIM`.',
  },
];
