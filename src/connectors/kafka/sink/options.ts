import { synchronousMethods } from '../../../api/synchronous.js';
import { parseDuration, type Duration } from '../../../config/duration.js';
import { InputError } from '../../../support/errors.js';
import { checkOptions, oneOf, optional, type OptionRule } from '../../options.js';
import {
  bytesRule,
  CONNECTION_RULES,
  connectionSettings,
  DURATION_RULE,
  TOPIC_RULE,
  type ConnectionSettings,
  type KafkaConnection,
} from '../connection-options.js';
import { FORMAT_RULE, resolveFormat, type KafkaFormat, type MessageFormat } from '../formats/format.js';
import { COMPRESSIONS, type Compression } from '../records/compression-names.js';

/** A number is written as its digits. */
export type Field = string | number | bigint | Uint8Array | null | undefined;

/**
 * What `kafkaSink` takes.
 *
 * @example
 * const options: KafkaSinkOptions<Order> = { brokers, topic: 'orders', format: 'json', key: (order) => order.id };
 */
export interface KafkaSinkOptions<T, Value = T> extends KafkaConnection {
  readonly topic: string;
  readonly format: KafkaFormat<Value>;
  /** Picks the partition as Kafka's Java producer does. Records without a key are spread evenly. */
  readonly key?: (record: T) => Field;
  /** What is written in the format. By default, the record. Null writes a tombstone. */
  readonly value?: (record: T) => Value | null;
  /** A header that is undefined is left out. As an array, headers may repeat a name. */
  readonly headers?: (
    record: T,
  ) => Readonly<Record<string, Field>> | readonly (readonly [name: string, value: Field])[];
  /** By default, the time of writing. */
  readonly timestamp?: (record: T) => number | Date;
  /** By default, `exactly-once`. */
  readonly guarantee?: 'exactly-once' | 'at-least-once';
  /** By default, `none`. */
  readonly compression?: Compression;
  /** The most that a batch holds before compression, unless it is one record. By default, 256 KiB. */
  readonly batchBytes?: number;
  /** How long the broker keeps a transaction open. By default, as long as it allows, up to an hour. */
  readonly transactionTimeout?: Duration;
  /** What transactional ids start with, for access rules. By default, `streamjob`. */
  readonly transactionalIdPrefix?: string;
  /** When Kafka has dropped a checkpoint's output, or cannot tell. By default, `fail`. */
  readonly onLostTransaction?: 'fail' | 'continue';
}

export interface SinkSettings<T> extends Pick<
  KafkaSinkOptions<T, unknown>,
  'key' | 'value' | 'headers' | 'timestamp'
> {
  readonly connection: ConnectionSettings;
  readonly topic: string;
  readonly format: MessageFormat<unknown>;
  readonly exactlyOnce: boolean;
  readonly compression: Compression;
  readonly batchBytes: number;
  readonly timeoutMs: number | undefined;
  readonly idPrefix: string;
  readonly toleratesLoss: boolean;
}

const FUNCTION_RULE = optional({
  expected: 'a function of the record that is not async',
  accepts: (value) => typeof value === 'function' && !value.constructor.name.startsWith('Async'),
});

const RULES: Record<keyof KafkaSinkOptions<unknown>, OptionRule> = {
  ...CONNECTION_RULES,
  topic: TOPIC_RULE,
  format: FORMAT_RULE,
  key: FUNCTION_RULE,
  value: FUNCTION_RULE,
  headers: FUNCTION_RULE,
  timestamp: FUNCTION_RULE,
  guarantee: optional(oneOf(['exactly-once', 'at-least-once'])),
  compression: optional(oneOf(COMPRESSIONS)),
  batchBytes: optional(bytesRule(128, 8 * 2 ** 20)),
  transactionTimeout: optional(DURATION_RULE),
  transactionalIdPrefix: optional({ ...TOPIC_RULE, expected: "made of letters, digits, '.', '_' and '-'" }),
  onLostTransaction: optional(oneOf(['fail', 'continue'])),
};

export function sinkSettings<T, Value>(options: KafkaSinkOptions<T, Value>): SinkSettings<T> {
  checkOptions('kafkaSink', options, RULES);
  const { topic, transactionTimeout } = options;
  const exactlyOnce = options.guarantee !== 'at-least-once';
  for (const name of ['transactionTimeout', 'transactionalIdPrefix'] as const) {
    if (exactlyOnce || options[name] === undefined) continue;
    throw new InputError(
      `kafkaSink: "${name}" has no effect at least once, which uses no transactions. Leave it out.`,
    );
  }
  const format = resolveFormat(options.format) as MessageFormat<unknown>;
  // A format that cannot write says so here, where `streamjob validate` hears it.
  format.encoder(topic);
  return {
    connection: connectionSettings('kafkaSink', options),
    topic,
    format,
    ...synchronousMethods(
      options,
      ['key', 'value', 'headers', 'timestamp'],
      (name) => `kafkaSink: "${name}"`,
    ),
    exactlyOnce,
    compression: options.compression ?? 'none',
    batchBytes: options.batchBytes ?? 256 * 2 ** 10,
    timeoutMs:
      transactionTimeout === undefined ? undefined : parseDuration(transactionTimeout, 'transactionTimeout'),
    idPrefix: options.transactionalIdPrefix ?? 'streamjob',
    toleratesLoss: options.onLostTransaction === 'continue',
  };
}
