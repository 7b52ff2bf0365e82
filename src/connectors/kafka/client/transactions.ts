// The calls to a transaction coordinator. In these versions, only a new start or an abort raises an id's epoch.
import type { describeTransactionsV0, listTransactionsV0 } from '@platformatic/kafka';
import {
  ADD_PARTITIONS,
  DESCRIBE_TRANSACTIONS,
  END_TRANSACTION,
  INIT_PRODUCER_ID,
  LIST_TRANSACTIONS,
} from './apis.js';
import type { Cluster } from './cluster.js';
import { checkCode, errorName, PassingError } from './errors.js';
import { negotiated } from './versions.js';

export interface ProducerIdentity {
  /** Null for a producer without transactions. */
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

export function startPlainProducer(cluster: Cluster): Promise<ProducerIdentity> {
  return cluster.retrying(async () => {
    const answer = await cluster.askAny(negotiated(INIT_PRODUCER_ID, null, 0, -1n, -1));
    checkCode(answer.errorCode, 'start a producer');
    return { id: null, producerId: answer.producerId, epoch: answer.producerEpoch };
  });
}

export function raiseEpoch(cluster: Cluster, id: string, timeoutMs: number): Promise<Transaction> {
  return cluster.withCoordinator('transaction', id, async (coordinator) => {
    const answer = await cluster.send(coordinator, negotiated(INIT_PRODUCER_ID, id, timeoutMs, -1n, -1));
    checkCode(answer.errorCode, `start the transaction ${id}`);
    return { id, producerId: answer.producerId, epoch: answer.producerEpoch };
  });
}

/**
 * Aborts the id's transaction if it is open, and keeps its producer from opening one if it is about to.
 * An id that is marked as committed or aborted stays so, since a later commit goes by that mark.
 */
export async function shutOut(cluster: Cluster, id: string): Promise<void> {
  await cluster.retrying(async () => {
    const status = await describeTransaction(cluster, id);
    if (status?.transactionState !== 'Ongoing' && status?.transactionState !== 'Empty') return;
    await cluster.withCoordinator('transaction', id, async (coordinator) => {
      const start = async (timeoutMs: number): Promise<number> => {
        const answer = await cluster.send(coordinator, negotiated(INIT_PRODUCER_ID, id, timeoutMs, -1n, -1));
        return answer.errorCode;
      };
      let code = await start(status.transactionTimeoutMs);
      // The brokers' ceiling has been lowered since.
      if (errorName(code) === 'INVALID_TRANSACTION_TIMEOUT') code = await start(1);
      // That is the answer while it aborts. To ask again would start a new epoch, and wipe out the mark.
      if (errorName(code) !== 'CONCURRENT_TRANSACTIONS') checkCode(code, `abort the transaction ${id}`);
    });
    const after = await describeTransaction(cluster, id);
    if (after?.transactionState === 'Ongoing' || after?.producerEpoch === status.producerEpoch) {
      throw new PassingError(`Kafka has not yet aborted the transaction ${id}.`);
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
    const answer = await cluster.send(coordinator, negotiated(ADD_PARTITIONS, [request]));
    const codes = answer.resultsByTransaction
      .flatMap(({ topicResults }) => topicResults)
      .flatMap(({ resultsByPartition }) => resultsByPartition)
      .map(({ partitionErrorCode }) => partitionErrorCode);
    // The other partitions only say that they were not tried.
    const cause = codes.find((code) => code !== 0 && errorName(code) !== 'OPERATION_NOT_ATTEMPTED');
    checkCode(cause ?? codes[0] ?? 0, `add ${topic} to the transaction ${id}`);
  });
}

/** Gives false if the coordinator has no such transaction to commit, be it long committed or aborted. */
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

/** Gives undefined for an id that is unknown, or has expired. */
export function describeTransaction(cluster: Cluster, id: string): Promise<TransactionStatus | undefined> {
  return cluster.withCoordinator('transaction', id, async (coordinator) => {
    const answer = await cluster.send(coordinator, negotiated(DESCRIBE_TRANSACTIONS, [id]));
    const [status] = answer.transactionStates;
    if (!status || errorName(status.errorCode) === 'TRANSACTIONAL_ID_NOT_FOUND') return undefined;
    checkCode(status.errorCode, `describe the transaction ${id}`);
    return status;
  });
}

export function isAborted({ transactionState }: TransactionStatus): boolean {
  return ['PrepareEpochFence', 'PrepareAbort', 'CompleteAbort'].includes(transactionState);
}

/** The ids that are in these states, from all brokers. */
export function listTransactions(
  cluster: Cluster,
  states: listTransactionsV0.KafkaTransactionState[],
): Promise<listTransactionsV0.ListTransactionsResponseTransactionState[]> {
  return cluster.retrying(async () => {
    await cluster.describe([]);
    const answers = await Promise.all(
      [...cluster.metadata.brokers.values()].map((broker) =>
        cluster.send(broker, negotiated(LIST_TRANSACTIONS, states, [], -1n, null)),
      ),
    );
    for (const { errorCode } of answers) checkCode(errorCode, 'list transactions');
    return answers.flatMap(({ transactionStates }) => transactionStates);
  });
}
