// Fetch, version 11. The library's own call makes several objects and bigints of each record, all at once.
import { createAPI, Writer, type Reader } from '@platformatic/kafka';
import type { Address } from '../connection-options.js';
import type { AbortedTransaction } from '../records/batch-header.js';
import type { Cluster, TopicPartition } from './cluster.js';
import { checkCode } from './errors.js';

export interface FetchRequest {
  /** The broker fills its answer in this order, and lets only the first one with records exceed the limits. */
  readonly places: readonly (TopicPartition & { readonly offset: number })[];
  readonly committedOnly: boolean;
  readonly waitMs: number;
  readonly partitionBytes: number;
}

export interface Fetched extends TopicPartition {
  readonly errorCode: number;
  readonly highWatermark: number;
  /** Where the oldest open transaction begins, if there is one. */
  readonly lastStableOffset: number;
  readonly aborted: readonly AbortedTransaction[];
  /** Record batches, of which the last may be cut off. */
  readonly bytes: Buffer;
}

interface Answer {
  readonly errorCode: number;
  readonly partitions: Fetched[];
}

const ANSWER_BYTES_MAX = 16 * 2 ** 20;
const NONE = -1;

const api = createAPI<[FetchRequest], Answer>(1, 11, writeRequest, readAnswer, false, false);

export async function fetchRecords(
  cluster: Cluster,
  leader: Address,
  request: FetchRequest,
): Promise<Fetched[]> {
  const answer = await cluster.send(leader, (connection) => api.async(connection, request), 'records');
  checkCode(answer.errorCode, 'fetch records');
  return answer.partitions;
}

function writeRequest({ places, committedOnly, waitMs, partitionBytes }: FetchRequest): Writer {
  const writer = Writer.create()
    .appendInt32(NONE) // replica
    .appendInt32(waitMs)
    .appendInt32(1) // the fewest bytes worth an answer
    .appendInt32(ANSWER_BYTES_MAX)
    .appendInt8(Number(committedOnly))
    .appendInt32(0) // session
    .appendInt32(NONE) // session's epoch
    .appendInt32(places.length);
  // A topic is named once for each partition, which keeps their order.
  for (const { topic, partition, offset } of places) {
    writer
      .appendString(topic, false)
      .appendInt32(1)
      .appendInt32(partition)
      .appendInt32(NONE) // leader's epoch
      .appendInt64(BigInt(offset))
      .appendInt64(BigInt(NONE)) // log start
      .appendInt32(partitionBytes);
  }
  // No forgotten topics, and no rack.
  return writer.appendInt32(0).appendInt16(0);
}

function readAnswer(_id: number, _key: number, _version: number, reader: Reader): Answer {
  const list = <T>(readItem: () => T): T[] => reader.readNullableArray(readItem, false, false) ?? [];
  const long = (): number => Number(reader.readInt64());
  const readPartition = (topic: string): Fetched => {
    const partition = reader.readInt32();
    const errorCode = reader.readInt16();
    const highWatermark = long();
    const lastStableOffset = long();
    reader.skip(8); // log start
    const aborted = list(() => ({ producerId: reader.readInt64(), firstOffset: long() }));
    reader.skip(4); // preferred replica
    const bytes = reader.readBytes(false);
    return { topic, partition, errorCode, highWatermark, lastStableOffset, aborted, bytes };
  };

  reader.skip(4); // throttle time
  const errorCode = reader.readInt16();
  reader.skip(4); // session
  const topics = list(() => {
    const topic = reader.readString(false);
    return list(() => readPartition(topic));
  });
  return { errorCode, partitions: topics.flat() };
}
