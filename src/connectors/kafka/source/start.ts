// Turns `startFrom` into offsets, at a job's first start.
import { InputError } from '../../../support/errors.js';
import type { Cluster } from '../client/cluster.js';
import { nameOf, type TopicPartition } from '../client/metadata.js';
import { groupOffsets, LATEST, listOffsets, type Offsets } from '../client/offsets.js';
import type { Warn } from '../warn-once.js';
import type { GivenOffsets, SourceSettings, Start } from './options.js';
import { splitIdOf } from './position.js';

/**
 * Numbers in this range are probably seconds (2001 to 2286), since as milliseconds they are in early 1970.
 */
const LIKELY_SECONDS = { from: 1e9, to: 1e10 };

/**
 * Describes `startFrom` for one partition, as a warning shows it. Positions store this text, so it must not
 * change.
 */
export function describeStart(start: Start, { topic, partition }: TopicPartition): string {
  switch (start.kind) {
    case 'earliest':
    case 'latest':
      return `'${start.kind}'`;
    case 'committed':
      return `the offset of the group ${start.groupId}`;
    case 'time':
      return new Date(start.time).toJSON() ?? String(start.time);
    case 'offsets': {
      const offset = start.offsets[topic]?.[partition];
      return offset === undefined ? "'earliest'" : `offset ${offset}`;
    }
  }
}

/** A partition with no offset starts at its earliest. */
export async function startOffsets(
  cluster: Cluster,
  { start, committedOnly }: SourceSettings,
  topicPartitions: TopicPartition[],
  warn: Warn,
): Promise<Offsets> {
  const at = (time: number): Promise<Offsets> =>
    cluster.retrying(() => listOffsets(cluster, topicPartitions, { time, committedOnly }));
  switch (start.kind) {
    case 'earliest':
      return () => undefined;
    case 'latest':
      return at(LATEST);
    case 'offsets':
      return givenOffsets(start.offsets, topicPartitions);
    case 'time': {
      warnOfImplausibleTime(start.time, warn);
      // The ends come first, so that a record which arrives between the two calls is not passed over.
      const ends = await at(LATEST);
      const found = await at(start.time);
      return (topicPartition) => found(topicPartition) ?? ends(topicPartition);
    }
    case 'committed': {
      const found = await groupOffsets(cluster, start.groupId, topicPartitions);
      const without = topicPartitions.find((topicPartition) => found(topicPartition) === undefined);
      if (!without || start.otherwise === 'earliest') return found;
      if (start.otherwise === 'fail') {
        throw new InputError(
          `The group ${start.groupId} has no offset for ${nameOf(without)}. Set "ifNoneCommitted" to 'earliest' or 'latest'.`,
        );
      }
      const ends = await at(LATEST);
      return (topicPartition) => found(topicPartition) ?? ends(topicPartition);
    }
  }
}

function warnOfImplausibleTime(time: number, warn: Warn): void {
  const given = `"startFrom" is ${new Date(time).toJSON() ?? time}`;
  if (time >= LIKELY_SECONDS.from && time < LIKELY_SECONDS.to) {
    warn(`${given}. If ${time} is in seconds, multiply it by 1000.`);
  } else if (time > Date.now()) {
    warn(
      `${given}, which is in the future. The source does not wait for that time: it reads all that is written from now on.`,
    );
  }
}

function givenOffsets(given: GivenOffsets, topicPartitions: readonly TopicPartition[]): Offsets {
  const known = new Set(topicPartitions.map(splitIdOf));
  const offsets = new Map<string, number>();
  for (const [topic, partitions] of Object.entries(given)) {
    for (const [partition, offset] of Object.entries(partitions)) {
      const topicPartition = { topic, partition: Number(partition) };
      if (!known.has(splitIdOf(topicPartition))) {
        throw new InputError(
          `"startFrom" has an offset for ${nameOf(topicPartition)}, which is not among the source's partitions.`,
        );
      }
      offsets.set(splitIdOf(topicPartition), offset);
    }
  }
  return (topicPartition) => offsets.get(splitIdOf(topicPartition));
}
