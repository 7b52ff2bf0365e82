import type { Split } from '../../../api/source.js';
import type { TopicIdentity, TopicPartition } from '../client/metadata.js';

/**
 * A `KafkaPosition` is stored in checkpoints for the split `<topic>/<partition>`. Release 0.1.0 stored only
 * `offset` and `end`.
 */
export interface KafkaPosition extends TopicIdentity {
  /** `offset` is the next offset to read. It is `earliest` until the partition's first response. */
  readonly offset: number | 'earliest';
  /** In a bounded read, `end` is the first offset that is not read. */
  readonly end?: number;
  /**
   * `startFrom` is that option's value when the job began to read the partition, as `describeStart` returns
   * it.
   */
  readonly startFrom?: string;
  /**
   * `lastBatch` is the batch that was read last. Its epoch reveals a truncated log, and its checksum a copy
   * of the topic.
   */
  readonly lastBatch?: { readonly leaderEpoch: number; readonly checksum: number };
}

export type KafkaSplit = Split<KafkaPosition>;

export function splitIdOf({ topic, partition }: TopicPartition): string {
  return `${topic}/${partition}`;
}

export function partitionOfSplit(id: string): TopicPartition {
  const slash = id.lastIndexOf('/');
  return { topic: id.slice(0, slash), partition: Number(id.slice(slash + 1)) };
}
