// Adapts the splits of a snapshot to the source's current options and topics, and warns of what does not
// apply.
import { nameOf, type Metadata, type TopicPartition } from '../client/metadata.js';
import type { Warn } from '../warn-once.js';
import { coversTopic, type SourceSettings } from './options.js';
import { partitionOfSplit, splitIdOf, type KafkaSplit } from './position.js';
import { describeStart } from './start.js';

const RESET_ADVICE = 'To start over, give the source a new uid and set restore.dropState.';

export interface Restore {
  readonly settings: SourceSettings;
  readonly restored: readonly KafkaSplit[];
  /** `listed` holds the partitions that `topics` covers and Kafka lists. */
  readonly listed: readonly TopicPartition[];
  readonly metadata: Pick<Metadata, 'replacementOf'>;
}

/**
 * Returns the splits that continue, and the partitions that are read from their beginning. A partition that
 * Kafka does not list at the moment keeps its position. A topic is dropped only if the job's options do not
 * cover it.
 */
export function restoreSplits(restore: Restore, warn: Warn): { kept: KafkaSplit[]; added: TopicPartition[] } {
  const { settings, restored, listed, metadata } = restore;
  const kept = restored.filter((split) => coversTopic(settings, topicOf(split)));
  const keptIds = new Set(kept.map(({ id }) => id));
  const keptTopics = new Set(kept.map(topicOf));
  const ofNewTopics = listed.filter(({ topic }) => !keptTopics.has(topic));
  const isInProgress = settings.bounded && kept.some(({ position }) => position.end !== undefined);
  const added = isInProgress
    ? ofNewTopics.filter(({ topic }) => settings.names.includes(topic))
    : listed.filter((topicPartition) => !keptIds.has(splitIdOf(topicPartition)));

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
      `${names} was recreated, or is on another cluster. The partitions that the bounded read had finished are not read again. ${RESET_ADVICE}`,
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
    const topicPartition = partitionOfSplit(id);
    const now = describeStart(start, topicPartition);
    // A snapshot of release 0.1.0 does not record the option.
    if (position.startFrom === undefined ? !hasStartFrom : position.startFrom === now) continue;
    const change = position.startFrom ? `has changed from ${position.startFrom} to ${now}` : `is ${now}`;
    const offset = position.offset === 'earliest' ? 'its beginning' : `offset ${position.offset}`;
    return warn(
      `"startFrom" ${change}, but a restored job continues from its snapshot, such as ${nameOf(topicPartition)} from ${offset}. ${RESET_ADVICE}`,
    );
  }
}

function topicOf({ id }: KafkaSplit): string {
  return partitionOfSplit(id).topic;
}
