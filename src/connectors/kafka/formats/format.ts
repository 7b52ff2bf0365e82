// A format converts between the bytes of a message's key or value and a record. This file has the interface
// and the built-in formats `text`, `json` and `bytes`.

import { isUtf8 } from 'node:buffer';
import type { ConnectorContext } from '../../../api/connector.js';
import { InputError, messageOf } from '../../../support/errors.js';
import { warnOncePerField, type OnChange } from '../../../support/field-changes.js';
import { show, toJson } from '../../../support/record-text.js';
import { JsonDecoder } from '../../formats/json/decoder.js';
import { JsonEncoder } from '../../formats/json/encoder.js';
import { parseJson } from '../../formats/json/parse.js';
import type { OptionRule } from '../../options.js';
import { withInPlace, type DecodeRange, type EncodeInto } from './in-place.js';

/**
 * Decodes the messages of one topic into records.
 *
 * @example
 * const decoder: Decoder<number> = { decode: (bytes) => bytes.readInt32BE() };
 */
export interface Decoder<T> {
  /**
   * Fetches what these messages need, such as their schemas. The source awaits it before each batch, and
   * decodes all of the batch before it calls it again. A rejection fails the task, whatever `onBadRecord`
   * says.
   */
  prepare?(messages: readonly Buffer[]): Promise<void>;
  /**
   * Returns the record for a message, synchronously. An error that it throws makes the message a bad record.
   */
  decode(bytes: Buffer): T;
}

/**
 * Encodes records as the messages of one topic.
 *
 * @example
 * const encoder: Encoder<string> = { encode: (hex) => Buffer.from(hex, 'hex') };
 */
export interface Encoder<T> {
  /** Prepares the encoder. The sink awaits it once, before the first record. */
  prepare?(): Promise<void>;
  /**
   * Returns the bytes for a record, synchronously: at most 16 MiB, which must not change afterwards. Throws
   * for a record that the format cannot hold, which fails the task.
   */
  encode(record: T): Buffer;
}

/**
 * A custom format. Each subtask creates its own decoders and encoders from it.
 *
 * @example
 * const hex: MessageFormat<string> = {
 *   decoder: () => ({ decode: (bytes) => bytes.toString('hex') }),
 *   encoder: () => ({ encode: (record) => Buffer.from(record, 'hex') }),
 * };
 */
export interface MessageFormat<T> {
  /**
   * Returns a decoder for the topic's messages. `context.warn` reports a value that is read with a change.
   */
  decoder(topic: string, context?: FormatContext): Decoder<T>;
  /**
   * Returns an encoder for the topic's messages. `context.warn` reports a value that is written with a
   * change.
   */
  encoder(topic: string, context?: FormatContext): Encoder<T>;
}

/** The context through which a format warns when it cannot keep a value as it was. */
export type FormatContext = Pick<ConnectorContext, 'warn'>;

/**
 * The format of a message's key or value: `'text'` for UTF-8 strings, `'json'`, `'bytes'` for Buffers, the
 * result of `avro()`, or a custom `MessageFormat`.
 *
 * @example
 * const format: KafkaFormat<Order> = 'json';
 */
export type KafkaFormat<T> = 'text' | 'json' | 'bytes' | MessageFormat<T>;

const BYTE_ORDER_MARK = 0xfeff;
const BYTES_PER_CODE_UNIT_MAX = 3;

const NAMED_FORMATS: Readonly<Record<KafkaFormat<unknown> & string, MessageFormat<unknown>>> = {
  text: withInPlace(
    { decoder: () => ({ decode: decodeText }), encoder: textEncoder },
    { hasFields: false, decoder: () => decodeTextRange, encoder: () => encodeTextInto },
  ),
  json: withInPlace(
    { decoder: jsonDecoder, encoder: jsonEncoder },
    { hasFields: true, decoder: jsonRangeDecoder, encoder: jsonRangeEncoder },
  ),
  // Bytes are copied: a view would keep a whole fetch alive, and a job may reuse its buffer.
  bytes: withInPlace(
    { decoder: () => ({ decode: copyBytes }), encoder: () => ({ encode: copyBytes }) },
    { hasFields: false, decoder: () => copyRange, encoder: () => copyInto },
  ),
};

export const FORMAT_RULE: OptionRule = {
  expected: "'text', 'json', 'bytes', avro({ … }) or an object with the functions decoder and encoder",
  accepts: (value) =>
    typeof value === 'string' ? Object.hasOwn(NAMED_FORMATS, value) : isMessageFormat(value),
};

