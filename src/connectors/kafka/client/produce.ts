// Produce, version 9, with batches that are encoded already. The library's own call wants an object for each record.
import { createAPI, produceV9, Writer } from '@platformatic/kafka';
import type { Address } from '../connection-options.js';
import type { Cluster } from './cluster.js';
import { REQUEST_TIMEOUT_MS } from './connections.js';

export interface ProduceRequest {
  readonly transactionalId: string | null;
  readonly topic: string;
  /** At most one for each partition. */
  readonly batches: { readonly partition: number; readonly bytes: Buffer }[];
}

export type Produced = produceV9.ProduceResponsePartition;

const ALL_REPLICAS = -1;

const api = createAPI<[ProduceRequest], produceV9.ProduceResponse>(
  0,
  9,
  writeRequest,
  produceV9.parseResponse,
);

export async function produceBatches(
  cluster: Cluster,
  leader: Address,
  request: ProduceRequest,
): Promise<Produced[]> {
  const answer = await cluster.send(leader, (connection) => api.async(connection, request), 'records');
  return answer.responses.flatMap(({ partitionResponses }) => partitionResponses);
}

function writeRequest({ transactionalId, topic, batches }: ProduceRequest): Writer {
  return Writer.create()
    .appendString(transactionalId)
    .appendInt16(ALL_REPLICAS)
    .appendInt32(REQUEST_TIMEOUT_MS)
    .appendArray([topic], (writer) => {
      writer
        .appendString(topic)
        .appendArray(batches, (entry, { partition, bytes }) =>
          entry.appendInt32(partition).appendBytes(bytes),
        );
    })
    .appendTaggedFields();
}
