// The variables that stand for Flink's keys.
import { closestName } from '../suggest.js';

/** This variable holds lines of `key: value`, as in Flink's image. */
export const PROPERTIES_VARIABLE = 'FLINK_PROPERTIES';

const PREFIX = 'FLINK_';
const TYPO_DISTANCE_MAX = 3;

export const KEY_BY_VARIABLE: ReadonlyMap<string, string> = new Map([
  ['FLINK_PARALLELISM', 'parallelism.default'],
  ['FLINK_CHECKPOINT_INTERVAL_MS', 'execution.checkpointing.interval'],
  ['FLINK_CHECKPOINT_TIMEOUT_MS', 'execution.checkpointing.timeout'],
  ['FLINK_MIN_PAUSE_BETWEEN_CHECKPOINTS_MS', 'execution.checkpointing.min-pause'],
  ['FLINK_MAX_CONCURRENT_CHECKPOINTS', 'execution.checkpointing.max-concurrent-checkpoints'],
  ['FLINK_CHECKPOINT_MODE', 'execution.checkpointing.mode'],
  ['FLINK_STATE_BACKEND', 'state.backend.type'],
  ['FLINK_CHECKPOINT_STORAGE', 'execution.checkpointing.dir'],
  ['FLINK_RESTART_STRATEGY', 'restart-strategy.type'],
  ['FLINK_RESTART_ATTEMPTS', 'restart-strategy.fixed-delay.attempts'],
  ['FLINK_RESTART_DELAY_MS', 'restart-strategy.fixed-delay.delay'],
  ['FLINK_FAILURE_RATE_MAX_FAILURES', 'restart-strategy.failure-rate.max-failures-per-interval'],
  ['FLINK_FAILURE_RATE_INTERVAL_MS', 'restart-strategy.failure-rate.failure-rate-interval'],
  ['FLINK_FAILURE_RATE_DELAY_MS', 'restart-strategy.failure-rate.delay'],
]);

const VARIABLES = [...KEY_BY_VARIABLE.keys(), PROPERTIES_VARIABLE];

export function isSettingVariable(name: string): boolean {
  return VARIABLES.includes(name);
}

/** `FLINK_CHECKPOINT_STORAGE` holds a path, or else the kind of storage, as Flink's key of that name does. */
export function keyOfVariable(name: string, text: string): string | undefined {
  const isKind = name === 'FLINK_CHECKPOINT_STORAGE' && /^(filesystem|jobmanager)$/i.test(text);
  return isKind ? 'execution.checkpointing.storage' : KEY_BY_VARIABLE.get(name);
}

/**
 * Returns the variable that `name` is likely a typo for. Other `FLINK_` variables, such as `FLINK_HOME`, are
 * ignored.
 */
export function variableMeantBy(name: string): string | undefined {
  if (isSettingVariable(name) || !name.toUpperCase().startsWith(PREFIX)) return undefined;
  return closestName(name, VARIABLES, TYPO_DISTANCE_MAX);
}

/** The operator decides a job's settings before its pods exist, and cannot see what their image or a Secret sets. */
export function podVariableWarnings(names: Iterable<string>): string[] {
  const ignored = [...new Set(names)].filter(isSettingVariable);
  if (ignored.length === 0) return [];
  return [
    `Variables of a pod are not read as settings, so there is no effect from ${ignored.join(', ')}. ` +
      'Move the values to spec.flinkConfiguration.',
  ];
}
