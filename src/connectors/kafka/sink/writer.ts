import type { SinkContext, SinkWriter } from '../../../api/sink.js';
import { InputError } from '../../../support/errors.js';
import { retrying } from '../../../support/retry/retry.js';
import { Cluster, DELAYS } from '../client/cluster.js';
import { startPlainProducer } from '../client/transactions.js';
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
import { chooseTimeout, readCeiling, tightTimeoutWarning } from './transaction-timeout.js';

/** In a transaction nothing shows before the checkpoint anyway, so batches may take longer to fill. */
const LINGER_MS = { exactlyOnce: 100, atLeastOnce: 5 };
const NEW_TOPIC_MS_MAX = 10_000;
const RECOUNT_MS = 60_000;

export async function openWriter<T>(
  settings: SinkSettings<T>,
  context: SinkContext,
): Promise<SinkWriter<T, PendingTransaction>> {
  const cluster = new Cluster(settings.connection, context.warn);
  context.signal.throwIfAborted();
  // `close` comes only after the call that is under way, and that may be waiting out an outage.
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
  const { topic, batchBytes, exactlyOnce, idPrefix, timeoutMs: wantedMs } = settings;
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
  // Also at least once: the job may have run exactly once before an upgrade, unless the brokers are too old for that.
  await abortLingering(cluster, context).catch((error: unknown) => {
    if (exactlyOnce || !(error instanceof UnsupportedVersionError)) throw error;
  });
  if (!exactlyOnce) return atLeastOnce(new Producer(setup, await startPlainProducer(cluster)));

  const timeoutMs = chooseTimeout({ wantedMs, ceilingMs: await readCeiling(cluster), checkpoints });
  const warning = checkpoints && tightTimeoutWarning(timeoutMs, checkpoints);
  if (warning && context.subtask === 0) warn?.(warning);
  const pool = new TransactionPool(cluster, timeoutMs, checkpoints, (number) =>
    transactionId(idPrefix, context, number),
  );
  await pool.ready();
  return new ExactlyOnce(setup, pool, context);
}

/** Gives the number of partitions. Brokers that create topics on demand are asked to, as Java's producer does. */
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

interface Parts<T> {
  readonly cluster: Cluster;
  readonly settings: SinkSettings<T>;
  readonly delivery: Delivery;
  readonly encoder: MessageEncoder<T>;
}

class KafkaWriter<T> implements SinkWriter<T, PendingTransaction> {
  readonly #parts: Parts<T>;
  #partitions: number;
  #countedAt = performance.now();
  /** Picks the partition for a batch's records that have no key. */
  #turn: number;

  constructor(parts: Parts<T>, partitions: number, firstTurn: number) {
    this.#parts = parts;
    this.#partitions = partitions;
    this.#turn = firstTurn;
  }

  write(records: readonly T[]): Promise<void> | undefined {
    const producer = this.#parts.delivery.producer();
    if (producer instanceof Producer) return this.#append(producer, records);
    return producer.then((begun) => this.#append(begun, records));
  }

  prepare(checkpointId: number): Promise<PendingTransaction[]> {
    this.#recountPartitions();
    return this.#parts.delivery.prepare(checkpointId);
  }

  async close(): Promise<void> {
    const { cluster, delivery, settings } = this.#parts;
    cluster.close();
    await delivery.abandon?.(settings.connection);
  }

  #append(producer: Producer, records: readonly T[]): Promise<void> | undefined {
    const { encoder } = this.#parts;
    const partitions = this.#partitions;
    const unkeyed = this.#turn++ % partitions;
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
    const { cluster, settings } = this.#parts;
    cluster.describe([settings.topic]).then(
      // A broker that is behind may list too few, and keys must not go back and forth.
      ([topic]) => (this.#partitions = Math.max(this.#partitions, topic?.partitions.length ?? 0)),
      // An outage is the producer's to report.
      () => undefined,
    );
  }
}
