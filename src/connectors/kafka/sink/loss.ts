// Messages that say which records of a checkpoint are lost, or may be.
import { formatDuration } from '../../../config/duration.js';
import type { Outcome, PendingTransaction } from './pending.js';

const SHOWN_MAX = 4;

export function describeDeletion(checkpointId: number, deleted: readonly PendingTransaction[]): string {
  return (
    `The topic was deleted and recreated after output of checkpoint ${checkpointId} was written to it. ` +
    `The new topic lacks all earlier output, and those ${describeAll(deleted)}. To write them again, restore an older snapshot.`
  );
}

/** Returns an empty string if every transaction was committed. */
export function describeLoss(
  checkpointId: number,
  withOutcome: (outcome: Outcome) => PendingTransaction[],
  clusterId: string | undefined,
): string {
  const aborted = withOutcome('aborted');
  const unknown = withOutcome('unknown');
  const elsewhere = withOutcome('elsewhere');
  const sentences: string[] = [];
  if (aborted[0]) {
    sentences.push(
      `Kafka aborted output of checkpoint ${checkpointId} before it was committed, as it does when an outage or a slow commit ` +
        `outlasts the transaction timeout of ${formatDuration(aborted[0].timeoutMs)}. It dropped ${describeAll(aborted)}.`,
    );
  }
  if (unknown.length > 0) {
    sentences.push(
      `Kafka cannot tell whether output of checkpoint ${checkpointId} was committed: it has forgotten the transactions, ` +
        `and their messages cannot be read. That concerns ${describeAll(unknown)}.`,
    );
  }
  if (elsewhere[0]) {
    sentences.push(
      `Output of checkpoint ${checkpointId} was written to the Kafka cluster ${elsewhere[0].clusterId}, but "brokers" now leads ` +
        `to ${clusterId}, which cannot commit it. It was committed if the job was stopped with a savepoint. If it was not, ` +
        `run the job once more with the old brokers. That concerns ${describeAll(elsewhere)}.`,
    );
  }
  return sentences.join(' ');
}

function describeAll(transactions: readonly PendingTransaction[]): string {
  const total = transactions.reduce((sum, { records }) => sum + records, 0);
  const details = shortList(transactions, '; ', ({ id, topic, ranges }) => {
    const offsets = shortList(
      ranges,
      ', ',
      ([partition, first, last]) => `partition ${partition} at offsets ${first} to ${last}`,
    );
    return `in ${topic}, ${offsets} (transaction ${id})`;
  });
  return `${total} ${total === 1 ? 'record' : 'records'}: ${details}`;
}

function shortList<T>(items: readonly T[], separator: string, describe: (item: T) => string): string {
  const rest = items.length > SHOWN_MAX ? [`and ${items.length - SHOWN_MAX} more`] : [];
  return [...items.slice(0, SHOWN_MAX).map(describe), ...rest].join(separator);
}
