// Lists, fetches and commits offsets. An offset is a number here, which at a million records a second stays
// exact for 285 years.
import type { Address } from '../connection-options.js';
import { LIST_OFFSETS, OFFSET_COMMIT, OFFSET_FETCH } from './apis.js';
import { groupBy, type Cluster } from './cluster.js';
import { checkCode } from './errors.js';
import { nameOf, NO_EPOCH, type TopicPartition } from './metadata.js';
import { negotiated } from './versions.js';

export const EARLIEST = -2;
export const LATEST = -1;
const AS_CONSUMER = -1;

/** Returns the offset that was found for a partition, or undefined if there was none. */
export type Offsets = (topicPartition: TopicPartition) => number | undefined;

export interface OffsetQuery {
  /** `time` is `EARLIEST`, `LATEST` or milliseconds since 1970. */
  readonly time: number;
  readonly committedOnly: boolean;
}

/** Refreshes the leaders and lists the offsets, without retrying. */
export async function listOffsets(
  cluster: Cluster,
  topicPartitions: readonly TopicPartition[],
  { time, committedOnly }: OffsetQuery,
): Promise<Offsets> {
  const found = new Map<string, bigint>();
  if (topicPartitions.length > 0) await cluster.describe(topicPartitions.map(({ topic }) => topic));
  const request = async ([leader, ofLeader]: [Address, TopicPartition[]]): Promise<void> => {
    const topics = byTopic(ofLeader).map(([name, own]) => ({
      name,
      partitions: own.map((topicPartition) => ({
        partitionIndex: topicPartition.partition,
        currentLeaderEpoch: cluster.metadata.leaderEpochOf(topicPartition),
        timestamp: BigInt(time),
      })),
    }));
    const response = await cluster.send(
      leader,
      negotiated(LIST_OFFSETS, AS_CONSUMER, Number(committedOnly), topics),
    );
    for (const { name: topic, partitions } of response.topics) {
      for (const { partitionIndex: partition, errorCode, offset } of partitions) {
        checkCode(errorCode, `list the offsets of ${nameOf({ topic, partition })}`);
        found.set(nameOf({ topic, partition }), offset);
      }
    }
  };
  await Promise.all(
    groupBy(topicPartitions, (topicPartition) => cluster.addressOfLeader(topicPartition)).map(request),
  );
  return lookUpIn(found);
}

export function groupOffsets(
  cluster: Cluster,
  groupId: string,
  topicPartitions: readonly TopicPartition[],
): Promise<Offsets> {
  const task = `read the offsets of the group ${groupId}`;
  const topics = byTopic(topicPartitions).map(([name, own]) => ({
    name,
    partitionIndexes: own.map(({ partition }) => partition),
  }));
  return cluster.withCoordinator('group', groupId, async (coordinator) => {
    const response = await cluster.send(coordinator, negotiated(OFFSET_FETCH, [{ groupId, topics }], true));
    checkCode(response.errorCode, task);
    const found = new Map<string, bigint>();
    for (const { name: topic, partitions } of response.topics) {
      for (const { partitionIndex: partition, errorCode, committedOffset } of partitions) {
        checkCode(errorCode, task);
        found.set(nameOf({ topic, partition }), committedOffset);
      }
    }
    return lookUpIn(found);
  });
}

/** Commits offsets without joining the group, which Kafka allows while the group has no members. */
export function commitGroupOffsets(
  cluster: Cluster,
  groupId: string,
  offsets: readonly (TopicPartition & { readonly offset: number })[],
  retryLimitMs: number,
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
    const response = await cluster.send(
      coordinator,
      negotiated(OFFSET_COMMIT, groupId, NO_EPOCH, '', null, topics),
    );
    for (const { errorCode } of response.topics.flatMap(({ partitions }) => partitions)) {
      checkCode(errorCode, `commit offsets to the group ${groupId}`);
    }
  };
  return cluster.withCoordinator('group', groupId, commit, retryLimitMs);
}

function byTopic<T extends TopicPartition>(topicPartitions: readonly T[]): [string, T[]][] {
  return groupBy(topicPartitions, ({ topic }) => topic);
}

function lookUpIn(found: ReadonlyMap<string, bigint>): Offsets {
  return (topicPartition) => {
    const offset = Number(found.get(nameOf(topicPartition)) ?? -1);
    return offset < 0 ? undefined : offset;
  };
}
