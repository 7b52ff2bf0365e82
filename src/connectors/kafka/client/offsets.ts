// Offsets are numbers here: at a million records a second, a partition outgrows them after 285 years.
import type { Address } from '../connection-options.js';
import { LIST_OFFSETS, OFFSET_COMMIT, OFFSET_FETCH } from './apis.js';
import { groupBy, type Cluster } from './cluster.js';
import { checkCode } from './errors.js';
import { nameOf, NO_EPOCH, type TopicPartition } from './metadata.js';
import { negotiated } from './versions.js';

export const EARLIEST = -2;
export const LATEST = -1;
const AS_CONSUMER = -1;

/** Gives the offset that was found for a partition, or undefined if it has none. */
export type Offsets = (place: TopicPartition) => number | undefined;

export interface OffsetQuery {
  /** `EARLIEST`, `LATEST` or milliseconds. */
  readonly time: number;
  readonly committedOnly: boolean;
}

/** One try. It looks the leaders up anew. */
export async function listOffsets(
  cluster: Cluster,
  places: readonly TopicPartition[],
  { time, committedOnly }: OffsetQuery,
): Promise<Offsets> {
  const found = new Map<string, bigint>();
  if (places.length > 0) await cluster.describe(places.map(({ topic }) => topic));
  const ask = async ([leader, led]: [Address, TopicPartition[]]): Promise<void> => {
    const topics = byTopic(led).map(([name, own]) => ({
      name,
      partitions: own.map((place) => ({
        partitionIndex: place.partition,
        currentLeaderEpoch: cluster.metadata.leaderEpochOf(place),
        timestamp: BigInt(time),
      })),
    }));
    const answer = await cluster.send(
      leader,
      negotiated(LIST_OFFSETS, AS_CONSUMER, Number(committedOnly), topics),
    );
    for (const { name: topic, partitions } of answer.topics) {
      for (const { partitionIndex: partition, errorCode, offset } of partitions) {
        checkCode(errorCode, `list the offsets of ${nameOf({ topic, partition })}`);
        found.set(nameOf({ topic, partition }), offset);
      }
    }
  };
  await Promise.all(groupBy(places, (place) => cluster.addressOfLeader(place)).map(ask));
  return lookUpIn(found);
}

export function groupOffsets(
  cluster: Cluster,
  groupId: string,
  places: readonly TopicPartition[],
): Promise<Offsets> {
  const task = `read the offsets of the group ${groupId}`;
  const topics = byTopic(places).map(([name, own]) => ({
    name,
    partitionIndexes: own.map(({ partition }) => partition),
  }));
  return cluster.withCoordinator('group', groupId, async (coordinator) => {
    const answer = await cluster.send(coordinator, negotiated(OFFSET_FETCH, [{ groupId, topics }], true));
    checkCode(answer.errorCode, task);
    const found = new Map<string, bigint>();
    for (const { name: topic, partitions } of answer.topics) {
      for (const { partitionIndex: partition, errorCode, committedOffset } of partitions) {
        checkCode(errorCode, task);
        found.set(nameOf({ topic, partition }), committedOffset);
      }
    }
    return lookUpIn(found);
  });
}

/** As no member of the group, which Kafka allows while the group has none. */
export function commitGroupOffsets(
  cluster: Cluster,
  groupId: string,
  offsets: readonly (TopicPartition & { readonly offset: number })[],
  patienceMs: number,
): Promise<void> {
  const topics = byTopic(offsets).map(([name, own]) => ({
    name,
    partitions: own.map(({ partition, offset }) => ({
      partitionIndex: partition,
      committedOffset: BigInt(offset),
      committedLeaderEpoch: NO_EPOCH,
      committedMetadata: '',
    })),
  }));
  const commit = async (coordinator: Address): Promise<void> => {
    const answer = await cluster.send(
      coordinator,
      negotiated(OFFSET_COMMIT, groupId, NO_EPOCH, '', null, topics),
    );
    for (const { errorCode } of answer.topics.flatMap(({ partitions }) => partitions)) {
      checkCode(errorCode, `commit offsets to the group ${groupId}`);
    }
  };
  return cluster.withCoordinator('group', groupId, commit, patienceMs);
}

function byTopic<T extends TopicPartition>(places: readonly T[]): [string, T[]][] {
  return groupBy(places, ({ topic }) => topic);
}

function lookUpIn(found: ReadonlyMap<string, bigint>): Offsets {
  return (place) => {
    const offset = Number(found.get(nameOf(place)) ?? -1);
    return offset < 0 ? undefined : offset;
  };
}
