// Fits the splits of a snapshot to the source's options and topics as they are now, and warns of what does not apply.
import { nameOf, type Metadata, type TopicPartition } from '../client/metadata.js';
import type { Warn } from '../warn-once.js';
import { coversTopic, type SourceSettings } from './options.js';
import { placeOfSplit, splitIdOf, type KafkaSplit } from './position.js';
import { describeStart } from './start.js';

const START_ANEW = 'To start anew, give the source a new uid and set restore.dropState.';

export interface Restore {
  readonly settings: SourceSettings;
  readonly restored: readonly KafkaSplit[];
  /** The partitions that `topics` covers and Kafka lists. */
  readonly listed: readonly TopicPartition[];
  readonly metadata: Pick<Metadata, 'replacementOf'>;
}

/**
 * Gives the splits that continue, and the partitions that are read from their beginning. A partition that
 * Kafka does not list for now keeps its place. A topic is dropped only if the job no longer names it.
 */
export function restoreSplits(restore: Restore, warn: Warn): { kept: KafkaSplit[]; added: TopicPartition[] } {
  const { settings, restored, listed, metadata } = restore;
  const kept = restored.filter((split) => coversTopic(settings, topicOf(split)));
  const keptIds = new Set(kept.map(({ id }) => id));
  const keptTopics = new Set(kept.map(topicOf));
  const ofNewTopics = listed.filter(({ topic }) => !keptTopics.has(topic));
  const isUnderWay = settings.bounded && kept.some(({ position }) => position.end !== undefined);
  const added = isUnderWay
    ? ofNewTopics.filter(({ topic }) => settings.names.includes(topic))
    : listed.filter((place) => !keptIds.has(splitIdOf(place)));

  const warnOf = (topics: readonly string[], message: (names: string) => string): void => {
    if (topics.length > 0) warn(message([...new Set(topics)].join(', ')));
  };
  const addedTopics = new Set(added.map(({ topic }) => topic));
  const newTopics = ofNewTopics.map(({ topic }) => topic);
  warnOf(
    restored.map(topicOf).filter((topic) => !keptTopics.has(topic)),
    (names) => `"topics" no longer covers ${names}. The saved offsets are forgotten.`,
  );
  warnOf(
    settings.names.filter((topic) => !keptTopics.has(topic) && !addedTopics.has(topic)),
    (names) => `Kafka has no topic ${names}, so nothing is read from there. Create it, or correct "topics".`,
  );
  warnOf(
    newTopics.filter((topic) => !addedTopics.has(topic)),
    (names) =>
      `The bounded read leaves out ${names}, since it began without. To add a topic, name it in "topics".`,
  );
  warnOf(
    newTopics.filter((topic) => addedTopics.has(topic) && settings.start.kind !== 'earliest'),
    (names) =>
      `The snapshot has no offsets for ${names}, and "startFrom" applies only to a first start. Reading from the beginning.`,
  );
  // The reader finds a replaced topic, but is not given the splits that a bounded read has finished.
  const finished = settings.bounded
    ? kept.filter(({ done, position }) => done || position.offset === position.end)
    : [];
  warnOf(
    finished.filter((split) => metadata.replacementOf(topicOf(split), split.position)).map(topicOf),
    (names) =>
      `${names} was created anew, or is on another cluster. The partitions that the bounded read had finished are not read again. ${START_ANEW}`,
  );
  warnOfChangedStart(settings, kept, warn);
  return { kept, added };
}

function warnOfChangedStart(
  { start, hasStartFrom }: SourceSettings,
  kept: readonly KafkaSplit[],
  warn: Warn,
): void {
  for (const { id, position } of kept) {
    const place = placeOfSplit(id);
    const now = describeStart(start, place);
    // An older snapshot does not say what the option was.
    if (position.startFrom === undefined ? !hasStartFrom : position.startFrom === now) continue;
    const change = position.startFrom ? `has changed from ${position.startFrom} to ${now}` : `is ${now}`;
    const offset = position.offset === 'earliest' ? 'its beginning' : `offset ${position.offset}`;
    return warn(
      `"startFrom" ${change}, but a restored job continues from its snapshot, such as ${nameOf(place)} from ${offset}. ${START_ANEW}`,
    );
  }
}

function topicOf({ id }: KafkaSplit): string {
  return placeOfSplit(id).topic;
}
