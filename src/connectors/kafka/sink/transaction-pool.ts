import type { SinkContext } from '../../../api/sink.js';
import { formatDuration } from '../../../config/duration.js';
import { ExpiredError } from '../../../support/errors.js';
import type { Cluster } from '../client/cluster.js';
import { describeTransaction, isAborted, bumpEpoch, type Transaction } from '../client/transactions.js';
import { EPOCHS_PER_USE } from './pending.js';
import { safeAgeMs, usualAgeMs } from './transaction-timeout.js';

/** Near 32,767 the broker would change the producer id, and the proof of earlier commits would be gone. */
const EPOCH_MAX = 30_000;
/** A spare is initialized again after this long, since a broker expires an unused id. */
const SPARE_MS_MAX = 5 * 60_000;

interface Prepared {
  readonly transaction: Transaction;
  readonly begunAt: number;
  /** `isCarriedOver` says whether an earlier checkpoint has already included the transaction. */
  isCarriedOver: boolean;
  isCommitted: boolean;
}

/**
 * A `TransactionPool` keeps the next transaction ready. It reuses a few ids, since a broker remembers each
 * for a week.
 */
export class TransactionPool {
  readonly timeoutMs: number;
  readonly #cluster: Cluster;
  readonly #checkpoints: NonNullable<SinkContext['checkpoints']>;
  readonly #idNumbered: (number: number) => string;
  /** The prepared transactions are ordered oldest first. */
  readonly #prepared: Prepared[] = [];
  #idCount = 0;
  #spare: Promise<Transaction>;
  #spareSince = performance.now();

  constructor(
    cluster: Cluster,
    timeoutMs: number,
    checkpoints: SinkContext['checkpoints'],
    idNumbered: (number: number) => string,
  ) {
    this.timeoutMs = timeoutMs;
    this.#cluster = cluster;
    this.#checkpoints = checkpoints ?? { gapMs: 0, timeoutMs: 0 };
    this.#idNumbered = idNumbered;
    this.#spare = this.#startSpare();
  }

  /** Rejects if Kafka does not let the job start a transaction. */
  async ready(): Promise<void> {
    await this.#spare;
  }

  async take(): Promise<Transaction> {
    const spare = await this.#spare;
    const isStale = performance.now() - this.#spareSince > SPARE_MS_MAX;
    this.#spare = this.#startSpare();
    return isStale ? bumpEpoch(this.#cluster, spare.id, this.timeoutMs) : spare;
  }

  hold(transaction: Transaction, begunAt: number): void {
    this.#prepared.push({ transaction, begunAt, isCarriedOver: false, isCommitted: false });
  }

  /**
   * Rejects if a transaction could time out before this checkpoint has committed it. A failure before the
   * checkpoint completes loses nothing, since the records are then written again.
   */
  async checkTimeLeft(checkpointId: number): Promise<void> {
    const checkpoints = this.#checkpoints;
    const checkpointBegunAt = performance.now() - (checkpoints.elapsedMs?.(checkpointId) ?? 0);
    const safeMs = safeAgeMs(this.timeoutMs, checkpoints);
    for (const held of this.#prepared.filter(({ isCommitted }) => !isCommitted)) {
      // A job whose timeout leaves no margin was warned at its start, and must not fail at every checkpoint.
      const allowedMs = held.isCarriedOver ? safeMs : Math.max(safeMs, usualAgeMs(checkpoints));
      const isAtRisk = checkpointBegunAt - held.begunAt > allowedMs;
      // Checking a new transaction keeps its checkpoint from completing while Kafka is down and cannot commit
      // it.
      const isNew = !held.isCarriedOver;
      held.isCarriedOver = true;
      if (isNew || isAtRisk || performance.now() - held.begunAt > this.timeoutMs / 2)
        await this.#check(held, isAtRisk);
    }
  }

  async #check(held: Prepared, isAtRisk: boolean): Promise<void> {
    const { id, epoch } = held.transaction;
    const status = await describeTransaction(this.#cluster, id);
    const isOpen = status?.transactionState === 'Ongoing' && status.producerEpoch === epoch;
    const isLost = status && isAborted(status) && status.producerEpoch <= epoch + EPOCHS_PER_USE;
    const ageMs = performance.now() - held.begunAt;
    const timeout = `its timeout of ${formatDuration(this.timeoutMs)}`;
    const advice =
      'The records will be written again. Find out why checkpoints are late, or raise "transactionTimeout".';
    if (isLost || (isOpen && ageMs > this.timeoutMs)) {
      throw new ExpiredError(
        `The Kafka transaction ${id} has exceeded ${timeout} while it waited for a checkpoint. ${advice}`,
      );
    }
    if (isOpen && isAtRisk) {
      throw new ExpiredError(
        `The Kafka transaction ${id} has been open for ${formatDuration(ageMs)}, and could exceed ${timeout} before this ` +
          `checkpoint completes, which may take ${formatDuration(this.#checkpoints.timeoutMs)} (checkpoints.timeout). ${advice}`,
      );
    }
    held.isCommitted = !isOpen;
  }

  #startSpare(): Promise<Transaction> {
    this.#spareSince = performance.now();
    const spare = this.#start();
    // A failure is reported when the spare is taken.
    spare.catch(() => undefined);
    return spare;
  }

  async #start(): Promise<Transaction> {
    const free = await this.#freeId();
    if (free === undefined)
      return bumpEpoch(this.#cluster, this.#idNumbered(this.#idCount++), this.timeoutMs);
    for (let bumps = 1; bumps < EPOCHS_PER_USE; bumps++) await bumpEpoch(this.#cluster, free, this.timeoutMs);
    return bumpEpoch(this.#cluster, free, this.timeoutMs);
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
