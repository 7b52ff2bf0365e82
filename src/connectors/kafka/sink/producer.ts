import type { Retry } from '../../../support/retry/retry.js';
import { groupBy, type Cluster } from '../client/cluster.js';
import { errorName, RetriableError, errorForCode } from '../client/errors.js';
import { nameOf } from '../client/metadata.js';
import { produceBatches, type ProducedPartition } from '../client/produce.js';
import { addPartitions, type ProducerIdentity } from '../client/transactions.js';
import { sizeAtMost, type BatchStamp, type Message } from '../records/batch-builder.js';
import type { Codec } from '../records/compression.js';
import { PartitionQueue, type SealedBatch } from './partition-queue.js';

export interface ProducerSetup {
  readonly cluster: Cluster;
  readonly topic: string;
  readonly codec: Codec;
  readonly batchBytes: number;
  /** `lingerMs` is how long a batch that is not full waits for more records. */
  readonly lingerMs: number;
  /** `onAppendTime` is called for each batch whose timestamps the broker has replaced with its own time. */
  readonly onAppendTime?: () => void;
}

interface InFlightBatch {
  readonly queue: PartitionQueue;
  readonly batch: SealedBatch;
  readonly isOldest: boolean;
}

const BUFFERED_BYTES_MAX = 16 * 2 ** 20;
const REQUEST_BYTES_MAX = 4 * 2 ** 20;
const REQUESTS_PER_BROKER_MAX = 5;

/**
 * A `Producer` sends the messages of one transaction, or of a whole attempt without transactions, each once
 * and in order. After a retriable error it waits for all requests in flight, refreshes the leaders, and
 * resends the rest.
 */
export class Producer {
  count = 0;
  readonly #setup: ProducerSetup;
  readonly #identity: ProducerIdentity;
  readonly #stamp: Omit<BatchStamp, 'sequence'>;
  readonly #retry: Retry;
  /** This sparse array is indexed by partition. */
  readonly #byPartition: PartitionQueue[] = [];
  readonly #queues: PartitionQueue[] = [];
  /** This map counts the requests in flight, by broker. */
  readonly #requests = new Map<number, number>();
  #bufferedBytes = 0;
  #hasSealed = false;
  #isAddingPartitions = false;
  #isRecovering = false;
  #retriableError: RetriableError | undefined;
  #failure: { readonly error: unknown } | undefined;
  #lingerTimer: NodeJS.Timeout | undefined;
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

