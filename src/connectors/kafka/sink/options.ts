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

/** A message's key or the value of a header. A number is written as its decimal digits. */
export type Field = string | number | bigint | Uint8Array | null | undefined;

/**
 * The options of `kafkaSink`.
 *
 * @example
 * const options: KafkaSinkOptions<Order> = { brokers, topic: 'orders', format: 'json', key: (order) => order.id };
 */
export interface KafkaSinkOptions<T, Value = T> extends KafkaConnection {
  /** The topic to write to. If it does not exist, the brokers must be set to create topics automatically. */
  readonly topic: string;
  /** The format of the messages' values. An encoded value may have up to 16 MiB. */
  readonly format: KafkaFormat<Value>;
  /**
   * Returns the message's key, which selects the partition as in Kafka's Java producer. By default messages
   * have no key, and are spread evenly over the partitions.
   */
  readonly key?: (record: T) => Field;
  /** Returns the value to encode with `format`, or null for a tombstone. The default is the record itself. */
  readonly value?: (record: T) => Value | null;
  /**
   * Returns the message's headers, as an object or as an array of pairs, which may repeat a name. A header
   * whose value is undefined is omitted. By default, messages have no headers.
   */
  readonly headers?: (
    record: T,
  ) => Readonly<Record<string, Field>> | readonly (readonly [name: string, value: Field])[];
  /**
   * Returns the message's timestamp, as a Date or whole milliseconds since 1970. The default is the time of
   * writing.
   */
  readonly timestamp?: (record: T) => number | Date;
  /**
   * The delivery guarantee. The default, `exactly-once`, commits a transaction at each checkpoint.
   * `at-least-once` makes records visible at once, and may repeat them after a failure.
   */
  readonly guarantee?: 'exactly-once' | 'at-least-once';
  /** The compression of record batches: `none`, `gzip`, `snappy`, `lz4` or `zstd`. The default is `none`. */
  readonly compression?: Compression;
  /**
   * The largest size of a batch before compression, from 128 bytes to 8 MiB. A larger record is sent alone.
   * The default is 256 KiB.
   */
  readonly batchBytes?: number;
  /**
   * How long the brokers keep a transaction open before they abort it. It must cover the checkpoint interval
   * plus the checkpoint timeout. The default is the brokers' `transaction.max.timeout.ms` up to an hour, or
   * 15 minutes if that setting cannot be read. Only `exactly-once` takes this option.
   */
  readonly transactionTimeout?: Duration;
  /**
   * The prefix of the transactional ids, for use in ACLs. The default is `streamjob`. Only `exactly-once`
   * takes this option.
   */
  readonly transactionalIdPrefix?: string;
  /**
   * What happens if Kafka has aborted the output of a completed checkpoint, or cannot tell whether it was
   * committed. The default is `fail`. `continue` warns and accepts the loss.
   */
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
  // A format that cannot encode throws here, so that `streamjob validate` reports it.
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
