// Which partitions a source reads, and from where to where.
import type { SplitsContext } from '../../../api/source.js';
import { InputError } from '../../../support/errors.js';
import { GaveUpError } from '../../../support/retry/retry.js';
import { borrowCluster } from '../client/borrow.js';
import type { Cluster } from '../client/cluster.js';
import { PassingError } from '../client/errors.js';
import { nameOf, type TopicPartition } from '../client/metadata.js';
import { LATEST, listOffsets, type Offsets } from '../client/offsets.js';
import type { Warn } from '../warn-once.js';
import { coversTopic, type SourceSettings } from './options.js';
import { placeOfSplit, splitIdOf, type KafkaPosition, type KafkaSplit } from './position.js';
import { restoreSplits } from './restore.js';
import { describeStart, startOffsets } from './start.js';

/** At a first start, silence more likely means a wrong address than an outage. */
const FIRST_CONTACT_MS_MAX = 5_000;
/** A topic that has just been made takes a moment to reach every broker. */
const NEW_TOPIC_MS_MAX = 2_000;

/** The offsets of each job's first start. A restart before the first checkpoint would otherwise move `latest` on. */
const firstStarts = new WeakMap<SourceSettings, Map<string, Offsets>>();

export function listSplits(
  settings: SourceSettings,
  { restored, jobId, warn = () => undefined }: SplitsContext<KafkaPosition>,
): Promise<KafkaSplit[]> {
  return borrowCluster(settings.connection, async (cluster) => {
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
  return borrowCluster(settings.connection, async (cluster) =>
    (await partitionsOf(cluster, settings)).map((place) => splitAt(cluster, settings, place)),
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
  else await makeFirstContact(cluster, settings);
  const places = await cluster
    .retrying(() => partitionsOfAll(cluster, settings), NEW_TOPIC_MS_MAX)
    .catch(asInputError((message) => `${message} Create it, or correct "topics".`));
  const offsets = byJob.get(jobId) ?? (await startOffsets(cluster, settings, places, warn));
  firstStarts.set(settings, byJob.set(jobId, offsets));
  return places.map((place) => splitAt(cluster, settings, place, { offset: offsets(place) ?? 'earliest' }));
}

async function makeFirstContact(cluster: Cluster, { connection }: SourceSettings): Promise<void> {
  const patienceMs = Math.min(FIRST_CONTACT_MS_MAX, connection.retryForMs ?? Infinity);
  await cluster
    .retrying(() => cluster.describe([]), patienceMs)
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
      ...splitAt(cluster, settings, placeOfSplit(split.id), split.position),
    })),
    ...added.map((place) => splitAt(cluster, settings, place)),
  ];
}

/** Adds what the position assumes, unless it has that already. */
function splitAt(
  { metadata }: Cluster,
  { start }: SourceSettings,
  place: TopicPartition,
  position: KafkaPosition = { offset: 'earliest' },
): KafkaSplit {
  const identity = metadata.replacementOf(place.topic, position) ? {} : metadata.identityOf(place.topic);
  return {
    id: splitIdOf(place),
    position: { ...identity, startFrom: describeStart(start, place), ...position },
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
  const places = await partitionsOf(cluster, settings);
  const missing = settings.names.find((name) => !places.some(({ topic }) => topic === name));
  if (missing !== undefined) throw new PassingError(`Kafka has no topic ${missing}.`);
  if (settings.bounded && places.length === 0) throw new PassingError(noMatchingTopic(settings));
  return places;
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
  const open = splits.filter(({ position }) => position.end === undefined).map(({ id }) => placeOfSplit(id));
  const endsOf = (committedOnly: boolean): Promise<Offsets> =>
    cluster.retrying(() => listOffsets(cluster, open, { time: LATEST, committedOnly }));
  // In this order, a message that arrives between the two calls is not taken for one behind a transaction.
  const written = await endsOf(false);
  const ends = settings.committedOnly ? await endsOf(true) : written;
  const blocked = open.filter((place) => (ends(place) ?? 0) < (written(place) ?? 0));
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
    position: { ...split.position, end: split.position.end ?? ends(placeOfSplit(split.id)) ?? 0 },
  }));
}

function withoutEnd({ id, position: bounded }: KafkaSplit): KafkaSplit {
  const { end: _, ...position } = bounded;
  return { id, position };
}

function asInputError(advise: (message: string) => string): (error: unknown) => never {
  return (error) => {
    throw error instanceof GaveUpError ? new InputError(advise(error.message)) : error;
  };
}
