// Commits transactions in the JobManager, perhaps for the second time and weeks later.
import { formatDuration } from '../../../config/duration.js';
import { StateError } from '../../../support/errors.js';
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
import type { SinkSettings } from './options.js';
import { EPOCHS_PER_USE, type PendingTransaction } from './pending.js';

export type Fate = 'committed' | 'aborted' | 'unknown';

const MARKERS_MS_MAX = 2_000;
const SHOWN_MAX = 4;

export async function commitAll(
  { connection, toleratesLoss }: Pick<SinkSettings<unknown>, 'connection' | 'toleratesLoss'>,
  pending: readonly PendingTransaction[],
  checkpointId: number,
): Promise<void> {
  // Each gets its chance, whatever becomes of the others.
  const outcomes = await borrowCluster(connection, (cluster) =>
    Promise.allSettled(pending.map((transaction) => commitOne(cluster, transaction))),
  );
  const fates = outcomes.map((outcome) => {
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  });
  const having = (fate: Fate): PendingTransaction[] => pending.filter((_, index) => fates[index] === fate);
  const loss = describeLoss(checkpointId, having('aborted'), having('unknown'));
  if (loss === '') return;
  if (toleratesLoss) return console.warn(`${loss} The job goes on, as "onLostTransaction" says.`);
  throw new StateError(
    `${loss} To go on all the same, set onLostTransaction: 'continue'. To write them again, set it and restore an older snapshot.`,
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

async function commitOne(cluster: Cluster, pending: PendingTransaction): Promise<Fate> {
  const { id, epoch } = pending;
  if (await commitTransaction(cluster, { id, epoch, producerId: BigInt(pending.producerId) })) {
    await awaitMarkers(cluster, id);
    return 'committed';
  }
  const fate = fateByStatus(pending, await describeTransaction(cluster, id));
  return fate === 'unknown' ? fateByTopic(cluster, pending) : fate;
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
      if (!cluster.lists(place)) return 'unknown';
      const request = { places: [place], committedOnly: true, waitMs: 0, partitionBytes: 1 };
      const [answer] = await fetchRecords(cluster, cluster.addressOfLeader(place), request);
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

function describeLoss(
  checkpointId: number,
  aborted: PendingTransaction[],
  unknown: PendingTransaction[],
): string {
  const sentences: string[] = [];
  if (aborted[0]) {
    sentences.push(
      `Kafka aborted output of checkpoint ${checkpointId} before it was committed, as it does when the job is down for ` +
        `longer than the transaction timeout of ${formatDuration(aborted[0].timeoutMs)}. It dropped ${describeAll(aborted)}.`,
    );
  }
  if (unknown.length > 0) {
    sentences.push(
      `Kafka cannot tell whether output of checkpoint ${checkpointId} was committed: it has forgotten the transactions, ` +
        `and their messages cannot be read. That concerns ${describeAll(unknown)}.`,
    );
  }
  return sentences.join(' ');
}

function describeAll(transactions: readonly PendingTransaction[]): string {
  const total = transactions.reduce((sum, { records }) => sum + records, 0);
  const details = shortList(transactions, '; ', ({ id, topic, ranges }) => {
    const places = shortList(
      ranges,
      ', ',
      ([partition, first, last]) => `partition ${partition} at offsets ${first} to ${last}`,
    );
    return `in ${topic}, ${places} (transaction ${id})`;
  });
  return `${total} ${total === 1 ? 'record' : 'records'}: ${details}`;
}

function shortList<T>(items: readonly T[], separator: string, describe: (item: T) => string): string {
  const rest = items.length > SHOWN_MAX ? [`and ${items.length - SHOWN_MAX} more`] : [];
  return [...items.slice(0, SHOWN_MAX).map(describe), ...rest].join(separator);
}
