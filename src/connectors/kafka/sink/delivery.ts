// The two guarantees: which producer takes the next record, and what a checkpoint does with it.
import { Cluster } from '../client/cluster.js';
import { listTransactions, shutOut, type Transaction } from '../client/transactions.js';
import type { ConnectionSettings } from '../connection-options.js';
import type { PendingTransaction } from './pending.js';
import { Producer, type ProducerSetup } from './producer.js';
import { attemptThatLeft, type Owner } from './transaction-ids.js';
import type { TransactionPool } from './transaction-pool.js';

export interface Delivery {
  producer(): Producer | Promise<Producer>;
  prepare(): Promise<PendingTransaction[]>;
  /** Called after the subtask's own connections have been closed. */
  abandon?(connection: ConnectionSettings): Promise<void>;
}

const SECOND_SWEEP_MS = 5_000;
const ABANDON_MS_MAX = 2_000;

export function atLeastOnce(producer: Producer): Delivery {
  return { producer: () => producer, prepare: () => producer.flush().then(() => []) };
}

/**
 * An open transaction holds up every reader of its partitions, so it is not left to its timeout. The last
 * attempt may be alive, so it also loses the ids that it has ready. It has done the same to the one before.
 */
export async function abortLingering(
  cluster: Cluster,
  owner: Owner,
  { onlyOpen = false } = {},
): Promise<void> {
  const listed = await listTransactions(cluster, onlyOpen ? ['Ongoing'] : ['Ongoing', 'Empty']);
  const left = listed.flatMap(({ transactionalId: id, transactionState }) => {
    const attempt = attemptThatLeft(id, owner);
    return attempt === undefined ? [] : [{ id, attempt, isOpen: transactionState === 'Ongoing' }];
  });
  const last = Math.max(...left.map(({ attempt }) => attempt));
  await Promise.all(
    left.filter(({ attempt, isOpen }) => isOpen || attempt === last).map(({ id }) => shutOut(cluster, id)),
  );
}

/** One transaction for each checkpoint that has records. */
export class ExactlyOnce implements Delivery {
  readonly #setup: ProducerSetup;
  readonly #pool: TransactionPool;
  readonly #owner: Owner;
  readonly #openedAt = performance.now();
  #nextSweepMs = SECOND_SWEEP_MS;
  #current:
    { readonly transaction: Transaction; readonly producer: Producer; readonly begunAt: number } | undefined;

  constructor(setup: ProducerSetup, pool: TransactionPool, owner: Owner) {
    this.#setup = setup;
    this.#pool = pool;
    this.#owner = owner;
  }

  producer(): Producer | Promise<Producer> {
    return this.#current?.producer ?? this.#begin();
  }

  async prepare(): Promise<PendingTransaction[]> {
    this.#sweepAgain();
    const current = this.#current;
    if (current) {
      await current.producer.flush();
      this.#pool.hold(current.transaction, current.begunAt);
    }
    await this.#pool.checkNoneExpired();
    this.#current = undefined;
    if (!current) return [];
    const { id, producerId, epoch } = current.transaction;
    const { count: records, ranges } = current.producer;
    const { timeoutMs } = this.#pool;
    return [
      { id, producerId: String(producerId), epoch, timeoutMs, topic: this.#setup.topic, records, ranges },
    ];
  }

  /** Aborts the transaction that no checkpoint has. If that takes long, it is left to the next attempt. */
  async abandon(connection: ConnectionSettings): Promise<void> {
    const id = this.#current?.transaction.id;
    if (id === undefined) return;
    const cluster = new Cluster(connection);
    const timer = setTimeout(() => cluster.close(), ABANDON_MS_MAX);
    await shutOut(cluster, id).catch(() => undefined);
    clearTimeout(timer);
    cluster.close();
  }

  async #begin(): Promise<Producer> {
    const transaction = await this.#pool.take();
    this.#current = {
      transaction,
      producer: new Producer(this.#setup, transaction),
      begunAt: performance.now(),
    };
    return this.#current.producer;
  }

  /** An attempt that was taken for dead may still slip a transaction in. That gets ever less likely, so sweeps thin out. */
  #sweepAgain(): void {
    const ageMs = performance.now() - this.#openedAt;
    if (ageMs < this.#nextSweepMs) return;
    this.#nextSweepMs = 2 * ageMs;
    abortLingering(this.#setup.cluster, this.#owner, { onlyOpen: true }).catch(() => undefined);
  }
}
