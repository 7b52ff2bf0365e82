// The split enumerator, which decides which partitions a source reads, and from where to where.
import type { SplitsContext } from '../../../api/source.js';
import { InputError } from '../../../support/errors.js';
import { RetryLimitError } from '../../../support/retry/retry.js';
import { withSharedCluster } from '../client/shared-cluster.js';
import type { Cluster } from '../client/cluster.js';
import { RetriableError } from '../client/errors.js';
import { nameOf, type TopicPartition } from '../client/metadata.js';
import { LATEST, listOffsets, type Offsets } from '../client/offsets.js';
import type { Warn } from '../warn-once.js';
import { coversTopic, type SourceSettings } from './options.js';
import { partitionOfSplit, splitIdOf, type KafkaPosition, type KafkaSplit } from './position.js';
import { restoreSplits } from './restore.js';
import { describeStart, startOffsets } from './start.js';

/** At a first start, silence more likely means a wrong address than an outage. */
const FIRST_CONTACT_MS_MAX = 5_000;
/** A topic that has just been created takes a moment to reach every broker. */
const NEW_TOPIC_MS_MAX = 2_000;

/**
 * The start offsets are cached for each job, or a restart before the first checkpoint would move `latest`
 * forward.
 */
const firstStarts = new WeakMap<SourceSettings, Map<string, Offsets>>();

export function listSplits(
  settings: SourceSettings,
  { restored, jobId, warn = () => undefined }: SplitsContext<KafkaPosition>,
): Promise<KafkaSplit[]> {
  return withSharedCluster(settings.connection, async (cluster) => {
    const splits = await (restored
      ? resume(cluster, settings, restored, warn)
      : begin(cluster, settings, jobId, warn));
    if (splits.length === 0 && settings.patterns.length > 0) warn(noMatchingTopic(settings));
    if (!settings.bounded) return splits.map(withoutEnd);

    const bounded = await withEnds(cluster, settings, splits, warn);
    if (!restored && bounded.every(({ position }) => position.offset === position.end)) {
      warn('The bounded read is empty, since "startFrom" is at the end of every partition.');
    }
    return bounded;
  });
}

export function discoverSplits(settings: SourceSettings): Promise<KafkaSplit[]> {
  return withSharedCluster(settings.connection, async (cluster) =>
    (await partitionsOf(cluster, settings)).map((topicPartition) =>
      splitAt(cluster, settings, topicPartition),
    ),
  );
}

async function begin(
  cluster: Cluster,
  settings: SourceSettings,
  jobId: string,
  warn: Warn,
): Promise<KafkaSplit[]> {
  const byJob = firstStarts.get(settings) ?? new Map<string, Offsets>();
  if (byJob.has(jobId)) await cluster.retrying(() => cluster.describe([]));
  else await checkReachable(cluster, settings);
  const topicPartitions = await cluster
    .retrying(() => partitionsOfAll(cluster, settings), NEW_TOPIC_MS_MAX)
    .catch(asInputError((message) => `${message} Create it, or correct "topics".`));
  const offsets = byJob.get(jobId) ?? (await startOffsets(cluster, settings, topicPartitions, warn));
  firstStarts.set(settings, byJob.set(jobId, offsets));
  return topicPartitions.map((topicPartition) =>
    splitAt(cluster, settings, topicPartition, { offset: offsets(topicPartition) ?? 'earliest' }),
  );
}

async function checkReachable(cluster: Cluster, { connection }: SourceSettings): Promise<void> {
  const retryLimitMs = Math.min(FIRST_CONTACT_MS_MAX, connection.retryForMs ?? Infinity);
  await cluster
    .retrying(() => cluster.describe([]), retryLimitMs)
    .catch(asInputError((message) => `${message} Check "brokers", and whether they want "tls" or "sasl".`));
}

