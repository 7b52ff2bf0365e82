// The two delivery guarantees. Each decides which producer takes the next record, and what a checkpoint does
// with it.
import { Cluster } from '../client/cluster.js';
import type { TopicIdentity } from '../client/metadata.js';
import { listTransactions, fenceProducer, type Transaction } from '../client/transactions.js';
import type { ConnectionSettings } from '../connection-options.js';
import type { PendingTransaction } from './pending.js';
import { Producer, type ProducerSetup } from './producer.js';
import { attemptThatLeft, type Owner } from './transaction-ids.js';
import type { TransactionPool } from './transaction-pool.js';

export interface Delivery {
  producer(): Producer | Promise<Producer>;
  prepare(checkpointId: number): Promise<PendingTransaction[]>;
  /** Aborts what no checkpoint covers. It is called after the subtask's own connections have been closed. */
  abort?(connection: ConnectionSettings): Promise<void>;
}

interface OpenTransaction {
  readonly transaction: Transaction;
  readonly producer: Producer;
  readonly begunAt: number;
  topicIdentity: TopicIdentity;
}

const SECOND_ABORT_MS = 5_000;
const ABORT_MS_MAX = 2_000;

export function atLeastOnce(producer: Producer): Delivery {
  return { producer: () => producer, prepare: () => producer.flush().then(() => []) };
}

/**
 * Aborts the transactions of previous attempts, since an open one would block every consumer of its
 * partitions until it times out. The last attempt may still be running, so the ids that it has ready are
 * fenced too. That attempt has done the same to the one before it.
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
    left
      .filter(({ attempt, isOpen }) => isOpen || attempt === last)
      .map(({ id }) => fenceProducer(cluster, id)),
  );
}

/** `ExactlyOnce` opens one transaction for each checkpoint that has records. */
export class ExactlyOnce implements Delivery {
  readonly #setup: ProducerSetup;
  readonly #pool: TransactionPool;
  readonly #owner: Owner;
  readonly #openedAt = performance.now();
  #nextAbortMs = SECOND_ABORT_MS;
  #current: OpenTransaction | undefined;

  constructor(setup: ProducerSetup, pool: TransactionPool, owner: Owner) {
    this.#setup = setup;
    this.#pool = pool;
    this.#owner = owner;
  }

  producer(): Producer | Promise<Producer> {
    return this.#current?.producer ?? this.#begin();
  }

  async prepare(checkpointId: number): Promise<PendingTransaction[]> {
    this.#repeatAbort();
    const current = this.#current;
    if (current) {
      await current.producer.flush();
      this.#pool.hold(current.transaction, current.begunAt);
    }
    await this.#pool.checkTimeLeft(checkpointId);
    this.#current = undefined;
    if (!current) return [];
    const { id, producerId, epoch } = current.transaction;
    const { count: records, ranges } = current.producer;
    const { timeoutMs } = this.#pool;
    return [
      {
        id,
        producerId: String(producerId),
        epoch,
        timeoutMs,
        topic: this.#setup.topic,
        records,
        ranges,
        ...current.topicIdentity,
      },
    ];
  }

  /** Aborts the transaction that no checkpoint covers. If that takes long, it is left to the next attempt. */
  async abort(connection: ConnectionSettings): Promise<void> {
    const id = this.#current?.transaction.id;
    if (id === undefined) return;
    const cluster = new Cluster(connection);
    const timer = setTimeout(() => cluster.close(), ABORT_MS_MAX);
    await fenceProducer(cluster, id).catch(() => undefined);
    clearTimeout(timer);
    cluster.close();
  }

  async #begin(): Promise<Producer> {
    const transaction = await this.#pool.take();
    const { cluster, topic } = this.#setup;
    const { clusterId } = cluster.metadata;
    const current: OpenTransaction = {
      transaction,
      producer: new Producer(this.#setup, transaction),
      begunAt: performance.now(),
      topicIdentity: clusterId ? { clusterId } : {},
    };
    // Records are sent by the topic's name, which may belong to a new topic. They do not wait for its id to
    // be fetched.
    cluster.describe([topic]).then(
      () => (current.topicIdentity = { ...current.topicIdentity, ...cluster.metadata.identityOf(topic) }),
      () => undefined,
    );
    this.#current = current;
    return current.producer;
  }

  /**
   * An attempt that was presumed dead may still open a transaction, so the abort is repeated at doubling
   * intervals.
   */
  #repeatAbort(): void {
    const ageMs = performance.now() - this.#openedAt;
    if (ageMs < this.#nextAbortMs) return;
    this.#nextAbortMs = 2 * ageMs;
    abortLingering(this.#setup.cluster, this.#owner, { onlyOpen: true }).catch(() => undefined);
  }
}
