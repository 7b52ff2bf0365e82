// The committer commits pending transactions in the JobManager. A commit may be repeated, even weeks later,
// so a transaction that cannot be committed is looked up to tell whether it was committed before or is lost.
import type { CommitContext } from '../../../api/sink.js';
import { InputError, StateError } from '../../../support/errors.js';
import { withSharedCluster } from '../client/shared-cluster.js';
import type { Cluster } from '../client/cluster.js';
import { errorName, RetriableError, errorForCode } from '../client/errors.js';
import { fetchRecords } from '../client/fetch.js';
import {
  commitTransaction,
  describeTransaction,
  isAborted,
  type TransactionStatus,
} from '../client/transactions.js';
import { AT, longAt, wholeBatches } from '../records/batch-header.js';
import { visibleBatches } from '../records/batch-reader.js';
import { describeDeletion, describeLoss } from './loss.js';
import type { SinkSettings } from './options.js';
import { EPOCHS_PER_USE, type Outcome, type PendingTransaction } from './pending.js';

const MARKERS_MS_MAX = 2_000;

export async function commitAll(
  { connection, toleratesLoss }: Pick<SinkSettings<unknown>, 'connection' | 'toleratesLoss'>,
  pending: readonly PendingTransaction[],
  { checkpointId, warn = console.warn }: CommitContext,
): Promise<void> {
  const loss = await withSharedCluster(connection, async (cluster) => {
    await identifyTopics(cluster, pending);
    // Every transaction is committed, even if another fails.
    const results = await Promise.allSettled(pending.map((transaction) => commitOne(cluster, transaction)));
    const outcomes = results.map((result) => {
      if (result.status === 'rejected') throw result.reason;
      return result.value;
    });
    const withOutcome = (outcome: Outcome): PendingTransaction[] =>
      pending.filter((_, index) => outcomes[index] === outcome);
    const deleted = withOutcome('committed').filter((one) => cluster.metadata.replacementOf(one.topic, one));
    if (deleted.length > 0) warn(describeDeletion(checkpointId, deleted));
    return describeLoss(checkpointId, withOutcome, cluster.metadata.clusterId);
  });
  if (loss === '') return;
  if (toleratesLoss) return warn(`${loss} The job continues, as "onLostTransaction" says.`);
  throw new StateError(
    `${loss} To continue anyway, set onLostTransaction: 'continue'. To write them again, set it and restore an older snapshot.`,
  );
}

/**
 * Derives the outcome of a transaction that the coordinator would not commit from its id's current status.
 */
export function outcomeByStatus(pending: PendingTransaction, status: TransactionStatus | undefined): Outcome {
  // A different timeout means that someone else has initialized the id, such as Kafka's tool for forced
  // termination.
  if (
    String(status?.producerId) !== pending.producerId ||
    status?.transactionTimeoutMs !== pending.timeoutMs
  ) {
    return 'unknown';
  }
  const rise = status.producerEpoch - pending.epoch;
  if (isAborted(status) && rise <= EPOCHS_PER_USE) return 'aborted';
  return rise > 0 ? 'committed' : 'unknown';
}

/** Refreshes the topics' ids. A commit needs no access to its topic, so a denied request does not stop it. */
async function identifyTopics(cluster: Cluster, pending: readonly PendingTransaction[]): Promise<void> {
  try {
    await cluster.retrying(() => cluster.describe(pending.map(({ topic }) => topic)));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}

async function commitOne(cluster: Cluster, pending: PendingTransaction): Promise<Outcome> {
  const { id, epoch, topic } = pending;
  const replacement = cluster.metadata.replacementOf(topic, pending);
  // Another cluster assigns the same producer ids to other producers, so its response would prove nothing.
  if (replacement === 'cluster') return 'elsewhere';
  if (await commitTransaction(cluster, { id, epoch, producerId: BigInt(pending.producerId) })) {
    await awaitMarkers(cluster, id);
    return 'committed';
  }
  const outcome = outcomeByStatus(pending, await describeTransaction(cluster, id));
  return outcome === 'unknown' && !replacement ? outcomeByTopic(cluster, pending) : outcome;
}

/**
 * Waits briefly for the commit markers. The commit is already durable, but this lets a consumer that starts
 * right after the job's end see all of it.
 */
async function awaitMarkers(cluster: Cluster, id: string): Promise<void> {
  const poll = async (): Promise<void> => {
    const status = await describeTransaction(cluster, id);
    if (status?.transactionState === 'PrepareCommit') throw new RetriableError('The commit is in progress.');
  };
  await cluster.retrying(poll, MARKERS_MS_MAX).catch(() => undefined);
}

/**
 * Derives the outcome from the messages. The coordinator forgets an id after a week, but a partition may keep
 * them longer.
 */
async function outcomeByTopic(
  cluster: Cluster,
  { topic, producerId, ranges }: PendingTransaction,
): Promise<Outcome> {
  for (const [partition, , offset] of ranges) {
    const topicPartition = { topic, partition, offset };
    const outcome = await cluster.retrying(async (): Promise<Outcome> => {
      await cluster.describe([topic]);
      if (!cluster.metadata.lists(topicPartition)) return 'unknown';
      const topicPartitions = [{ ...topicPartition, ...cluster.metadata.identityOf(topic) }];
      const request = { topicPartitions, committedOnly: true, waitMs: 0, partitionBytes: 1 };
      const [response] = await fetchRecords(cluster, request);
      const code = response?.errorCode ?? 0;
      if (['OFFSET_OUT_OF_RANGE', 'TOPIC_AUTHORIZATION_FAILED'].includes(errorName(code))) return 'unknown';
      if (code !== 0) throw errorForCode(code, `read ${topic}`);
      if (!response || (response.lastStableOffset <= offset && offset < response.highWatermark)) {
        throw new RetriableError(
          `An open transaction in ${topic} hides whether an earlier one was committed.`,
        );
      }

      const ours = wholeBatches(response.bytes).filter(
        (batch) =>
          longAt(batch, AT.baseOffset) <= offset &&
          batch.readInt32BE(AT.count) > 0 &&
          batch.readBigInt64BE(AT.producerId) === BigInt(producerId),
      );
      if (ours.length === 0) return 'unknown';
      return visibleBatches(ours, response.aborted).length > 0 ? 'committed' : 'aborted';
    });
    if (outcome !== 'unknown') return outcome;
  }
  return 'unknown';
}
