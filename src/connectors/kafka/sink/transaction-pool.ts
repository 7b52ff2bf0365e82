import { formatDuration } from '../../../config/duration.js';
import type { Cluster } from '../client/cluster.js';
import { describeTransaction, isAborted, raiseEpoch, type Transaction } from '../client/transactions.js';
import { EPOCHS_PER_USE } from './pending.js';

/** Near 32,767 the broker would change the producer id, and the proof of earlier commits would be gone. */
const EPOCH_MAX = 30_000;
/** A broker forgets an id that lies unused. */
const SPARE_MS_MAX = 5 * 60_000;

interface Prepared {
  readonly transaction: Transaction;
  readonly begunAt: number;
  isCommitted: boolean;
}

/** Has the next transaction ready, under a handful of ids: a broker remembers every id for a week. */
export class TransactionPool {
  readonly timeoutMs: number;
  readonly #cluster: Cluster;
  readonly #idNumbered: (number: number) => string;
  /** Oldest first. */
  readonly #prepared: Prepared[] = [];
  #idCount = 0;
  #spare: Promise<Transaction>;
  #spareSince = performance.now();

  constructor(cluster: Cluster, timeoutMs: number, idNumbered: (number: number) => string) {
    this.timeoutMs = timeoutMs;
    this.#cluster = cluster;
    this.#idNumbered = idNumbered;
    this.#spare = this.#startSpare();
  }

  /** Rejects if Kafka lets the job start no transaction. */
  async ready(): Promise<void> {
    await this.#spare;
  }

  async take(): Promise<Transaction> {
    const spare = await this.#spare;
    const isStale = performance.now() - this.#spareSince > SPARE_MS_MAX;
    this.#spare = this.#startSpare();
    return isStale ? raiseEpoch(this.#cluster, spare.id, this.timeoutMs) : spare;
  }

  hold(transaction: Transaction, begunAt: number): void {
    this.#prepared.push({ transaction, begunAt, isCommitted: false });
  }

  /** A failure before the checkpoint completes loses nothing, since the records are then written again. */
  async checkNoneExpired(): Promise<void> {
    const ageOf = ({ begunAt }: Prepared): number => performance.now() - begunAt;
    for (const held of this.#prepared.filter((one) => !one.isCommitted && ageOf(one) > this.timeoutMs / 2)) {
      const status = await describeTransaction(this.#cluster, held.transaction.id);
      const isOpen =
        status?.transactionState === 'Ongoing' && status.producerEpoch === held.transaction.epoch;
      const isLost =
        status && isAborted(status) && status.producerEpoch <= held.transaction.epoch + EPOCHS_PER_USE;
      if (isLost || (isOpen && ageOf(held) > this.timeoutMs)) {
        throw new Error(
          `The Kafka transaction ${held.transaction.id} has run out its timeout of ${formatDuration(this.timeoutMs)} ` +
            'while it waited for a checkpoint. Find out why checkpoints are late, or raise "transactionTimeout".',
        );
      }
      held.isCommitted = !isOpen;
    }
  }

  #startSpare(): Promise<Transaction> {
    this.#spareSince = performance.now();
    const spare = this.#start();
    // It is reported when the spare is taken.
    spare.catch(() => undefined);
    return spare;
  }

  async #start(): Promise<Transaction> {
    const free = await this.#freeId();
    if (free === undefined)
      return raiseEpoch(this.#cluster, this.#idNumbered(this.#idCount++), this.timeoutMs);
    for (let raised = 1; raised < EPOCHS_PER_USE; raised++)
      await raiseEpoch(this.#cluster, free, this.timeoutMs);
    return raiseEpoch(this.#cluster, free, this.timeoutMs);
  }

  async #freeId(): Promise<string | undefined> {
    const oldest = this.#prepared[0]?.transaction;
    if (!oldest) return undefined;
    const status = await describeTransaction(this.#cluster, oldest.id);
    if (status && status.transactionState !== 'CompleteCommit') return undefined;
    this.#prepared.shift();
    return status?.producerEpoch === oldest.epoch && oldest.epoch < EPOCH_MAX ? oldest.id : undefined;
  }
}
