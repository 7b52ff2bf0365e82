// Flink's keys for ZooKeeper. They are read only if ZooKeeper is in use, so they cannot change the settings
// of any other job.
import type { FlinkKey } from './key.js';
import { anyText, duration, type Reader } from './readers.js';

export const TYPE_FIELD = 'highAvailability.type';
const onlyWith = [TYPE_FIELD, 'zookeeper'] as const;

/** A YAML list arrives joined with semicolons. */
const servers: Reader = {
  expects: 'servers joined with commas',
  read: (text) => ({ value: text.replaceAll(';', ',') }),
};

export const ZOOKEEPER_KEYS: readonly FlinkKey[] = [
  {
    names: ['high-availability.zookeeper.quorum', 'recovery.zookeeper.quorum'],
    field: 'highAvailability.zookeeper.quorum',
    reader: servers,
    onlyWith,
  },
  {
    names: ['high-availability.zookeeper.path.root', 'recovery.zookeeper.path.root'],
    field: 'highAvailability.zookeeper.root',
    reader: anyText,
    onlyWith,
  },
  {
    names: [
      'high-availability.cluster-id',
      'high-availability.zookeeper.path.namespace',
      'recovery.zookeeper.path.namespace',
    ],
    field: 'highAvailability.clusterId',
    reader: anyText,
    onlyWith,
  },
  {
    names: [
      'high-availability.zookeeper.client.session-timeout',
      'recovery.zookeeper.client.session-timeout',
    ],
    field: 'highAvailability.zookeeper.sessionTimeout',
    reader: duration,
    onlyWith,
    note: "The default is 10 s, and not Flink's 60 s.",
  },
];