async function resume(
  cluster: Cluster,
  settings: SourceSettings,
  restored: readonly KafkaSplit[],
  warn: Warn,
): Promise<KafkaSplit[]> {
  const listed = await cluster.retrying(() => partitionsOf(cluster, settings));
  const { kept, added } = restoreSplits({ settings, restored, listed, metadata: cluster.metadata }, warn);
  return [
    ...kept.map((split) => ({
      ...split,
      ...splitAt(cluster, settings, partitionOfSplit(split.id), split.position),
    })),
    ...added.map((topicPartition) => splitAt(cluster, settings, topicPartition)),
  ];
}

/**
 * Returns the partition's split. The topic's identity and `startFrom` are added to a position that lacks
 * them.
 */
function splitAt(
  { metadata }: Cluster,
  { start }: SourceSettings,
  topicPartition: TopicPartition,
  position: KafkaPosition = { offset: 'earliest' },
): KafkaSplit {
  const identity = metadata.replacementOf(topicPartition.topic, position)
    ? {}
    : metadata.identityOf(topicPartition.topic);
  return {
    id: splitIdOf(topicPartition),
    position: { ...identity, startFrom: describeStart(start, topicPartition), ...position },
  };
}

async function partitionsOf(cluster: Cluster, settings: SourceSettings): Promise<TopicPartition[]> {
  const topics = await cluster.describe(settings.patterns.length > 0 ? undefined : settings.names);
  return topics
    .filter(({ name, isInternal }) =>
      isInternal ? settings.names.includes(name) : coversTopic(settings, name),
    )
    .toSorted((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap(({ name: topic, partitions }) =>
      partitions
        .map(({ partitionIndex }) => ({ topic, partition: partitionIndex }))
        .sort((a, b) => a.partition - b.partition),
    );
}

async function partitionsOfAll(cluster: Cluster, settings: SourceSettings): Promise<TopicPartition[]> {
  const topicPartitions = await partitionsOf(cluster, settings);
  const missing = settings.names.find((name) => !topicPartitions.some(({ topic }) => topic === name));
  if (missing !== undefined) throw new RetriableError(`Kafka has no topic ${missing}.`);
  if (settings.bounded && topicPartitions.length === 0) throw new RetriableError(noMatchingTopic(settings));
  return topicPartitions;
}

function noMatchingTopic({ patterns }: SourceSettings): string {
  return `Kafka has no topic that matches ${patterns.join(' or ')}.`;
}

async function withEnds(
  cluster: Cluster,
  settings: SourceSettings,
  splits: KafkaSplit[],
  warn: Warn,
): Promise<KafkaSplit[]> {
  const open = splits
    .filter(({ position }) => position.end === undefined)
    .map(({ id }) => partitionOfSplit(id));
  const endsOf = (committedOnly: boolean): Promise<Offsets> =>
    cluster.retrying(() => listOffsets(cluster, open, { time: LATEST, committedOnly }));
  // With the calls in this order, a message that arrives between them is not mistaken for one behind a
  // transaction.
  const written = await endsOf(false);
  const ends = settings.committedOnly ? await endsOf(true) : written;
  const blocked = open.filter(
    (topicPartition) => (ends(topicPartition) ?? 0) < (written(topicPartition) ?? 0),
  );
  if (blocked[0]) {
    const others =
      blocked.length > 1 ? ` The same holds for ${blocked.length - 1} more of its partitions.` : '';
    warn(
      `The bounded read of ${nameOf(blocked[0])} ends at offset ${ends(blocked[0])}, where a transaction is still open. ` +
        `The messages from there to offset ${written(blocked[0])} are not read.${others}`,
    );
  }
  return splits.map((split) => ({
    ...split,
    position: { ...split.position, end: split.position.end ?? ends(partitionOfSplit(split.id)) ?? 0 },
  }));
}

function withoutEnd({ id, position: bounded }: KafkaSplit): KafkaSplit {
  const { end: _, ...position } = bounded;
  return { id, position };
}

function asInputError(advise: (message: string) => string): (error: unknown) => never {
  return (error) => {
    throw error instanceof RetryLimitError ? new InputError(advise(error.message)) : error;
  };
}
