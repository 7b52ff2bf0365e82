// Warns of Flink keys that the table lacks, and says why they have no effect.
import { closestName } from '../suggest.js';
import type { FlinkEntry } from './entry.js';
import { KEY_NAMES } from './keys.js';

/**
 * The limit is low, because many of Flink's keys differ by only a few more letters and mean something else.
 */
const TYPO_DISTANCE_MAX = 3;
const SEARCHES_MAX = 200;
const NAMES_SHOWN_MAX = 40;
const UNKNOWN_SHOWN_MAX = 20;
const NAME_LENGTH_MAX = 100;

interface Family {
  /** A prefix covers the key of that name, and all keys below it. */
  readonly prefixes: readonly string[];
  readonly reason: string;
}

/** The first family that matches a key applies. */
export const UNUSED_FAMILIES: readonly Family[] = [
  {
    prefixes: [
      'env.java',
      'env.log',
      'env.pid',
      'env.hadoop',
      'classloader',
      'akka',
      'pekko',
      'jmx',
      'blob',
      'taskmanager.memory',
      'taskmanager.heap',
      'taskmanager.network',
      'taskmanager.jvm-exit-on-oom',

      'jobmanager.memory',
      'jobmanager.heap',
      'security.kerberos',
      'pipeline.jars',
      'pipeline.classpaths',
      'pipeline.object-reuse',
      'pipeline.generic-types',
      'pipeline.force-kryo',
      'pipeline.force-avro',
      'pipeline.serialization-config',
    ],
    reason: 'That applies only to a JVM.',
  },
  {
    prefixes: [
      'jobmanager.rpc',
      'jobmanager.bind-host',
      'taskmanager.rpc',
      'taskmanager.data',
      'taskmanager.host',
      'taskmanager.bind-host',
      'rest.address',
      'rest.bind-address',
    ],
    reason:
      'A pod listens on all its addresses, a local run on 127.0.0.1, and both find their peers by themselves.',
  },
  {
    prefixes: ['execution.checkpointing.savepoint-dir', 'state.savepoints.dir'],
    reason: 'Savepoints go to the folder savepoints in storage.path, from where they can be moved.',
  },
  {
    prefixes: [
      'execution.checkpointing.data-inline-threshold',
      'state.storage.fs',
      'state.backend.fs.memory-threshold',
    ],
    reason: "Snapshots do not have the layout of Flink's.",
  },
  {
    prefixes: ['high-availability.zookeeper'],
    reason:
      'ZooKeeper is reached without authentication, and only its quorum, root and session timeout can be set.',
  },
  {
    prefixes: ['high-availability'],
    reason: 'The Lease is named after the job, and all that a new leader needs is in storage.path.',
  },
  {
    prefixes: ['state.backend.rocksdb'],
    reason: 'RocksDB can be tuned only through the fields of stateBackend.',
  },
  {
    prefixes: ['s3', 's3a', 'fs.s3a', 'presto.s3'],
    reason: "S3 is reached with AWS's own client, which storage.s3 and the AWS_* variables set up.",
  },
  {
    prefixes: ['metrics'],
    reason: "Metrics are served for Prometheus only, under Flink's default names.",
  },
  {
    prefixes: ['kubernetes'],
    reason:
      'Pods are configured by image, and by resources and podTemplate under jobManager and taskManager.',
  },
];

/** Returns one warning for each family, and one for each key that is a likely typo or in no family. */
export function unusedKeyWarnings(entries: readonly FlinkEntry[]): string[] {
  const byReason = new Map<string, FlinkEntry[]>();
  const unknown: string[] = [];
  for (const [index, entry] of entries.entries()) {
    const { key, at } = entry;
    // The search is slow, and a file may have thousands of keys.
    const meant = index < SEARCHES_MAX ? closestKey(key) : undefined;
    const reason = meant === undefined ? familyOf(key)?.reason : undefined;
    if (reason === undefined) {
      const advice = meant === undefined ? 'StreamJob has no such setting.' : `Did you mean ${meant}?`;
      unknown.push(`${at}: ${key.slice(0, NAME_LENGTH_MAX)} has no effect. ${advice}`);
    } else {
      byReason
        .set(reason, byReason.get(reason) ?? [])
        .get(reason)
        ?.push(entry);
    }
  }
  const unshown = unknown.splice(UNKNOWN_SHOWN_MAX).length;
  return [
    ...unknown,
    ...(unshown > 0 ? [`${unshown} more keys have no effect.`] : []),
    ...[...byReason].map(([reason, members]) => noEffect(members, reason)),
  ];
}

/** Returns a warning that starts with the location of the first entry. */
export function noEffect(entries: readonly FlinkEntry[], reason: string): string {
  const names = entries.slice(0, NAMES_SHOWN_MAX).map(({ name }) => name.slice(0, NAME_LENGTH_MAX));
  const more = entries.length > names.length ? ` and ${entries.length - names.length} more` : '';
  const verb = entries.length === 1 ? 'has' : 'have';
  return `${entries[0]?.at}: ${names.join(', ')}${more} ${verb} no effect. ${reason}`;
}

function closestKey(key: string): string | undefined {
  return closestName(key, KEY_NAMES, TYPO_DISTANCE_MAX);
}

function familyOf(key: string): Family | undefined {
  return UNUSED_FAMILIES.find(({ prefixes }) =>
    prefixes.some((prefix) => `${key}.`.startsWith(`${prefix}.`)),
  );
}
