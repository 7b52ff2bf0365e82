// Writes out the defaults of Flink and the Apache operator where they differ from a StreamJob's.
import { MAX_PARALLELISM_DEFAULT } from '../../config/spec/spec.js';
import type { Conversion } from './draft.js';

const KEY_GROUPS_MAX = 32_768;

/** Flink's exponential-delay has the same defaults as StreamJob's, so it needs no entry. */
const STRATEGY_DEFAULTS: Readonly<Record<string, Readonly<Record<string, unknown>>>> = {
  'fixed-delay': { 'restart.attempts': 1, 'restart.delay': '1s' },
  'failure-rate': { 'restart.delay': '1s' },
};

export function keepFlinkDefaults(conversion: Conversion): void {
  const { keys, draft } = conversion;
  const strategy = draft.get('restart.strategy');
  const defaults = {
    'checkpoints.interval': defaultInterval(conversion),
    'checkpoints.minPause': '0s',
    'checkpoints.tolerableFailures': 0,
    'checkpoints.retain.count': 1,
    'restart.strategy': 'exponential-delay',
    ...(typeof strategy === 'string' ? STRATEGY_DEFAULTS[strategy] : {}),
  };
  const written = Object.entries(defaults).filter(
    ([name, value]) => value !== undefined && draft.get(name) === undefined,
  );
  for (const [name, value] of written) draft.set(name, value, keys.field);
  if (written.length > 0) {
    const list = written.map(([name, value]) => `${name}: ${value}`).join(', ');
    keys.field.note(
      'changed',
      `Defaults that the job had are written out, since StreamJob's differ (${list}). ` +
        "Those that you set in the Apache operator's own configuration are not in this file: add them.",
    );
  }
  keepMaxParallelism(conversion);
  noteIncremental(conversion);
}

function defaultInterval({ keys, draft }: Conversion): string | undefined {
  if (draft.get('checkpoints.interval') !== undefined) return undefined;
  if (draft.get('upgrade.mode') === 'last-state') return '5m';
  keys.field.note(
    'changed',
    'It has no checkpoint interval. Unless its code sets one, the job took no checkpoints and was not restarted. ' +
      'Now it takes one every 60s, and restarts. Set checkpoints.interval, or restart.strategy: none.',
  );
  return undefined;
}

/**
 * Flink derives the max parallelism from the parallelism at a job's first start, and rejects state that has
 * another.
 */
function keepMaxParallelism({ spec, draft }: Conversion): void {
  if (draft.get('maxParallelism') !== undefined) return;
  const parallelism = Number(draft.get('parallelism') ?? 1);
  const derived = 2 ** Math.ceil(Math.log2(Math.max(1, Math.floor(parallelism * 1.5))));
  const maxParallelism = Math.min(KEY_GROUPS_MAX, Math.max(MAX_PARALLELISM_DEFAULT, derived));
  const field = spec.get('job').get('parallelism');
  draft.set('maxParallelism', maxParallelism, field);
  field.note(
    'changed',
    `maxParallelism is ${maxParallelism}, as Flink derives it from a parallelism of ${parallelism}. ` +
      "If the job first started at another, the restore may fail and name its state's value. Then set that.",
  );
}

function noteIncremental({ keys, draft }: Conversion): void {
  const isChosen = keys.peek('execution.checkpointing.incremental') ?? keys.peek('state.backend.incremental');
  if (isChosen || draft.get('stateBackend.type') !== 'rocksdb') return;
  draft
    .sourceOf('stateBackend.type')
    ?.note(
      'changed',
      "RocksDB's checkpoints are now incremental. For full ones, set execution.checkpointing.incremental to false.",
    );
}
