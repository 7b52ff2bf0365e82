import { ConfigResourceTypes } from '@platformatic/kafka';
import type { SinkContext } from '../../../api/sink.js';
import { formatDuration } from '../../../config/duration.js';
import { InputError } from '../../../support/errors.js';
import { DESCRIBE_CONFIGS } from '../client/apis.js';
import type { Cluster } from '../client/cluster.js';
import { negotiated } from '../client/versions.js';

const CEILING = 'transaction.max.timeout.ms';
const USUAL_CEILING_MS = 15 * 60_000;
/** A job that dies for good holds up its topic's readers for this long. */
const DEFAULT_MS_MAX = 60 * 60_000;
const COMMIT_MS_MAX = 5_000;
const LATENESS_MS_MIN = 1_000;

type Checkpoints = NonNullable<SinkContext['checkpoints']>;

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

/**
 * How old a transaction may be when a checkpoint begins. The checkpoint may then take its whole timeout, and
 * a sink cannot call it off once it has prepared, so that time and the commit must still fit.
 */
export function safeAgeMs(timeoutMs: number, checkpoints: Checkpoints): number {
  return timeoutMs - checkpoints.timeoutMs - Math.min(COMMIT_MS_MAX, timeoutMs / 10);
}

/** How old a transaction is at most when its checkpoint begins on time. */
export function usualAgeMs({ gapMs }: Checkpoints): number {
  return gapMs + Math.max(LATENESS_MS_MIN, gapMs / 4);
}

/** Gives a warning if a checkpoint that begins on time could outlast its transaction. */
export function tightTimeoutWarning(timeoutMs: number, checkpoints: Checkpoints): string | undefined {
  if (usualAgeMs(checkpoints) <= safeAgeMs(timeoutMs, checkpoints)) return undefined;
  return (
    `The transaction timeout, ${formatDuration(timeoutMs)}, leaves too little to spare after ${formatDuration(checkpoints.gapMs)} ` +
    `for the next checkpoint and ${formatDuration(checkpoints.timeoutMs)} for it to complete. Kafka may drop the records of a ` +
    `checkpoint that needs nearly all of that time. Lower checkpoints.timeout, or raise "transactionTimeout".`
  );
}

/** Gives undefined if the job's user may not read the brokers' settings. */
export function readCeiling(cluster: Cluster): Promise<number | undefined> {
  return cluster.retrying(async () => {
    await cluster.describe([]);
    const [broker] = cluster.metadata.brokers;
    if (!broker) return undefined;
    const resource = {
      resourceType: ConfigResourceTypes.BROKER,
      resourceName: String(broker[0]),
      configurationKeys: [CEILING],
    };
    const { results } = await cluster.send(broker[1], negotiated(DESCRIBE_CONFIGS, [resource]));
    return Number(results[0]?.configs.find(({ name }) => name === CEILING)?.value) || undefined;
  });
}
