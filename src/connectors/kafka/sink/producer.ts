import type { Retry } from '../../../support/retry/retry.js';
import { groupBy, type Cluster } from '../client/cluster.js';
import { errorName, PassingError, refusal } from '../client/errors.js';
import { nameOf } from '../client/metadata.js';
import { produceBatches, type Produced } from '../client/produce.js';
import { addPartitions, type ProducerIdentity } from '../client/transactions.js';
import { sizeAtMost, type BatchStamp, type Message } from '../records/batch-builder.js';
import type { Codec } from '../records/compression.js';
import { PartitionQueue, type SealedBatch } from './partition-queue.js';

export interface ProducerSetup {
  readonly cluster: Cluster;
  readonly topic: string;
  readonly codec: Codec;
  readonly batchBytes: number;
  /** How long a batch that is not full waits for more. */
  readonly lingerMs: number;
  /** Called for each batch whose timestamps the broker has replaced with its own time. */
  readonly onAppendTime?: () => void;
}

interface Sending {
  readonly queue: PartitionQueue;
  readonly batch: SealedBatch;
  readonly isOldest: boolean;
}

const HELD_BYTES_MAX = 16 * 2 ** 20;
const REQUEST_BYTES_MAX = 4 * 2 ** 20;
const REQUESTS_PER_BROKER_MAX = 5;

/**
 * Sends the messages of one transaction, or of a whole run that has none, each once and in order. After
 * a passing error it lets all requests come back, looks the leaders up, and sends the rest again.
 */
export class Producer {
  count = 0;
  readonly #setup: ProducerSetup;
  readonly #identity: ProducerIdentity;
  readonly #stamp: Omit<BatchStamp, 'sequence'>;
  readonly #retry: Retry;
  /** By partition, with holes. */
  readonly #byPartition: PartitionQueue[] = [];
  readonly #queues: PartitionQueue[] = [];
  /** How many are under way, by broker. */
  readonly #requests = new Map<number, number>();
  #heldBytes = 0;
  #hasSealed = false;
  #isAdmitting = false;
  #isRecovering = false;
  #trouble: PassingError | undefined;
  #failure: { readonly error: unknown } | undefined;
  #lingering: NodeJS.Timeout | undefined;
  #wake: (() => void) | undefined;

