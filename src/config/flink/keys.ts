// The table of Flink's keys. docs/flink-settings.md lists it: after a change, run `npm run generate`.
import { BACKEND_KEYS } from './backend-keys.js';
import { CHECKPOINT_KEYS } from './checkpoint-keys.js';
import type { FlinkKey } from './key.js';
import { PROCESS_KEYS } from './process-keys.js';
import { RESTART_KEYS } from './restart-keys.js';
import { S3_KEYS } from './s3-keys.js';
import { ZOOKEEPER_KEYS } from './zookeeper-keys.js';

export const KEY_FAMILIES: Readonly<Record<string, readonly FlinkKey[]>> = {
  Checkpoints: CHECKPOINT_KEYS,
  'State backends': BACKEND_KEYS,
  'Restarts and failover': RESTART_KEYS,
  'Processes and ports': PROCESS_KEYS,
  S3: S3_KEYS,
  ZooKeeper: ZOOKEEPER_KEYS,
};

/** If two keys set the same field, the earlier in this list wins. */
export const FLINK_KEYS: readonly FlinkKey[] = Object.values(KEY_FAMILIES).flat();

export const KEY_NAMES: ReadonlySet<string> = new Set(FLINK_KEYS.flatMap(({ names }) => names));
