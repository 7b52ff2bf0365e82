// Requests to a transaction coordinator. In the versions used, only InitProducerId or an abort bumps an id's
// epoch.
import type { describeTransactionsV0, listTransactionsV0 } from '@platformatic/kafka';
import {
  ADD_PARTITIONS,
  DESCRIBE_TRANSACTIONS,
  END_TRANSACTION,
  INIT_PRODUCER_ID,
  LIST_TRANSACTIONS,
} from './apis.js';
import type { Cluster } from './cluster.js';
import { checkCode, errorName, RetriableError } from './errors.js';
import { negotiated } from './versions.js';

export interface ProducerIdentity {
  /** `id` is the transactional id, or null for a producer without transactions. */
  readonly id: string | null;
  readonly producerId: bigint;
  readonly epoch: number;
}

export interface Transaction extends ProducerIdentity {
  readonly id: string;
}

export type TransactionStatus = describeTransactionsV0.DescribeTransactionsResponseTransactionState;

const NOT_OURS_TO_COMMIT = new Set([
  'PRODUCER_FENCED',
  'INVALID_PRODUCER_EPOCH',
  'INVALID_PRODUCER_ID_MAPPING',
  'INVALID_TXN_STATE',
]);

export function initIdempotentProducer(cluster: Cluster): Promise<ProducerIdentity> {
  return cluster.retrying(async () => {
    const response = await cluster.sendToAnyBroker(negotiated(INIT_PRODUCER_ID, null, 0, -1n, -1));
    checkCode(response.errorCode, 'start a producer');
    return { id: null, producerId: response.producerId, epoch: response.producerEpoch };
  });
}

export function bumpEpoch(cluster: Cluster, id: string, timeoutMs: number): Promise<Transaction> {
  return cluster.withCoordinator('transaction', id, async (coordinator) => {
    const response = await cluster.send(coordinator, negotiated(INIT_PRODUCER_ID, id, timeoutMs, -1n, -1));
    checkCode(response.errorCode, `start the transaction ${id}`);
    return { id, producerId: response.producerId, epoch: response.producerEpoch };
  });
}

/**
 * Aborts the id's transaction if it is open, and keeps its producer from opening one if it is about to. An id
 * in the committed or aborted state keeps that state, since a later commit reads the outcome from it.
 */
export async function fenceProducer(cluster: Cluster, id: string): Promise<void> {
  await cluster.retrying(async () => {
    const status = await describeTransaction(cluster, id);
    if (status?.transactionState !== 'Ongoing' && status?.transactionState !== 'Empty') return;
    await cluster.withCoordinator('transaction', id, async (coordinator) => {
      const start = async (timeoutMs: number): Promise<number> => {
        const response = await cluster.send(
          coordinator,
          negotiated(INIT_PRODUCER_ID, id, timeoutMs, -1n, -1),
        );
        return response.errorCode;
      };
      let code = await start(status.transactionTimeoutMs);
      // This error means that the brokers' maximum timeout has been lowered since the transaction began.
      if (errorName(code) === 'INVALID_TRANSACTION_TIMEOUT') code = await start(1);
      // CONCURRENT_TRANSACTIONS means that the abort is in progress. A retry would start a new epoch and
      // erase the state.
      if (errorName(code) !== 'CONCURRENT_TRANSACTIONS') checkCode(code, `abort the transaction ${id}`);
    });
    const after = await describeTransaction(cluster, id);
    if (after?.transactionState === 'Ongoing' || after?.producerEpoch === status.producerEpoch) {
      throw new RetriableError(`Kafka has not yet aborted the transaction ${id}.`);
    }
  });
}

export function addPartitions(
  cluster: Cluster,
  { id, producerId, epoch }: Transaction,
  topic: string,
  partitions: number[],
): Promise<void> {
  const topics = [{ name: topic, partitions }];
  const request = { transactionalId: id, producerId, producerEpoch: epoch, verifyOnly: false, topics };
  return cluster.withCoordinator('transaction', id, async (coordinator) => {
    const response = await cluster.send(coordinator, negotiated(ADD_PARTITIONS, [request]));
    const codes = response.resultsByTransaction
      .flatMap(({ topicResults }) => topicResults)
      .flatMap(({ resultsByPartition }) => resultsByPartition)
      .map(({ partitionErrorCode }) => partitionErrorCode);
    // The other partitions only say that they were not tried.
    const cause = codes.find((code) => code !== 0 && errorName(code) !== 'OPERATION_NOT_ATTEMPTED');
    checkCode(cause ?? codes[0] ?? 0, `add ${topic} to the transaction ${id}`);
  });
}

/**
 * Returns false if the coordinator has no such open transaction, because it was committed or aborted long
 * ago.
 */
export function commitTransaction(
  cluster: Cluster,
  { id, producerId, epoch }: Transaction,
): Promise<boolean> {
  return cluster.withCoordinator('transaction', id, async (coordinator) => {
    const { errorCode } = await cluster.send(
      coordinator,
      negotiated(END_TRANSACTION, id, producerId, epoch, true),
    );
    if (NOT_OURS_TO_COMMIT.has(errorName(errorCode))) return false;
    checkCode(errorCode, `commit the transaction ${id}`);
    return true;
  });
}

/** Returns undefined for an id that is unknown or has expired. */
export function describeTransaction(cluster: Cluster, id: string): Promise<TransactionStatus | undefined> {
  return cluster.withCoordinator('transaction', id, async (coordinator) => {
    const response = await cluster.send(coordinator, negotiated(DESCRIBE_TRANSACTIONS, [id]));
    const [status] = response.transactionStates;
    if (!status || errorName(status.errorCode) === 'TRANSACTIONAL_ID_NOT_FOUND') return undefined;
    checkCode(status.errorCode, `describe the transaction ${id}`);
    return status;
  });
}

export function isAborted({ transactionState }: TransactionStatus): boolean {
  return ['PrepareEpochFence', 'PrepareAbort', 'CompleteAbort'].includes(transactionState);
}

/** Returns the transactional ids that are in these states, from all brokers. */
export function listTransactions(
  cluster: Cluster,
  states: listTransactionsV0.KafkaTransactionState[],
): Promise<listTransactionsV0.ListTransactionsResponseTransactionState[]> {
  return cluster.retrying(async () => {
    await cluster.describe([]);
    const responses = await Promise.all(
      [...cluster.metadata.brokers.values()].map((broker) =>
        cluster.send(broker, negotiated(LIST_TRANSACTIONS, states, [], -1n, null)),
      ),
    );
    for (const { errorCode } of responses) checkCode(errorCode, 'list transactions');
    return responses.flatMap(({ transactionStates }) => transactionStates);
  });
}
