import { createHash } from 'node:crypto';
import type { Settings } from './settings.js';

/** Tasks act on these fields of `checkpoints`, so changing them takes an upgrade. */
export const TASK_CHECKPOINT_FIELDS = ['mode', 'unaligned', 'alignedTimeout'] as const;

/** The policy is the part of the settings that only a JobManager acts on, so changing it restarts nothing. */
export interface Policy {
  readonly checkpoints: Omit<Settings['checkpoints'], (typeof TASK_CHECKPOINT_FIELDS)[number]>;
  readonly savepoints: Settings['savepoints'];
  readonly restart: Settings['restart'];
}

export function policyOf({ checkpoints, savepoints, restart }: Settings): Policy {
  const { mode: _mode, unaligned: _unaligned, alignedTimeout: _alignedTimeout, ...timing } = checkpoints;
  return { checkpoints: timing, savepoints, restart };
}

export function digestOfPolicy(policy: Policy): string {
  return createHash('sha256').update(JSON.stringify(policy, withSortedKeys)).digest('hex').slice(0, 16);
}

/** Sorts keys, as a replacer for `JSON.stringify`, so that equal values give equal text. */
export function withSortedKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}
