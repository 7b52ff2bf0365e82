import type { SinkContext, SinkWriter } from '../../../api/sink.js';
import { InputError } from '../../../support/errors.js';
import { retrying } from '../../../support/retry/retry.js';
import { Cluster, DELAYS } from '../client/cluster.js';
import { initIdempotentProducer } from '../client/transactions.js';
import { UnsupportedVersionError } from '../client/versions.js';
import { loadCodec } from '../records/compression.js';
import { warningOnce } from '../warn-once.js';
import { abortLingering, atLeastOnce, ExactlyOnce, type Delivery } from './delivery.js';
import { MessageEncoder } from './message-encoder.js';
import type { SinkSettings } from './options.js';
import { partitionOf } from './partitioner.js';
import type { PendingTransaction } from './pending.js';
import { Producer } from './producer.js';
import { transactionId } from './transaction-ids.js';
import { TransactionPool } from './transaction-pool.js';
import { chooseTimeout, readBrokerMaxTimeout, tightTimeoutWarning } from './transaction-timeout.js';

/**
 * Records in a transaction are invisible until the checkpoint anyway, so their batches may take longer to
 * fill.
 */
const LINGER_MS = { exactlyOnce: 100, atLeastOnce: 5 };
const NEW_TOPIC_MS_MAX = 10_000;
const RECOUNT_MS = 60_000;

export async function openWriter<T>(
  settings: SinkSettings<T>,
  context: SinkContext,
): Promise<SinkWriter<T, PendingTransaction>> {
  const cluster = new Cluster(settings.connection, context.warn);
  context.signal.throwIfAborted();
  // `close` is called only after the current call has returned, and that call may be waiting out an outage.
  context.signal.addEventListener('abort', () => cluster.close());
  try {
    const partitions = await awaitTopic(cluster, settings.topic);
    const values = settings.format.encoder(settings.topic, context);
    await values.prepare?.();
    const delivery = await openDelivery(cluster, settings, context);
    const encoder = new MessageEncoder(settings, values);
    return new KafkaWriter({ cluster, settings, delivery, encoder }, partitions, context.subtask);
  } catch (error) {
    cluster.close();
    throw error;
  }
}

async function openDelivery<T>(
  cluster: Cluster,
  settings: SinkSettings<T>,
  context: SinkContext,
): Promise<Delivery> {
  const { topic, batchBytes, exactlyOnce, idPrefix, timeoutMs: configuredMs } = settings;
  const lingerMs = exactlyOnce ? LINGER_MS.exactlyOnce : LINGER_MS.atLeastOnce;
  const { checkpoints, warn } = context;
  const warnOnce = warningOnce((message) => warn?.(message));
  const onAppendTime = (): void =>
    warnOnce(
      'append time',
      () => `"timestamp" has no effect, since the topic ${topic} has message.timestamp.type=LogAppendTime.`,
    );
  const codec = await loadCodec(settings.compression);
  const setup = { cluster, topic, batchBytes, lingerMs, codec, ...(settings.timestamp && { onAppendTime }) };
  // An at-least-once sink aborts too, since the job may have used transactions before an upgrade. Brokers
  // that are too old for that have none.
  await abortLingering(cluster, context).catch((error: unknown) => {
    if (exactlyOnce || !(error instanceof UnsupportedVersionError)) throw error;
  });
  if (!exactlyOnce) return atLeastOnce(new Producer(setup, await initIdempotentProducer(cluster)));

  const timeoutMs = chooseTimeout({
    configuredMs,
    brokerMaxMs: await readBrokerMaxTimeout(cluster),
    checkpoints,
  });
  const warning = checkpoints && tightTimeoutWarning(timeoutMs, checkpoints);
  if (warning && context.subtask === 0) warn?.(warning);
  const pool = new TransactionPool(cluster, timeoutMs, checkpoints, (number) =>
    transactionId(idPrefix, context, number),
  );
  await pool.ready();
  return new ExactlyOnce(setup, pool, context);
}

/**
 * Returns the number of partitions. As with Java's producer, brokers that create topics automatically create
 * it.
 */
function awaitTopic(cluster: Cluster, topic: string): Promise<number> {
  const count = async (): Promise<number> => {
    const [found] = await cluster.retrying(() => cluster.describe([topic], { create: true }));
    if (found && found.partitions.length > 0) return found.partitions.length;
    throw new MissingTopicError(`Kafka has no topic ${topic}. Create it, or correct "topic".`);
  };
  const options = { briefMs: NEW_TOPIC_MS_MAX, delays: DELAYS, quietMs: Infinity, signal: cluster.closed };
  return retrying(options, count, (error) => error instanceof MissingTopicError);
}

class MissingTopicError extends InputError {}

interface WriterSetup<T> {
  readonly cluster: Cluster;
  readonly settings: SinkSettings<T>;
  readonly delivery: Delivery;
  readonly encoder: MessageEncoder<T>;
}

class KafkaWriter<T> implements SinkWriter<T, PendingTransaction> {
  readonly #setup: WriterSetup<T>;
  #partitions: number;
  #countedAt = performance.now();
  /** This counter selects the partition for the records of a batch that have no key. */
  #nextPartition: number;

  constructor(setup: WriterSetup<T>, partitions: number, firstPartition: number) {
    this.#setup = setup;
    this.#partitions = partitions;
    this.#nextPartition = firstPartition;
  }

  write(records: readonly T[]): Promise<void> | undefined {
    const producer = this.#setup.delivery.producer();
    if (producer instanceof Producer) return this.#append(producer, records);
    return producer.then((begun) => this.#append(begun, records));
  }

  prepare(checkpointId: number): Promise<PendingTransaction[]> {
    this.#recountPartitions();
    return this.#setup.delivery.prepare(checkpointId);
  }

  async close(): Promise<void> {
    const { cluster, delivery, settings } = this.#setup;
    cluster.close();
    await delivery.abort?.(settings.connection);
  }

  #append(producer: Producer, records: readonly T[]): Promise<void> | undefined {
    const { encoder } = this.#setup;
    const partitions = this.#partitions;
    const unkeyed = this.#nextPartition++ % partitions;
    const now = Date.now();
    for (const record of records) {
      const message = encoder.encode(record, now);
      const { key, keyLength } = message;
      producer.append(keyLength < 0 ? unkeyed : partitionOf(key, keyLength, partitions), message);
    }
    return producer.send();
  }

  #recountPartitions(): void {
    if (performance.now() - this.#countedAt < RECOUNT_MS) return;
    this.#countedAt = performance.now();
    const { cluster, settings } = this.#setup;
    cluster.describe([settings.topic]).then(
      // A broker that is behind may list too few, and keys must not go back and forth.
      ([topic]) => (this.#partitions = Math.max(this.#partitions, topic?.partitions.length ?? 0)),
      // The producer reports an outage.
      () => undefined,
    );
  }
}
