import { ConfigResourceTypes } from '@platformatic/kafka';
import type { SinkContext } from '../../../api/sink.js';
import { formatDuration } from '../../../config/duration.js';
import { InputError } from '../../../support/errors.js';
import { DESCRIBE_CONFIGS } from '../client/apis.js';
import type { Cluster } from '../client/cluster.js';
import { negotiated } from '../client/versions.js';

const MAX_TIMEOUT_CONFIG = 'transaction.max.timeout.ms';
const BROKER_MAX_MS_DEFAULT = 15 * 60_000;
/**
 * The default is capped, since a job that never comes back blocks its topic's consumers for the whole
 * timeout.
 */
const DEFAULT_MS_MAX = 60 * 60_000;
const COMMIT_MS_MAX = 5_000;
const LATENESS_MS_MIN = 1_000;

type Checkpoints = NonNullable<SinkContext['checkpoints']>;

export interface TimeoutLimits {
  readonly configuredMs: number | undefined;
  /** `brokerMaxMs` is undefined if the brokers' setting cannot be read. */
  readonly brokerMaxMs: number | undefined;
  readonly checkpoints: SinkContext['checkpoints'];
}

export function chooseTimeout({ configuredMs, brokerMaxMs, checkpoints }: TimeoutLimits): number {
  const timeoutMs = configuredMs ?? Math.min(brokerMaxMs ?? BROKER_MAX_MS_DEFAULT, DEFAULT_MS_MAX);
  const timeout = `kafkaSink: the transaction timeout, ${formatDuration(timeoutMs)},`;
  if (brokerMaxMs !== undefined && timeoutMs > brokerMaxMs) {
    throw new InputError(
      `${timeout} is above the brokers' ${MAX_TIMEOUT_CONFIG}, ${formatDuration(brokerMaxMs)}. Lower "transactionTimeout", or raise that.`,
    );
  }
  if (checkpoints && timeoutMs < checkpoints.gapMs + checkpoints.timeoutMs) {
    throw new InputError(
      `${timeout} is shorter than a transaction may have to wait: ${formatDuration(checkpoints.gapMs)} for the next ` +
        `checkpoint, and ${formatDuration(checkpoints.timeoutMs)} for it to complete. Kafka would drop its records. Lower ` +
        `checkpoints.interval or checkpoints.timeout, or raise "transactionTimeout" and if need be the brokers' ${MAX_TIMEOUT_CONFIG}.`,
    );
  }
  return timeoutMs;
}

/**
 * Returns how old a transaction may be when a checkpoint begins. The checkpoint may then take its whole
 * timeout, and a sink cannot abort it once it has prepared, so that time and the commit must still fit.
 */
export function safeAgeMs(timeoutMs: number, checkpoints: Checkpoints): number {
  return timeoutMs - checkpoints.timeoutMs - Math.min(COMMIT_MS_MAX, timeoutMs / 10);
}

/** Returns the greatest age of a transaction whose checkpoint begins on time. */
export function usualAgeMs({ gapMs }: Checkpoints): number {
  return gapMs + Math.max(LATENESS_MS_MIN, gapMs / 4);
}

/** Returns a warning if a checkpoint that begins on time could outlast its transaction. */
export function tightTimeoutWarning(timeoutMs: number, checkpoints: Checkpoints): string | undefined {
  if (usualAgeMs(checkpoints) <= safeAgeMs(timeoutMs, checkpoints)) return undefined;
  return (
    `The transaction timeout, ${formatDuration(timeoutMs)}, leaves too little to spare after ${formatDuration(checkpoints.gapMs)} ` +
    `for the next checkpoint and ${formatDuration(checkpoints.timeoutMs)} for it to complete. Kafka may drop the records of a ` +
    `checkpoint that needs nearly all of that time. Lower checkpoints.timeout, or raise "transactionTimeout".`
  );
}

/** Returns the brokers' `transaction.max.timeout.ms`, or undefined if the job's user may not read it. */
export function readBrokerMaxTimeout(cluster: Cluster): Promise<number | undefined> {
  return cluster.retrying(async () => {
    await cluster.describe([]);
    const [broker] = cluster.metadata.brokers;
    if (!broker) return undefined;
    const resource = {
      resourceType: ConfigResourceTypes.BROKER,
      resourceName: String(broker[0]),
      configurationKeys: [MAX_TIMEOUT_CONFIG],
    };
    const { results } = await cluster.send(broker[1], negotiated(DESCRIBE_CONFIGS, [resource]));
    return Number(results[0]?.configs.find(({ name }) => name === MAX_TIMEOUT_CONFIG)?.value) || undefined;
  });
}
