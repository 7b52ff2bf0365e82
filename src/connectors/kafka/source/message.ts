import type { Schema, Verdict } from '../../../api/schema.js';
import { isThenable } from '../../../support/promises.js';

/**
 * What `kafkaSource` emits with `withMetadata: true`.
 *
 * @example
 * const isDeletion = (message: KafkaMessage<Customer>) => message.value === null;
 */
export interface KafkaMessage<Value, Key = string> {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  /** In milliseconds. */
  readonly timestamp: number;
  readonly key: Key | null;
  /** Null for a tombstone. */
  readonly value: Value | null;
  /** Of two headers with one name, the last counts. */
  readonly headers: Readonly<Record<string, Buffer | null>>;
  /** With the option `allHeaders`: every header, in order. */
  readonly allHeaders?: readonly (readonly [name: string, value: Buffer | null])[];
}

/** Makes a schema of values into one of messages, which lets tombstones pass. */
export function schemaOfMessages(ofValues: Schema<unknown>): Schema<unknown> {
  const validate = (record: unknown): Verdict<unknown> | Promise<Verdict<unknown>> => {
    const message = record as KafkaMessage<unknown>;
    if (message.value === null) return { value: message };
    const wrap = (result: Verdict<unknown>): Verdict<unknown> =>
      result.issues ? result : { value: { ...message, value: result.value } };
    const result = ofValues['~standard'].validate(message.value);
    return isThenable(result) ? Promise.resolve(result).then(wrap) : wrap(result);
  };
  return { '~standard': { version: 1, vendor: 'streamjob', validate } };
}
