// The Fetch request. The library's own call is not used, since it creates several objects for every record at
// once.
import { createAPI, Writer, type Reader } from '@platformatic/kafka';
import type { AbortedTransaction } from '../records/batch-header.js';
import type { Cluster } from './cluster.js';
import { checkCode } from './errors.js';
import { NO_EPOCH, type TopicPartition } from './metadata.js';
import { negotiated, versionsFrom } from './versions.js';

export interface FetchPartition extends TopicPartition {
  readonly offset: number;
  /** With `topicId`, the broker rejects a fetch from another topic of the same name. */
  readonly topicId?: string | undefined;
  /**
   * `lastEpoch` is the leader epoch of the batch before `offset`. With it, the broker reports a truncated
   * log.
   */
  readonly lastEpoch?: number | undefined;
}

export interface FetchRequest {
  /**
   * The partitions all have one leader. The broker fills its response in this order, and lets only the first
   * partition with records exceed the limits.
   */
  readonly topicPartitions: readonly FetchPartition[];
  readonly committedOnly: boolean;
  readonly waitMs: number;
  readonly partitionBytes: number;
}

export interface FetchedPartition extends TopicPartition {
  readonly errorCode: number;
  /** `isById` says whether the broker has checked the topic's id. */
  readonly isById: boolean;
  readonly highWatermark: number;
  /** `lastStableOffset` is where the oldest open transaction begins, if there is one. */
  readonly lastStableOffset: number;
  /**
   * `divergesAt` is set if the log has lost what was read before. The two agree up to this offset at most.
   */
  readonly divergesAt: number | undefined;
  readonly aborted: readonly AbortedTransaction[];
  /** `bytes` holds record batches, of which the last may be incomplete. */
  readonly bytes: Buffer;
}

interface Response {
  readonly throttleTimeMs: number;
  readonly errorCode: number;
  /** Where `isById` is set, `topic` is the topic's id. */
  readonly partitions: FetchedPartition[];
}

/** `SINCE` holds the first version that has each feature. */
const SINCE = { sessions: 7, leaderEpoch: 9, rack: 11, flexible: 12, topicId: 13, noReplicaId: 15 };
const DIVERGING_EPOCH_TAG = 0;
const RESPONSE_BYTES_MAX = 16 * 2 ** 20;
const NONE = -1;

const APIS = versionsFrom(5, 17).map((version) =>
  createAPI<[FetchRequest, leaderEpochs: number[]], Response>(
    1,
    version,
    (request: FetchRequest, leaderEpochs: number[]) => writeRequest(version, request, leaderEpochs),
    (_id, _key, _version, reader) => readResponse(version, reader),
    version >= SINCE.flexible,
    version >= SINCE.flexible,
  ),
);
const APIS_BY_NAME = APIS.filter(({ version }) => version < SINCE.topicId);

export async function fetchRecords(cluster: Cluster, request: FetchRequest): Promise<FetchedPartition[]> {
  const { topicPartitions } = request;
  const leader = cluster.addressOfLeader(topicPartitions[0] as FetchPartition);
  // A broker that has become a follower serves any fetch that does not carry the epoch of its leadership.
  const leaderEpochs = topicPartitions.map((topicPartition) =>
    cluster.metadata.leaderEpochOf(topicPartition),
  );
  const names = new Map(topicPartitions.map(({ topicId, topic }) => [topicId, topic]));
  const apis = names.has(undefined) ? APIS_BY_NAME : APIS;
  const response = await cluster.send(leader, negotiated(apis, request, leaderEpochs), 'records');
  checkCode(response.errorCode, 'fetch records');
  return response.partitions.map((one) => (one.isById ? { ...one, topic: names.get(one.topic) ?? '' } : one));
}

function writeRequest(version: number, request: FetchRequest, leaderEpochs: readonly number[]): Writer {
  const isFlexible = version >= SINCE.flexible;
  const writer = Writer.create();
  const list = <T>(items: readonly T[], writeItem: (item: T, index: number) => void): void => {
    writer.appendArray([...items], (_writer, item, index) => writeItem(item, index), isFlexible, isFlexible);
  };
  const writePartition = ({ partition, offset, lastEpoch }: FetchPartition, leaderEpoch = NO_EPOCH): void => {
    writer.appendInt32(partition);
    if (version >= SINCE.leaderEpoch) writer.appendInt32(leaderEpoch);
    writer.appendInt64(BigInt(offset));
    if (isFlexible) writer.appendInt32(lastEpoch ?? NO_EPOCH);
    writer.appendInt64(BigInt(NONE)); // log start
    writer.appendInt32(request.partitionBytes);
  };

  if (version < SINCE.noReplicaId) writer.appendInt32(NONE);
  writer
    .appendInt32(request.waitMs)
    .appendInt32(1) // the fewest bytes worth a response
    .appendInt32(RESPONSE_BYTES_MAX)
    .appendInt8(Number(request.committedOnly));
  if (version >= SINCE.sessions) writer.appendInt32(0).appendInt32(NONE); // no session
  // A topic is named once for each partition, which keeps their order.
  list(request.topicPartitions, (topicPartition, index) => {
    if (version >= SINCE.topicId) writer.appendUUID(topicPartition.topicId);
    else writer.appendString(topicPartition.topic, isFlexible);
    list([topicPartition], () => writePartition(topicPartition, leaderEpochs[index]));
  });
  if (version >= SINCE.sessions) list([], () => undefined); // forgotten topics
  if (version >= SINCE.rack) writer.appendString('', isFlexible);
  return isFlexible ? writer.appendTaggedFields() : writer;
}

function readResponse(version: number, reader: Reader): Response {
  const isFlexible = version >= SINCE.flexible;
  const isById = version >= SINCE.topicId;
  const list = <T>(readItem: () => T, skipsTags = isFlexible): T[] =>
    reader.readArray(readItem, isFlexible, skipsTags);
  const long = (): number => Number(reader.readInt64());
  const readPartition = (topic: string): FetchedPartition => {
    const partition = reader.readInt32();
    const errorCode = reader.readInt16();
    const offsets = { highWatermark: long(), lastStableOffset: long() };
    reader.skip(8); // log start
    const aborted = list(() => ({ producerId: reader.readInt64(), firstOffset: long() }));
    if (version >= SINCE.rack) reader.skip(4); // preferred replica
    const bytes = reader.readBytes(isFlexible);
    const divergesAt = isFlexible ? readDivergence(reader) : undefined;
    return { topic, partition, errorCode, isById, ...offsets, divergesAt, aborted, bytes };
  };

  const throttleTimeMs = reader.readInt32();
  const errorCode = version >= SINCE.sessions ? reader.readInt16() : 0;
  if (version >= SINCE.sessions) reader.skip(4); // session
  const topics = list(() => {
    const topic = isById ? reader.readUUID() : reader.readString(isFlexible);
    return list(() => readPartition(topic), false);
  });
  return { throttleTimeMs, errorCode, partitions: topics.flat() };
}

/** Reads a partition's tagged fields, and returns the end offset of the diverging epoch if they have one. */
function readDivergence(reader: Reader): number | undefined {
  let endOffset = NONE;
  for (let left = reader.readUnsignedVarInt(); left > 0; left--) {
    const tag = reader.readUnsignedVarInt();
    const size = reader.readUnsignedVarInt();
    if (tag === DIVERGING_EPOCH_TAG) endOffset = Number(reader.peekInt64(reader.position + 4));
    reader.skip(size);
  }
  return endOffset < 0 ? undefined : endOffset;
}
