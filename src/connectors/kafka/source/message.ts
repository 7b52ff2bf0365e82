import type { Schema, ValidationResult } from '../../../api/schema.js';
import { isThenable } from '../../../support/promises.js';

/**
 * A message with its metadata, as `kafkaSource` emits it with `withMetadata: true`.
 *
 * @example
 * const isDeletion = (message: KafkaMessage<Customer>) => message.value === null;
 */
export interface KafkaMessage<Value, Key = string> {
  /** The topic from which the message was read. */
  readonly topic: string;
  /** The message's partition, counted from 0. */
  readonly partition: number;
  /** The message's offset in its partition. */
  readonly offset: number;
  /** The message's timestamp, in milliseconds since 1970. */
  readonly timestamp: number;
  /** The key, decoded with `keyFormat`, or null if the message has no key. */
  readonly key: Key | null;
  /** The value, decoded with `format`, or null for a tombstone. */
  readonly value: Value | null;
  /** The headers by name. If a name is repeated, this object has its last value. */
  readonly headers: Readonly<Record<string, Buffer | null>>;
  /** Every header, in order. It is present only with the option `allHeaders: true`. */
  readonly allHeaders?: readonly (readonly [name: string, value: Buffer | null])[];
}

/** Wraps a schema of values as a schema of messages, which accepts tombstones. */
export function schemaOfMessages(ofValues: Schema<unknown>): Schema<unknown> {
  const validate = (record: unknown): ValidationResult<unknown> | Promise<ValidationResult<unknown>> => {
    const message = record as KafkaMessage<unknown>;
    if (message.value === null) return { value: message };
    const wrap = (result: ValidationResult<unknown>): ValidationResult<unknown> =>
      result.issues ? result : { value: { ...message, value: result.value } };
    const result = ofValues['~standard'].validate(message.value);
    return isThenable(result) ? Promise.resolve(result).then(wrap) : wrap(result);
  };
  return { '~standard': { version: 1, vendor: 'streamjob', validate } };
}
