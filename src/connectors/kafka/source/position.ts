import type { Split } from '../../../api/source.js';
import type { TopicIdentity, TopicPartition } from '../client/metadata.js';

/** Stored in checkpoints, for the split `<topic>/<partition>`. Older snapshots have only `offset` and `end`. */
export interface KafkaPosition extends TopicIdentity {
  /** The next offset to read. It is `earliest` until the partition has first answered. */
  readonly offset: number | 'earliest';
  /** In a bounded read, the first offset that is not read. */
  readonly end?: number;
  /** What `startFrom` was when the job began to read the partition, as `describeStart` gives it. */
  readonly startFrom?: string;
  /** The batch that was read last. Its epoch reveals a truncated log, and its checksum a copy of the topic. */
  readonly lastBatch?: { readonly leaderEpoch: number; readonly checksum: number };
}

export type KafkaSplit = Split<KafkaPosition>;

export function splitIdOf({ topic, partition }: TopicPartition): string {
  return `${topic}/${partition}`;
}

export function placeOfSplit(id: string): TopicPartition {
  const slash = id.lastIndexOf('/');
  return { topic: id.slice(0, slash), partition: Number(id.slice(slash + 1)) };
}
