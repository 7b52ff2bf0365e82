// Commits transactions in the JobManager, perhaps for the second time and weeks later.
import type { CommitContext } from '../../../api/sink.js';
import { InputError, StateError } from '../../../support/errors.js';
import { borrowCluster } from '../client/borrow.js';
import type { Cluster } from '../client/cluster.js';
import { errorName, PassingError, refusal } from '../client/errors.js';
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
import { EPOCHS_PER_USE, type Fate, type PendingTransaction } from './pending.js';

const MARKERS_MS_MAX = 2_000;

export async function commitAll(
  { connection, toleratesLoss }: Pick<SinkSettings<unknown>, 'connection' | 'toleratesLoss'>,
  pending: readonly PendingTransaction[],
  { checkpointId, warn = console.warn }: CommitContext,
): Promise<void> {
  const loss = await borrowCluster(connection, async (cluster) => {
    await identifyTopics(cluster, pending);
    // Each gets its chance, whatever becomes of the others.
    const outcomes = await Promise.allSettled(pending.map((transaction) => commitOne(cluster, transaction)));
    const fates = outcomes.map((outcome) => {
      if (outcome.status === 'rejected') throw outcome.reason;
      return outcome.value;
    });
    const having = (fate: Fate): PendingTransaction[] => pending.filter((_, index) => fates[index] === fate);
    const deleted = having('committed').filter((one) => cluster.metadata.replacementOf(one.topic, one));
    if (deleted.length > 0) warn(describeDeletion(checkpointId, deleted));
    return describeLoss(checkpointId, having, cluster.metadata.clusterId);
  });
  if (loss === '') return;
  if (toleratesLoss) return warn(`${loss} The job continues, as "onLostTransaction" says.`);
  throw new StateError(
    `${loss} To continue all the same, set onLostTransaction: 'continue'. To write them again, set it and restore an older snapshot.`,
  );
}

/** What the id's present status says about an earlier transaction, which the coordinator refused to commit. */
export function fateByStatus(pending: PendingTransaction, status: TransactionStatus | undefined): Fate {
  // With another timeout, someone else has started the id anew, such as Kafka's tool that ends transactions by force.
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

/** A commit needs no access to the topic, so a refusal to describe the topic does not stop it. */
async function identifyTopics(cluster: Cluster, pending: readonly PendingTransaction[]): Promise<void> {
  try {
    await cluster.retrying(() => cluster.describe(pending.map(({ topic }) => topic)));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}

async function commitOne(cluster: Cluster, pending: PendingTransaction): Promise<Fate> {
  const { id, epoch, topic } = pending;
  const replacement = cluster.metadata.replacementOf(topic, pending);
  // Another cluster gives the same producer ids to other producers, so it proves nothing.
  if (replacement === 'cluster') return 'elsewhere';
  if (await commitTransaction(cluster, { id, epoch, producerId: BigInt(pending.producerId) })) {
    await awaitMarkers(cluster, id);
    return 'committed';
  }
  const fate = fateByStatus(pending, await describeTransaction(cluster, id));
  return fate === 'unknown' && !replacement ? fateByTopic(cluster, pending) : fate;
}

/** The commit is safe by now. This only lets a reader who starts right after the job's end see all of it. */
async function awaitMarkers(cluster: Cluster, id: string): Promise<void> {
  const look = async (): Promise<void> => {
    const status = await describeTransaction(cluster, id);
    if (status?.transactionState === 'PrepareCommit') throw new PassingError('The commit is under way.');
  };
  await cluster.retrying(look, MARKERS_MS_MAX).catch(() => undefined);
}

/** The coordinator forgets an id after a week, but a partition knows for as long as it keeps the messages. */
async function fateByTopic(
  cluster: Cluster,
  { topic, producerId, ranges }: PendingTransaction,
): Promise<Fate> {
  for (const [partition, , offset] of ranges) {
    const place = { topic, partition, offset };
    const fate = await cluster.retrying(async (): Promise<Fate> => {
      await cluster.describe([topic]);
      if (!cluster.metadata.lists(place)) return 'unknown';
      const places = [{ ...place, ...cluster.metadata.identityOf(topic) }];
      const request = { places, committedOnly: true, waitMs: 0, partitionBytes: 1 };
      const [answer] = await fetchRecords(cluster, request);
      const code = answer?.errorCode ?? 0;
      if (['OFFSET_OUT_OF_RANGE', 'TOPIC_AUTHORIZATION_FAILED'].includes(errorName(code))) return 'unknown';
      if (code !== 0) throw refusal(code, `read ${topic}`);
      if (!answer || (answer.lastStableOffset <= offset && offset < answer.highWatermark)) {
        throw new PassingError(`An open transaction in ${topic} hides whether an earlier one was committed.`);
      }

      const ours = wholeBatches(answer.bytes).filter(
        (batch) =>
          longAt(batch, AT.baseOffset) <= offset &&
          batch.readInt32BE(AT.count) > 0 &&
          batch.readBigInt64BE(AT.producerId) === BigInt(producerId),
      );
      if (ours.length === 0) return 'unknown';
      return visibleBatches(ours, answer.aborted).length > 0 ? 'committed' : 'aborted';
    });
    if (fate !== 'unknown') return fate;
  }
  return 'unknown';
}