  constructor(setup: ProducerSetup, identity: ProducerIdentity) {
    this.#setup = setup;
    this.#identity = identity;
    this.#stamp = {
      producerId: identity.producerId,
      epoch: identity.epoch,
      transactional: identity.id !== null,
    };
    this.#retry = setup.cluster.newRetry();
  }

  /** The offsets that were written to, once `flush` is done. */
  get ranges(): [partition: number, first: number, last: number][] {
    return this.#queues.flatMap(({ partition, written }) =>
      written ? [[partition, written.first, written.last]] : [],
    );
  }

  append(partition: number, message: Message): void {
    const queue = this.#byPartition[partition] ?? this.#addQueue(partition);
    if (queue.openSize + sizeAtMost(message) > this.#setup.batchBytes) this.#seal(queue);
    const sizeBefore = queue.openSize;
    queue.append(message);
    this.#heldBytes += queue.openSize - sizeBefore;
    this.count++;
  }

  /** To be called after a run of `append`. It gives a promise if the job must wait for room. */
  send(): Promise<void> | undefined {
    if (this.#failure) throw this.#failure.error;
    if (this.#heldBytes > HELD_BYTES_MAX) return this.#drainTo(HELD_BYTES_MAX / 2);
    if (this.#hasSealed) this.#dispatch();
    this.#lingering ??= setTimeout(() => this.#endLinger(), this.#setup.lingerMs);
    return undefined;
  }

  flush(): Promise<void> {
    return this.#drainTo(0);
  }

  async #drainTo(bytes: number): Promise<void> {
    clearTimeout(this.#lingering);
    this.#lingering = undefined;
    for (const queue of this.#queues) this.#seal(queue);
    this.#dispatch();
    while (!this.#failure && this.#heldBytes > bytes) await new Promise<void>((wake) => (this.#wake = wake));
    if (this.#failure) throw this.#failure.error;
  }

  #addQueue(partition: number): PartitionQueue {
    const queue = new PartitionQueue(partition);
    queue.isAdmitted = this.#identity.id === null;
    this.#byPartition[partition] = queue;
    this.#queues.push(queue);
    return queue;
  }

  #seal(queue: PartitionQueue): void {
    queue.seal(this.#stamp, this.#setup.codec);
    this.#hasSealed = true;
  }

  /** Behind a backlog, a batch may as well fill up. */
  #endLinger(): void {
    if (this.#failure || this.#setup.cluster.closed.aborted) return;
    for (const queue of this.#queues) if (!queue.hasUnsent) this.#seal(queue);
    if (this.#queues.some(({ openSize }) => openSize > 0)) this.#lingering?.refresh();
    else this.#lingering = undefined;
    this.#dispatch();
  }

  #dispatch(): void {
    const { cluster, topic } = this.#setup;
    this.#hasSealed = false;
    if (this.#failure || this.#isRecovering) return;
    this.#admit();
    const ready = this.#queues.filter(({ maySend }) => maySend);
    for (const [broker, queues] of groupBy(ready, ({ partition }) =>
      cluster.metadata.leaderOf({ topic, partition }),
    )) {
      if (broker === undefined)
        this.#trouble ??= cluster.noLeaderError({
          topic,
          partition: (queues[0] as PartitionQueue).partition,
        });
      else if (!this.#trouble) this.#sendTo(broker, queues);
    }
    if (this.#trouble && [...this.#requests.values()].every((count) => count === 0)) {
      this.#follow(this.#recover(this.#trouble));
    }
  }

  #sendTo(broker: number, queues: readonly PartitionQueue[]): void {
    while ((this.#requests.get(broker) ?? 0) < REQUESTS_PER_BROKER_MAX) {
      const sendings: Sending[] = [];
      let bytes = 0;
      for (const queue of queues) {
        if (!queue.maySend || bytes >= REQUEST_BYTES_MAX) continue;
        const batch = queue.takeNext();
        sendings.push({ queue, batch, isOldest: queue.isOldest(batch) });
        bytes += batch.bytes.length;
      }
      if (sendings.length === 0) return;
      this.#follow(this.#request(broker, sendings));
    }
  }

  async #request(broker: number, sendings: readonly Sending[]): Promise<void> {
    const { cluster, topic } = this.#setup;
    const batches = sendings.map(({ batch }) => batch);
    this.#requests.set(broker, (this.#requests.get(broker) ?? 0) + 1);
    try {
      const leader = cluster.addressOfLeader({ topic, partition: (batches[0] as SealedBatch).partition });
      const answers = await produceBatches(cluster, leader, {
        transactionalId: this.#identity.id,
        topic,
        batches,
      });
      const byPartition = new Map(answers.map((answer) => [answer.index, answer]));
      for (const sending of sendings) this.#settle(sending, byPartition.get(sending.batch.partition));
    } catch (error) {
      if (!(error instanceof PassingError)) throw error;
      this.#trouble ??= error;
    } finally {
      this.#requests.set(broker, (this.#requests.get(broker) ?? 1) - 1);
    }
  }

  #settle({ queue, batch, isOldest }: Sending, answer: Produced | undefined): void {
    if (answer?.errorCode === 0 && queue.isOldest(batch)) {
      queue.confirmOldest(Number(answer.baseOffset));
      this.#heldBytes -= batch.size;
      this.#retry.end();
      if (answer.logAppendTimeMs >= 0n) this.#setup.onAppendTime?.();
      return;
    }
    const task = `write to ${nameOf({ topic: this.#setup.topic, partition: batch.partition })}`;
    const code = answer?.errorCode ?? 0;
    // Then the fault lies with an earlier batch.
    const isOutOfTurn = code === 0 || (!isOldest && errorName(code) === 'OUT_OF_ORDER_SEQUENCE_NUMBER');
    const error = isOutOfTurn
      ? new PassingError(`Kafka could not ${task} in order.`)
      : refusal(code, task, answer?.errorMessage);
    if (!(error instanceof PassingError)) throw error;
    this.#trouble ??= error;
  }

  #admit(): void {
    const { id } = this.#identity;
    const waiting = this.#queues.filter(({ isAdmitted }) => !isAdmitted);
    if (id === null || this.#isAdmitting || waiting.length === 0) return;
    this.#isAdmitting = true;
    const partitions = waiting.map(({ partition }) => partition);
    this.#follow(
      addPartitions(this.#setup.cluster, { ...this.#identity, id }, this.#setup.topic, partitions).then(
        () => {
          for (const queue of waiting) queue.isAdmitted = true;
          this.#isAdmitting = false;
        },
      ),
    );
  }

  async #recover(trouble: PassingError): Promise<void> {
    const { cluster, topic } = this.#setup;
    this.#isRecovering = true;
    // A topic that has been deleted is no outage.
    await this.#retry.wait(
      cluster.metadata.lists({ topic, partition: 0 }) ? trouble : new Error(trouble.message),
    );
    await cluster.retrying(() => cluster.describe([topic]));
    for (const queue of this.#queues) queue.rewind();
    this.#trouble = undefined;
    this.#isRecovering = false;
  }

  /** Goes on when this work is done. A failure is kept for the writer's next call. */
  #follow(work: Promise<void>): void {
    void work
      .then(() => this.#dispatch())
      .catch((error: unknown) => (this.#failure ??= { error }))
      .finally(() => this.#wake?.());
  }
}
