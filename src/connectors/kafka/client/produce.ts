// The Produce request, for batches that are already encoded. The library's own call needs an object for each
// record.
import * as kafka from '@platformatic/kafka';
import type { Address } from '../connection-options.js';
import { REQUEST_TIMEOUT_MS } from './broker-connection.js';
import type { Cluster } from './cluster.js';
import { negotiated } from './versions.js';

export interface ProduceRequest {
  readonly transactionalId: string | null;
  readonly topic: string;
  /** A request holds at most one batch for each partition. */
  readonly batches: { readonly partition: number; readonly bytes: Buffer }[];
}

export type ProducedPartition = kafka.produceV9.ProduceResponsePartition;

const ALL_REPLICAS = -1;
const FLEXIBLE_SINCE = 9;

/** From version 12 on, the request belongs to another protocol of transactions. */
const APIS = [
  [5, kafka.produceV5.parseResponse] as const,
  [6, kafka.produceV6.parseResponse] as const,
  [7, kafka.produceV7.parseResponse] as const,
  [8, kafka.produceV8.parseResponse] as const,
  [9, kafka.produceV9.parseResponse] as const,
  [10, kafka.produceV10.parseResponse] as const,
  [11, kafka.produceV11.parseResponse] as const,
].map(([version, readResponse]) => {
  const isFlexible = version >= FLEXIBLE_SINCE;
  const write = (request: ProduceRequest): kafka.Writer => writeRequest(request, isFlexible);
  return kafka.createAPI<[ProduceRequest], kafka.produceV9.ProduceResponse>(
    0,
    version,
    write,
    readResponse,
    isFlexible,
    isFlexible,
  );
});

export async function produceBatches(
  cluster: Cluster,
  leader: Address,
  request: ProduceRequest,
): Promise<ProducedPartition[]> {
  const response = await cluster.send(leader, negotiated(APIS, request), 'records');
  return response.responses.flatMap(({ partitionResponses }) => partitionResponses);
}

function writeRequest(
  { transactionalId, topic, batches }: ProduceRequest,
  isFlexible: boolean,
): kafka.Writer {
  const writer = kafka.Writer.create();
  const list = <T>(items: T[], writeItem: (item: T) => void): void => {
    writer.appendArray(items, (_writer, item) => writeItem(item), isFlexible, isFlexible);
  };
  writer.appendString(transactionalId, isFlexible).appendInt16(ALL_REPLICAS).appendInt32(REQUEST_TIMEOUT_MS);
  list([topic], () => {
    writer.appendString(topic, isFlexible);
    list(batches, ({ partition, bytes }) => writer.appendInt32(partition).appendBytes(bytes, isFlexible));
  });
  return isFlexible ? writer.appendTaggedFields() : writer;
}