  /** `ranges` holds the offsets that were written, and is complete once `flush` has resolved. */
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
    this.#bufferedBytes += queue.openSize - sizeBefore;
    this.count++;
  }

  /** Sends what `append` has buffered. Returns a promise if the caller must wait for buffer space. */
  send(): Promise<void> | undefined {
    if (this.#failure) throw this.#failure.error;
    if (this.#bufferedBytes > BUFFERED_BYTES_MAX) return this.#drainTo(BUFFERED_BYTES_MAX / 2);
    if (this.#hasSealed) this.#dispatch();
    this.#lingerTimer ??= setTimeout(() => this.#endLinger(), this.#setup.lingerMs);
    return undefined;
  }

  flush(): Promise<void> {
    return this.#drainTo(0);
  }

  async #drainTo(bytes: number): Promise<void> {
    clearTimeout(this.#lingerTimer);
    this.#lingerTimer = undefined;
    for (const queue of this.#queues) this.#seal(queue);
    this.#dispatch();
    while (!this.#failure && this.#bufferedBytes > bytes)
      await new Promise<void>((wake) => (this.#wake = wake));
    if (this.#failure) throw this.#failure.error;
  }

  #addQueue(partition: number): PartitionQueue {
    const queue = new PartitionQueue(partition);
    queue.isInTransaction = this.#identity.id === null;
    this.#byPartition[partition] = queue;
    this.#queues.push(queue);
    return queue;
  }

  #seal(queue: PartitionQueue): void {
    queue.seal(this.#stamp, this.#setup.codec);
    this.#hasSealed = true;
  }

  /** Seals the open batches, except behind unsent ones, where a batch can fill up at no cost. */
  #endLinger(): void {
    if (this.#failure || this.#setup.cluster.closed.aborted) return;
    for (const queue of this.#queues) if (!queue.hasUnsent) this.#seal(queue);
    if (this.#queues.some(({ openSize }) => openSize > 0)) this.#lingerTimer?.refresh();
    else this.#lingerTimer = undefined;
    this.#dispatch();
  }

  #dispatch(): void {
    const { cluster, topic } = this.#setup;
    this.#hasSealed = false;
    if (this.#failure || this.#isRecovering) return;
    this.#addPartitions();
    const ready = this.#queues.filter(({ maySend }) => maySend);
    for (const [broker, queues] of groupBy(ready, ({ partition }) =>
      cluster.metadata.leaderOf({ topic, partition }),
    )) {
      if (broker === undefined)
        this.#retriableError ??= cluster.noLeaderError({
          topic,
          partition: (queues[0] as PartitionQueue).partition,
        });
      else if (!this.#retriableError) this.#sendTo(broker, queues);
    }
    if (this.#retriableError && [...this.#requests.values()].every((count) => count === 0)) {
      this.#dispatchAfter(this.#recover(this.#retriableError));
    }
  }

  #sendTo(broker: number, queues: readonly PartitionQueue[]): void {
    while ((this.#requests.get(broker) ?? 0) < REQUESTS_PER_BROKER_MAX) {
      const inFlight: InFlightBatch[] = [];
      let bytes = 0;
      for (const queue of queues) {
        if (!queue.maySend || bytes >= REQUEST_BYTES_MAX) continue;
        const batch = queue.takeNext();
        inFlight.push({ queue, batch, isOldest: queue.isOldest(batch) });
        bytes += batch.bytes.length;
      }
      if (inFlight.length === 0) return;
      this.#dispatchAfter(this.#request(broker, inFlight));
    }
  }

  async #request(broker: number, inFlight: readonly InFlightBatch[]): Promise<void> {
    const { cluster, topic } = this.#setup;
    const batches = inFlight.map(({ batch }) => batch);
    this.#requests.set(broker, (this.#requests.get(broker) ?? 0) + 1);
    try {
      const leader = cluster.addressOfLeader({ topic, partition: (batches[0] as SealedBatch).partition });
      const responses = await produceBatches(cluster, leader, {
        transactionalId: this.#identity.id,
        topic,
        batches,
      });
      const byPartition = new Map(responses.map((response) => [response.index, response]));
      for (const sent of inFlight) this.#handleResponse(sent, byPartition.get(sent.batch.partition));
    } catch (error) {
      if (!(error instanceof RetriableError)) throw error;
      this.#retriableError ??= error;
    } finally {
      this.#requests.set(broker, (this.#requests.get(broker) ?? 1) - 1);
    }
  }

  #handleResponse({ queue, batch, isOldest }: InFlightBatch, response: ProducedPartition | undefined): void {
    if (response?.errorCode === 0 && queue.isOldest(batch)) {
      queue.acknowledgeOldest(Number(response.baseOffset));
      this.#bufferedBytes -= batch.size;
      this.#retry.end();
      if (response.logAppendTimeMs >= 0n) this.#setup.onAppendTime?.();
      return;
    }
    const task = `write to ${nameOf({ topic: this.#setup.topic, partition: batch.partition })}`;
    const code = response?.errorCode ?? 0;
    // A batch that is out of order was preceded by one that failed.
    const isOutOfOrder = code === 0 || (!isOldest && errorName(code) === 'OUT_OF_ORDER_SEQUENCE_NUMBER');
    const error = isOutOfOrder
      ? new RetriableError(`Kafka could not ${task} in order.`)
      : errorForCode(code, task, response?.errorMessage);
    if (!(error instanceof RetriableError)) throw error;
    this.#retriableError ??= error;
  }

  #addPartitions(): void {
    const { id } = this.#identity;
    const waiting = this.#queues.filter(({ isInTransaction }) => !isInTransaction);
    if (id === null || this.#isAddingPartitions || waiting.length === 0) return;
    this.#isAddingPartitions = true;
    const partitions = waiting.map(({ partition }) => partition);
    this.#dispatchAfter(
      addPartitions(this.#setup.cluster, { ...this.#identity, id }, this.#setup.topic, partitions).then(
        () => {
          for (const queue of waiting) queue.isInTransaction = true;
          this.#isAddingPartitions = false;
        },
      ),
    );
  }

  async #recover(cause: RetriableError): Promise<void> {
    const { cluster, topic } = this.#setup;
    this.#isRecovering = true;
    // A deleted topic is not an outage, so it is retried only for a limited time.
    await this.#retry.wait(
      cluster.metadata.lists({ topic, partition: 0 }) ? cause : new Error(cause.message),
    );
    await cluster.retrying(() => cluster.describe([topic]));
    for (const queue of this.#queues) queue.rewind();
    this.#retriableError = undefined;
    this.#isRecovering = false;
  }

  /** Dispatches again once `work` is done. A failure is kept for the writer's next call. */
  #dispatchAfter(work: Promise<void>): void {
    void work
      .then(() => this.#dispatch())
      .catch((error: unknown) => (this.#failure ??= { error }))
      .finally(() => this.#wake?.());
  }
}
