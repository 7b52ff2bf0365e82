import { ConfigResourceTypes, describeConfigsV4 } from '@platformatic/kafka';
import type { SinkContext } from '../../../api/sink.js';
import { formatDuration } from '../../../config/duration.js';
import { InputError } from '../../../support/errors.js';
import type { Cluster } from '../client/cluster.js';

const CEILING = 'transaction.max.timeout.ms';
const USUAL_CEILING_MS = 15 * 60_000;
/** A job that dies for good holds up its topic's readers for this long. */
const DEFAULT_MS_MAX = 60 * 60_000;

export interface TimeoutLimits {
  readonly wantedMs: number | undefined;
  /** Undefined if the broker does not tell. */
  readonly ceilingMs: number | undefined;
  readonly checkpoints: SinkContext['checkpoints'];
}

export function chooseTimeout({ wantedMs, ceilingMs, checkpoints }: TimeoutLimits): number {
  const timeoutMs = wantedMs ?? Math.min(ceilingMs ?? USUAL_CEILING_MS, DEFAULT_MS_MAX);
  const timeout = `kafkaSink: the transaction timeout, ${formatDuration(timeoutMs)},`;
  if (ceilingMs !== undefined && timeoutMs > ceilingMs) {
    throw new InputError(
      `${timeout} is above the brokers' ${CEILING}, ${formatDuration(ceilingMs)}. Lower "transactionTimeout", or raise that.`,
    );
  }
  if (checkpoints && timeoutMs < checkpoints.gapMs + checkpoints.timeoutMs) {
    throw new InputError(
      `${timeout} is shorter than a transaction may have to wait: ${formatDuration(checkpoints.gapMs)} for the next ` +
        `checkpoint, and ${formatDuration(checkpoints.timeoutMs)} for it to complete. Kafka would drop its records. Lower ` +
        `checkpoints.interval or checkpoints.timeout, or raise "transactionTimeout" and if need be the brokers' ${CEILING}.`,
    );
  }
  return timeoutMs;
}

/** Gives undefined if the job's user may not read the brokers' settings. */
export function readCeiling(cluster: Cluster): Promise<number | undefined> {
  return cluster.retrying(async () => {
    await cluster.describe([]);
    const [broker] = cluster.brokers;
    if (!broker) return undefined;
    const resource = {
      resourceType: ConfigResourceTypes.BROKER,
      resourceName: String(broker[0]),
      configurationKeys: [CEILING],
    };
    const { results } = await cluster.send(broker[1], (connection) =>
      describeConfigsV4.api.async(connection, [resource]),
    );
    return Number(results[0]?.configs.find(({ name }) => name === CEILING)?.value) || undefined;
  });
}
