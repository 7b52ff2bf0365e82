// The cached metadata of the cluster and its topics.
import type { metadataV12 } from '@platformatic/kafka';
import type { Address } from '../connection-options.js';

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

/**
 * A `TopicIdentity` tells a topic from another of the same name. An id is absent if the brokers do not have
 * it.
 */
export interface TopicIdentity {
  readonly clusterId?: string | undefined;
  readonly topicId?: string | undefined;
}

interface KnownTopic {
  readonly topicId: string | undefined;
  /** `leaders` is keyed by partition. */
  readonly leaders: ReadonlyMap<number, { readonly leaderId: number; readonly leaderEpoch: number }>;
}

export const NO_EPOCH = -1;
const NO_TOPIC_ID = '00000000-0000-0000-0000-000000000000';

export class Metadata {
  /** `brokers` is keyed by node id. */
  brokers: ReadonlyMap<number, Address> = new Map();
  clusterId: string | undefined;
  readonly #topics = new Map<string, KnownTopic>();

  update({ brokers, clusterId, topics }: metadataV12.MetadataResponse): void {
    if ((clusterId ?? undefined) !== this.clusterId) this.#topics.clear();
    this.clusterId = clusterId ?? undefined;
    this.brokers = new Map(brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]));
    for (const topic of topics) this.#updateTopic(topic);
  }

  lists({ topic, partition }: TopicPartition): boolean {
    return this.#topics.get(topic)?.leaders.has(partition) ?? false;
  }

  /** Returns the leader's node id, or undefined if the partition has no known leader. */
  leaderOf({ topic, partition }: TopicPartition): number | undefined {
    const leader = this.#topics.get(topic)?.leaders.get(partition)?.leaderId;
    return leader !== undefined && this.brokers.has(leader) ? leader : undefined;
  }

  leaderEpochOf({ topic, partition }: TopicPartition): number {
    return this.#topics.get(topic)?.leaders.get(partition)?.leaderEpoch ?? NO_EPOCH;
  }

  /** Returns an empty identity for a topic that is not listed. */
  identityOf(topic: string): TopicIdentity {
    const known = this.#topics.get(topic);
    const { clusterId } = this;
    if (!known) return {};
    return { ...(clusterId && { clusterId }), ...(known.topicId && { topicId: known.topicId }) };
  }

  /** Returns what was replaced, if the name belongs to another topic than the one with this identity. */
  replacementOf(topic: string, { clusterId, topicId }: TopicIdentity): 'cluster' | 'topic' | undefined {
    if (differ(clusterId, this.clusterId)) return 'cluster';
    return differ(topicId, this.#topics.get(topic)?.topicId) ? 'topic' : undefined;
  }

  #updateTopic({ name, topicId: id, partitions }: metadataV12.MetadataResponseTopic): void {
    if (!name) return;
    if (partitions.length === 0) return void this.#topics.delete(name);
    const topicId = id === NO_TOPIC_ID ? undefined : id;
    const before = this.#topics.get(name);
    // A broker that is behind names an earlier leader. Epochs can be compared only within one topic id.
    const earlier = topicId !== undefined && before?.topicId === topicId ? before.leaders : undefined;
    const leaders = partitions.map(({ partitionIndex, leaderId, leaderEpoch }) => {
      const known = earlier?.get(partitionIndex);
      const isStale = known !== undefined && leaderEpoch !== NO_EPOCH && leaderEpoch < known.leaderEpoch;
      return [partitionIndex, isStale ? known : { leaderId, leaderEpoch }] as const;
    });
    this.#topics.set(name, { topicId, leaders: new Map(leaders) });
  }
}

export function nameOf({ topic, partition }: TopicPartition): string {
  return `${topic}, partition ${partition}`;
}

function differ(a: string | undefined, b: string | undefined): boolean {
  return a !== undefined && b !== undefined && a !== b;
}