export function resolveFormat<T>(format: KafkaFormat<T>): MessageFormat<T> {
  if (!FORMAT_RULE.accepts(format)) {
    throw new InputError(`"format" must be ${FORMAT_RULE.expected}, but is ${show(format)}.`);
  }
  return typeof format === 'string' ? (NAMED_FORMATS[format] as MessageFormat<T>) : format;
}

function isMessageFormat(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return ['decoder', 'encoder'].every((name) => typeof Reflect.get(value, name) === 'function');
}

function decodeText(bytes: Buffer): string {
  const text = bytes.toString();
  if (!text.includes('\uFFFD') || isUtf8(bytes)) return text;
  throw new Error(`this is not UTF-8 text. ${avroHint(bytes) ?? "Read it with the format 'bytes'."}`);
}

function decodeTextRange(bytes: Buffer, start: number, end: number): string | undefined {
  const text = bytes.toString(undefined, start, end);
  return text.includes('\uFFFD') ? undefined : text;
}

function encodeTextInto(record: unknown, bytes: Buffer, offset: number): number {
  const fits = typeof record === 'string' && offset + record.length * BYTES_PER_CODE_UNIT_MAX <= bytes.length;
  return fits && record.isWellFormed() ? offset + bytes.write(record, offset) : -1;
}

function textEncoder(_topic: string, context?: FormatContext): Encoder<unknown> {
  const options = { onChange: warnOncePerField(context?.warn) };
  return {
    encode(record) {
      if (typeof record !== 'string') return Buffer.from(toJson(record, options));
      if (record.isWellFormed()) return Buffer.from(record);
      throw new TypeError(
        `Cannot write ${show(record)} as UTF-8: it holds half of a surrogate pair. Cut text between characters.`,
      );
    },
  };
}

function jsonDecoder(_topic: string, context?: FormatContext): Decoder<unknown> {
  const onChange = warnOncePerField(context?.warn);
  return { decode: (bytes) => decodeJson(bytes, onChange) };
}

function decodeJson(bytes: Buffer, onChange: OnChange): unknown {
  const text = decodeText(bytes);
  try {
    return parseJson(text.charCodeAt(0) === BYTE_ORDER_MARK ? text.slice(1) : text, onChange);
  } catch (error) {
    if (!(error instanceof SyntaxError)) {
      throw new Error(`this JSON cannot be read (${messageOf(error)}). Read it with the format 'text'.`);
    }
    const advice = avroHint(bytes) ?? 'Put one whole value in each message.';
    throw new Error(`this is not JSON (${messageOf(error)}). ${advice}`);
  }
}

function jsonEncoder(_topic: string, context?: FormatContext): Encoder<unknown> {
  const options = { onChange: warnOncePerField(context?.warn), rejectsNonFinite: true };
  return { encode: (record) => Buffer.from(toJson(record, options)) };
}

function jsonRangeDecoder(usedFields: readonly string[] | undefined): DecodeRange {
  const decoder = new JsonDecoder(usedFields);
  return (bytes, start, end) => decoder.decode(bytes, start, end);
}

function jsonRangeEncoder(): EncodeInto {
  const encoder = new JsonEncoder();
  return (record, bytes, offset) => encoder.encode(record, bytes, offset);
}

function copyBytes(bytes: unknown): Buffer {
  if (bytes instanceof Uint8Array) return Buffer.from(bytes);
  throw new TypeError(`The format 'bytes' takes a Buffer or a Uint8Array, but got ${show(bytes)}.`);
}

function copyRange(bytes: Buffer, start: number, end: number): Buffer {
  return Buffer.from(bytes.subarray(start, end));
}

function copyInto(record: unknown, bytes: Buffer, offset: number): number {
  if (!(record instanceof Uint8Array) || offset + record.length > bytes.length) return -1;
  bytes.set(record, offset);
  return offset + record.length;
}

/**
 * Recognizes Confluent's wire format: a zero, and then a schema id that is seldom large enough to use its
 * first byte.
 */
function avroHint(bytes: Buffer): string | undefined {
  if (bytes.length < 5 || bytes[0] !== 0 || bytes[1] !== 0) return undefined;
  return 'It starts as messages with a Schema Registry do: try the format avro({ registry }).';
}
