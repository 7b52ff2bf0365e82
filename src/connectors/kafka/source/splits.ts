// Which partitions a source reads, and from where.
import type { Split } from '../../../api/source.js';
import { InputError } from '../../../support/errors.js';
import { borrowCluster } from '../client/borrow.js';
import { GaveUpError, nameOf, type Cluster, type TopicPartition } from '../client/cluster.js';
import { PassingError } from '../client/errors.js';
import { groupOffsets, LATEST, listOffsets, type Offsets } from '../client/offsets.js';
import type { GivenOffsets, SourceSettings } from './options.js';
import { placeOfSplit, splitIdOf, type KafkaPosition } from './position.js';

type KafkaSplit = Split<KafkaPosition>;

/** At a first start, silence more likely means a wrong address than an outage. */
const FIRST_CONTACT_MS_MAX = 5_000;
/** A topic that has just been made takes a moment to reach every broker. */
const NEW_TOPIC_MS_MAX = 2_000;

export function listSplits(
  settings: SourceSettings,
  restored: readonly KafkaSplit[] | undefined,
): Promise<KafkaSplit[]> {
  return borrowCluster(settings.connection, async (cluster) => {
    const splits = await (restored ? goOn(cluster, settings, restored) : begin(cluster, settings));
    return settings.bounded ? withEnds(cluster, settings, splits) : splits.map(withoutEnd);
  });
}

export function discoverSplits(settings: SourceSettings): Promise<KafkaSplit[]> {
  return borrowCluster(settings.connection, async (cluster) =>
    (await partitionsOf(cluster, settings)).map(fromBeginning),
  );
}

async function begin(cluster: Cluster, settings: SourceSettings): Promise<KafkaSplit[]> {
  const patienceMs = Math.min(FIRST_CONTACT_MS_MAX, settings.connection.patienceMs);
  await cluster
    .retrying(() => cluster.describe([]), patienceMs)
    .catch(asInputError((message) => `${message} Check "brokers", and whether they want "tls" or "sasl".`));
  const places = await cluster
    .retrying(() => partitionsOfAll(cluster, settings), NEW_TOPIC_MS_MAX)
    .catch(asInputError((message) => `${message} Create it, or correct "topics".`));
  const offsets = await startOffsets(cluster, settings, places);
  return places.map((place) => ({
    id: splitIdOf(place),
    position: { offset: offsets(place) ?? 'earliest' },
  }));
}

/** A partition that Kafka does not list for now keeps its place. Only a topic that the job no longer names is dropped. */
async function goOn(
  cluster: Cluster,
  settings: SourceSettings,
  restored: readonly KafkaSplit[],
): Promise<KafkaSplit[]> {
  const kept = restored.filter(({ id }) => isWanted(settings, placeOfSplit(id).topic));
  const keptIds = new Set(kept.map(({ id }) => id));
  const keptTopics = new Set(kept.map(({ id }) => placeOfSplit(id).topic));
  const isUnderWay = settings.bounded && kept.some(({ position }) => position.end !== undefined);
  const isNew = (place: TopicPartition): boolean =>
    isUnderWay
      ? settings.names.includes(place.topic) && !keptTopics.has(place.topic)
      : !keptIds.has(splitIdOf(place));
  const listed = await cluster.retrying(() => partitionsOf(cluster, settings));
  return [...kept, ...listed.filter(isNew).map(fromBeginning)];
}

async function partitionsOf(cluster: Cluster, settings: SourceSettings): Promise<TopicPartition[]> {
  const topics = await cluster.describe(settings.patterns.length > 0 ? undefined : settings.names);
  return topics
    .filter(({ name, isInternal }) => (isInternal ? settings.names.includes(name) : isWanted(settings, name)))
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
  if (settings.bounded && places.length === 0) {
    throw new PassingError(`Kafka has no topic that matches ${settings.patterns.join(' or ')}.`);
  }
  return places;
}

function isWanted({ names, patterns }: SourceSettings, topic: string): boolean {
  // Unlike `test`, `search` takes no notice of where a global pattern last matched.
  return names.includes(topic) || patterns.some((pattern) => topic.search(pattern) !== -1);
}

/** A partition with no offset starts at its earliest. */
async function startOffsets(
  cluster: Cluster,
  settings: SourceSettings,
  places: TopicPartition[],
): Promise<Offsets> {
  const { start, committedOnly } = settings;
  const at = (time: number): Promise<Offsets> =>
    cluster.retrying(() => listOffsets(cluster, places, { time, committedOnly }));
  switch (start.kind) {
    case 'earliest':
      return () => undefined;
    case 'latest':
      return at(LATEST);
    case 'offsets':
      return givenOffsets(start.offsets, places);
    case 'time': {
      // The ends come first, so that a record which arrives between the two calls is not passed over.
      const ends = await at(LATEST);
      const found = await at(start.time);
      return (place) => found(place) ?? ends(place);
    }
    case 'committed': {
      const found = await groupOffsets(cluster, start.groupId, places);
      const without = places.find((place) => found(place) === undefined);
      if (!without || start.otherwise === 'earliest') return found;
      if (start.otherwise === 'fail') {
        throw new InputError(
          `The group ${start.groupId} has no offset for ${nameOf(without)}. Set "ifNoneCommitted" to 'earliest' or 'latest'.`,
        );
      }
      const ends = await at(LATEST);
      return (place) => found(place) ?? ends(place);
    }
  }
}

function givenOffsets(given: GivenOffsets, places: readonly TopicPartition[]): Offsets {
  const known = new Set(places.map(splitIdOf));
  const offsets = new Map<string, number>();
  for (const [topic, partitions] of Object.entries(given)) {
    for (const [partition, offset] of Object.entries(partitions)) {
      const place = { topic, partition: Number(partition) };
      if (!known.has(splitIdOf(place))) {
        throw new InputError(
          `"startFrom" has an offset for ${nameOf(place)}, which is not among the source's partitions.`,
        );
      }
      offsets.set(splitIdOf(place), offset);
    }
  }
  return (place) => offsets.get(splitIdOf(place));
}

async function withEnds(
  cluster: Cluster,
  { committedOnly }: SourceSettings,
  splits: KafkaSplit[],
): Promise<KafkaSplit[]> {
  const open = splits.filter(({ position }) => position.end === undefined).map(({ id }) => placeOfSplit(id));
  const ends = await cluster.retrying(() => listOffsets(cluster, open, { time: LATEST, committedOnly }));
  return splits.map((split) => ({
    ...split,
    position: { ...split.position, end: split.position.end ?? ends(placeOfSplit(split.id)) ?? 0 },
  }));
}

function withoutEnd({ id, position }: KafkaSplit): KafkaSplit {
  return { id, position: { offset: position.offset } };
}

function fromBeginning(place: TopicPartition): KafkaSplit {
  return { id: splitIdOf(place), position: { offset: 'earliest' } };
}

function asInputError(advise: (message: string) => string): (error: unknown) => never {
  return (error) => {
    throw error instanceof GaveUpError ? new InputError(advise(error.message)) : error;
  };
}
