import type { TopicPartition } from '../client/cluster.js';

/** Stored in checkpoints, for the split `<topic>/<partition>`. */
export interface KafkaPosition {
  /** The next offset to read. It is `earliest` until the partition has first answered. */
  readonly offset: number | 'earliest';
  /** In a bounded read, the first offset that is not read. */
  readonly end?: number;
}

export function splitIdOf({ topic, partition }: TopicPartition): string {
  return `${topic}/${partition}`;
}

export function placeOfSplit(id: string): TopicPartition {
  const slash = id.lastIndexOf('/');
  return { topic: id.slice(0, slash), partition: Number(id.slice(slash + 1)) };
}
