import { isUtf8 } from 'node:buffer';
import type { ConnectorContext } from '../../../api/connector.js';
import { InputError, messageOf } from '../../../support/errors.js';
import { warnOncePerField, type OnChange } from '../../../support/field-changes.js';
import { show, toJson } from '../../../support/record-text.js';
import { parseJson } from '../../formats/json.js';
import type { OptionRule } from '../../options.js';
import { JsonWriter } from './json-writer.js';

/**
 * Turns the messages of one topic into records.
 *
 * @example
 * const decoder: Decoder<number> = { decode: (bytes) => bytes.readInt32BE() };
 */
export interface Decoder<T> {
  /**
   * Fetches what these messages need, such as their schemas. Decode them all before calling it again.
   * It rejects if a server is down, which fails the task whatever `onBadRecord` says.
   */
  prepare?(messages: readonly Buffer[]): Promise<void>;
  /** Throws for a bad record. */
  decode(bytes: Buffer): T;
}

/**
 * Turns records into the messages of one topic.
 *
 * @example
 * const encoder: Encoder<string> = { encode: (hex) => Buffer.from(hex, 'hex') };
 */
export interface Encoder<T> {
  /** Is awaited once, before the first record. */
  prepare?(): Promise<void>;
  /** Gives bytes that nothing changes afterwards. Throws for a record that the format cannot hold. */
  encode(record: T): Buffer;
}

/**
 * A format of your own. Each subtask asks it for a decoder or an encoder for each topic.
 *
 * @example
 * const hex: MessageFormat<string> = {
 *   decoder: () => ({ decode: (bytes) => bytes.toString('hex') }),
 *   encoder: () => ({ encode: (record) => Buffer.from(record, 'hex') }),
 * };
 */
export interface MessageFormat<T> {
  decoder(topic: string, context?: FormatContext): Decoder<T>;
  encoder(topic: string, context?: FormatContext): Encoder<T>;
}

/** A format warns through this when it cannot keep a value as it was. */
export type FormatContext = Pick<ConnectorContext, 'warn'>;

/**
 * How the values of messages are written.
 *
 * @example
 * const format: KafkaFormat<Order> = 'json';
 */
export type KafkaFormat<T> = 'text' | 'json' | 'bytes' | MessageFormat<T>;

const BYTE_ORDER_MARK = 0xfeff;

const NAMED_FORMATS: Readonly<Record<KafkaFormat<unknown> & string, MessageFormat<unknown>>> = {
  text: { decoder: () => ({ decode: decodeText }), encoder: textEncoder },
  json: { decoder: jsonDecoder, encoder: jsonEncoder },
  // Copies: a view would keep a whole fetch alive, and a job may use its buffer again.
  bytes: { decoder: () => ({ decode: copyBytes }), encoder: () => ({ encode: copyBytes }) },
};

/** For `checkOptions`. */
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
  const writer = new JsonWriter();
  const options = { onChange: warnOncePerField(context?.warn), refusesNonFinite: true };
  return { encode: (record) => writer.tryWrite(record) ?? Buffer.from(toJson(record, options)) };
}

function copyBytes(bytes: unknown): Buffer {
  if (bytes instanceof Uint8Array) return Buffer.from(bytes);
  throw new TypeError(`The format 'bytes' takes a Buffer or a Uint8Array, but got ${show(bytes)}.`);
}

/** A zero and then a schema's id, which is seldom large enough to fill its first byte. */
function avroHint(bytes: Buffer): string | undefined {
  if (bytes.length < 5 || bytes[0] !== 0 || bytes[1] !== 0) return undefined;
  return 'It starts as messages with a Schema Registry do: try the format avro({ registry }).';
}
