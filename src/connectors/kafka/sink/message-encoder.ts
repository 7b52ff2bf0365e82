import { throwIfPromise } from '../../../api/synchronous.js';
import { show } from '../../../support/record-text.js';
import type { Encoder } from '../formats/format.js';
import { inPlaceEncoder, type EncodeInto } from '../formats/in-place.js';
import { encodeHeaders, type Message } from '../records/batch-builder.js';
import { RECORD_BYTES_MAX } from '../records/batch-header.js';
import type { SinkSettings } from './options.js';

const SHORT_KEY_BYTES_MAX = 256;
/** A larger value gets a buffer of its own. */
const SCRATCH_BYTES = 128 * 1_024;
const CACHED_VIEW_BYTES_MAX = 2_048;

/**
 * A `MessageEncoder` turns records into messages. Each call overwrites the message that the previous one
 * returned.
 *
 * A value is encoded into a scratch buffer and not into its batch, because the partition is known only from
 * the function `key`, which runs later and may change the record.
 */
export class MessageEncoder<T> {
  readonly #settings: SinkSettings<T>;
  readonly #values: Encoder<unknown>;
  readonly #encodeInto: EncodeInto | undefined;
  readonly #scratch = Buffer.alloc(SCRATCH_BYTES);
  /** `#views` holds the start of the scratch buffer by length, since a new view costs more than a copy. */
  readonly #views = Array.from<Buffer | undefined>({ length: CACHED_VIEW_BYTES_MAX + 1 });
  readonly #shortKey = Buffer.alloc(SHORT_KEY_BYTES_MAX);
  readonly #message: Message = {
    key: this.#shortKey,
    keyLength: -1,
    value: null,
    timestamp: 0,
    headers: undefined,
  };

  constructor(settings: SinkSettings<T>, values: Encoder<unknown>) {
    this.#settings = settings;
    this.#values = values;
    this.#encodeInto = inPlaceEncoder(settings.format, values);
  }

  encode(record: T, now: number): Message {
    const { key, value, headers, timestamp } = this.#settings;
    const message = this.#message;
    const content = value ? value(record) : record;
    message.value = value && content === null ? null : this.#encodeValue(content);
    message.timestamp = timestamp ? checkedTime(timestamp(record)) : now;
    if (headers) message.headers = checkedHeaders(headers(record));
    if (key) this.#setKey(key(record));
    return message;
  }

  #encodeValue(content: unknown): Uint8Array {
    const length = this.#encodeInto?.(content, this.#scratch, 0) ?? -1;
    if (length < 0) return checkedValue(this.#values.encode(content));
    if (length > CACHED_VIEW_BYTES_MAX) return this.#scratch.subarray(0, length);
    return (this.#views[length] ??= this.#scratch.subarray(0, length));
  }

  #setKey(key: unknown): void {
    if (typeof key === 'string' && this.#setAsciiKey(key)) return;
    if (Number.isFinite(key) && this.#setAsciiKey(String(key))) return;
    const bytes = bytesOf(key, '"key"');
    this.#message.key = bytes ?? this.#shortKey;
    this.#message.keyLength = bytes?.length ?? -1;
  }

  /** Most keys are short ASCII text, which is written without allocating a buffer. */
  #setAsciiKey(key: string): boolean {
    if (key.length > SHORT_KEY_BYTES_MAX) return false;
    for (let index = 0; index < key.length; index++) {
      const code = key.charCodeAt(index);
      if (code > 0x7f) return false;
      this.#shortKey[index] = code;
    }
    this.#message.key = this.#shortKey;
    this.#message.keyLength = key.length;
    return true;
  }
}

function bytesOf(field: unknown, what: string): Uint8Array | null {
  if (field === null || field === undefined) return null;
  if (field instanceof Uint8Array) return field;
  if (typeof field === 'string' && field.isWellFormed()) return Buffer.from(field);
  if (typeof field === 'bigint' || (typeof field === 'number' && Number.isFinite(field)))
    return Buffer.from(String(field));
  throwIfPromise(field, `kafkaSink: ${what}`);
  throw new TypeError(
    `kafkaSink: ${what} must give well-formed text, a number, bytes or null, but gave ${show(field)}.`,
  );
}

function checkedValue(bytes: unknown): Uint8Array {
  if (!(bytes instanceof Uint8Array)) {
    throwIfPromise(bytes, "kafkaSink: a format's encode()");
    throw new TypeError(`kafkaSink: a format must give bytes, but gave ${show(bytes)}.`);
  }
  if (bytes.length <= RECORD_BYTES_MAX) return bytes;
  throw new RangeError(`kafkaSink: a record has ${bytes.length} bytes, and the limit is 16 MiB.`);
}

function checkedTime(time: unknown): number {
  const ms = time instanceof Date ? time.getTime() : time;
  // The bound keeps the difference of two times exact when it is doubled for its sign.
  if (typeof ms === 'number' && Number.isInteger(ms) && ms >= 0 && ms < 2 ** 52) return ms;
  throw new TypeError(
    `kafkaSink: "timestamp" must give a Date or whole milliseconds from 1970 on, but gave ${show(time)}.`,
  );
}

function checkedHeaders(headers: unknown): Buffer {
  return encodeHeaders(
    entriesOf(headers)
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => [checkedName(name), bytesOf(value, `the header "${name}"`)]),
  );
}

function entriesOf(headers: unknown): (readonly [name: string, value: unknown])[] {
  const isPair = (entry: unknown): boolean =>
    Array.isArray(entry) && entry.length === 2 && typeof entry[0] === 'string';
  if (Array.isArray(headers) && headers.every(isPair)) return headers;
  if (typeof headers === 'object' && headers !== null && !(Symbol.iterator in headers))
    return Object.entries(headers);
  throw new TypeError(
    `kafkaSink: "headers" must give a plain object or an array of [name, value], but gave ${show(headers)}.`,
  );
}

function checkedName(name: string): Buffer {
  if (name.isWellFormed()) return Buffer.from(name);
  throw new TypeError(`kafkaSink: the header name ${show(name)} holds half of a surrogate pair.`);
}
