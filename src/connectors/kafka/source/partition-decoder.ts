import type { BadRecord } from '../../../api/bad-records.js';
import type { Counter } from '../../../api/metrics.js';
import type { SourceBatch } from '../../../api/source.js';
import { unexpectedPromiseError } from '../../../api/synchronous.js';
import { messageOf } from '../../../support/errors.js';
import { isThenable } from '../../../support/promises.js';
import { nameOf } from '../client/metadata.js';
import type { Decoder } from '../formats/format.js';
import { AT, longAt, RECORD_BYTES_MAX } from '../records/batch-header.js';
import { BatchReader, checkBatch, compressionOf, visibleBatches } from '../records/batch-reader.js';
import type { Compression } from '../records/compression-names.js';
import { loadCodec, type Codec } from '../records/compression.js';
import type { Warn, WarnOnce } from '../warn-once.js';
import { EnvelopeReader, type Envelope } from './envelope.js';
import type { FetchedBatches, PartitionState } from './partition-state.js';
import type { KafkaMessage } from './message.js';
import type { SourceSettings } from './options.js';
import type { KafkaPosition } from './position.js';
import { sharedDecoders, type SharedDecoders } from './shared-decoders.js';

export type KafkaBatch = SourceBatch<unknown, KafkaPosition>;

/** The partitions of a subtask share one `Reporters`. */
export interface Reporters {
  readonly warn: Warn;
  readonly warnOnce: WarnOnce;
  readonly tombstones: Counter;
}

/** A `Deferred` message has a key or a value that could not be decoded in place, and so is undefined. */
interface Deferred {
  /** `index` is the message's place among the records of its batch. */
  readonly index: number;
  readonly value: unknown;
  readonly key: unknown;
  readonly valueBytes: Buffer | null;
  readonly keyBytes: Buffer | null;
  readonly envelope: Envelope | undefined;
}

/** An `OpenBatch` collects records, with a gap for each message that awaits the format's decoder. */
class OpenBatch {
  readonly records: unknown[] = [];
  readonly offsets: number[] = [];
  readonly deferred: Deferred[] = [];
  bytes = 0;
}

const BATCH_RECORDS_MAX = 1_000;
const BATCH_BYTES_MAX = 2 ** 20;

/** A `PartitionDecoder` lazily turns the fetched bytes of one partition into the job's batches. */
export class PartitionDecoder {
  readonly #state: PartitionState;
  readonly #values: Decoder<unknown>;
  readonly #keys: Decoder<unknown> | undefined;
  readonly #shared: SharedDecoders;
  readonly #envelopes: EnvelopeReader;
  readonly #reporters: Reporters;
  readonly #codecs = new Map<Compression, Codec>();

  constructor(
    state: PartitionState,
    settings: SourceSettings,
    reporters: Reporters,
    shared = sharedDecoders(settings),
  ) {
    const { format, keyFormat, allHeaders } = settings;
    const context = { warn: reporters.warn };
    this.#state = state;
    this.#values = format.decoder(state.topic, context);
    this.#keys = keyFormat?.decoder(state.topic, context);
    this.#shared = shared;
    this.#envelopes = new EnvelopeReader(state, allHeaders, reporters.warnOnce);
    this.#reporters = reporters;
  }

  async *decode({ batches, aborted, next }: FetchedBatches): AsyncGenerator<KafkaBatch> {
    // The headers decide which batches are skipped, so the checksums of skipped batches are verified too.
    for (const batch of batches) this.#reading(batch, () => checkBatch(batch));
    let open = new OpenBatch();
    for (const batch of visibleBatches(batches, aborted)) {
      const compression = this.#reading(batch, () => compressionOf(batch));
      const codec = this.#codecs.get(compression) ?? (await loadCodec(compression));
      this.#codecs.set(compression, codec);
      const reader = this.#reading(batch, () => new BatchReader(batch, codec));
      while (this.#reading(batch, () => this.#fill(open, reader))) {
        yield await this.#toBatch(open, this.#state.positionAt(reader.offset + 1, batch));
        open = new OpenBatch();
      }
    }
    const offset = Math.min(next, this.#state.end);
    const lastBatch = batches.findLast((batch) => longAt(batch, AT.baseOffset) < offset);
    yield await this.#toBatch(open, this.#state.positionAt(offset, lastBatch));
  }

  /** Returns true if `open` is full, and false if the reader is exhausted. */
  #fill(open: OpenBatch, reader: BatchReader): boolean {
    const { consumedOffset, end } = this.#state;
    while (reader.next() && reader.offset < end) {
      // A fetch brings the whole batch that its offset lies in.
      if (reader.offset < consumedOffset) continue;
      if (reader.valueLength < 0) {
        this.#countTombstone(reader.offset);
        if (!this.#keys) continue;
      }
      if (this.#keys) this.#addMessage(open, reader);
      else this.#addValue(open, reader);
      open.bytes += reader.size;
      if (open.offsets.push(reader.offset) === BATCH_RECORDS_MAX || open.bytes >= BATCH_BYTES_MAX)
        return true;
    }
    return false;
  }

  #valueInPlace(reader: BatchReader): unknown {
    const { value: decode, select } = this.#shared;
    if (reader.valueLength < 0) return null;
    if (!decode || reader.valueLength > RECORD_BYTES_MAX) return undefined;
    const value = reader.decodeValue(decode);
    return select ? select(value) : value;
  }

  #addValue(open: OpenBatch, reader: BatchReader): void {
    const value = this.#valueInPlace(reader);
    if (value === undefined) this.#defer(open, reader, value, null, undefined);
    else open.records.push(value);
  }

  #addMessage(open: OpenBatch, reader: BatchReader): void {
    const { key: decode } = this.#shared;
    const envelope = this.#envelopes.read(reader);
    // The key comes first, as it does in the bytes, since JSON is decoded fastest in rising order.
    const key = reader.keyLength < 0 ? null : decode && reader.decodeKey(decode);
    const value = this.#valueInPlace(reader);
    if (value === undefined || key === undefined) this.#defer(open, reader, value, key, envelope);
    else open.records.push(this.#toMessage(key, value, reader.offset, envelope));
  }

  #defer(
    open: OpenBatch,
    reader: BatchReader,
    value: unknown,
    key: unknown,
    envelope: Envelope | undefined,
  ): void {
    const index = open.records.push(undefined) - 1;
    const keyBytes = key === undefined ? reader.key() : null;
    open.deferred.push({ index, value, key, valueBytes: reader.value(), keyBytes, envelope });
  }

  #countTombstone(offset: number): void {
    this.#reporters.tombstones.add();
    if (this.#keys) return;
    this.#reporters.warnOnce(
      'tombstone',
      () =>
        `${this.#locationOf(offset)} is a tombstone. Tombstones are left out, and counted in the metric "tombstones". ` +
        'To get them, set withMetadata: true.',
    );
  }

  async #toBatch(open: OpenBatch, position: KafkaPosition): Promise<KafkaBatch> {
    const { records, offsets, deferred } = open;
    await this.#values.prepare?.(
      deferred.filter(({ value }) => value === undefined).map(({ valueBytes }) => valueBytes as Buffer),
    );
    await this.#keys?.prepare?.(deferred.map(({ keyBytes }) => keyBytes).filter((bytes) => bytes !== null));
    const badRecords = this.#decodeDeferred(open);
    if (deferred.length > 0) this.#rejectPromises(records);
    return { records, position, badRecords, placeOf: this.#placesOf(offsets) };
  }

  /** The result holds on to the offsets alone, and not to the fetched bytes. */
  #placesOf(offsets: readonly number[]): (index: number) => string {
    return (index) => this.#locationOf(offsets[index] as number);
  }

  /** Fills the gaps among the records, closes those of bad messages, and returns the bad messages. */
  #decodeDeferred({ records, offsets, deferred }: OpenBatch): BadRecord[] | undefined {
    const bad = new Map<number, BadRecord>();
    for (const message of deferred) {
      const { index, valueBytes, keyBytes, envelope } = message;
      const offset = offsets[index] as number;
      try {
        const value = message.value === undefined ? this.#decodeValue(valueBytes as Buffer) : message.value;
        const key = keyBytes ? this.#decodeKey(keyBytes) : message.key;
        records[index] = envelope ? this.#toMessage(key, value, offset, envelope) : value;
      } catch (error) {
        const content = valueBytes && Buffer.from(valueBytes.subarray(0, RECORD_BYTES_MAX));
        bad.set(index, { place: this.#locationOf(offset), problem: messageOf(error), content });
      }
    }
    if (bad.size === 0) return undefined;
    removeAt(records, bad);
    removeAt(offsets, bad);
    return [...bad.values()];
  }

  /** A promise is an error in the format and not in the message, so it is not a bad record. */
  #rejectPromises(records: readonly unknown[]): void {
    const decoded = this.#keys
      ? (records as KafkaMessage<unknown, unknown>[]).flatMap(({ key, value }) => [key, value])
      : records;
    if (!decoded.some(isThenable)) return;
    const advice = "Do asynchronous work in the decoder's prepare(), or in mapAsync().";
    throw unexpectedPromiseError(decoded, "kafkaSource: a format's decode() returned a promise", advice);
  }

  #decodeValue(bytes: Buffer): unknown {
    if (bytes.length > RECORD_BYTES_MAX)
      throw new RangeError(`its value has ${bytes.length} bytes, and the limit is 16 MiB.`);
    const value = this.#values.decode(bytes);
    return this.#shared.select ? this.#shared.select(value) : value;
  }

  #decodeKey(bytes: Buffer): unknown {
    try {
      return this.#keys?.decode(bytes);
    } catch (error) {
      throw new Error(`its key does not fit "keyFormat": ${messageOf(error)}`);
    }
  }

  #toMessage(
    key: unknown,
    value: unknown,
    offset: number,
    { timestamp, headers, allHeaders }: Envelope,
  ): KafkaMessage<unknown, unknown> {
    const { topic, partition } = this.#state;
    const message = { topic, partition, offset, timestamp, key, value, headers };
    return allHeaders ? { ...message, allHeaders } : message;
  }

  /** An unreadable batch fails the task. It is not a bad record, since the records in it are unknown. */
  #reading<T>(batch: Buffer, read: () => T): T {
    try {
      return read();
    } catch (error) {
      throw new Error(
        `Cannot read the batch at ${this.#locationOf(longAt(batch, AT.baseOffset))}: ${messageOf(error)}.`,
      );
    }
  }

  #locationOf(offset: number): string {
    return `${nameOf(this.#state)}, offset ${offset}`;
  }
}

function removeAt(items: unknown[], indexes: ReadonlyMap<number, unknown>): void {
  let kept = 0;
  for (let index = 0; index < items.length; index++) if (!indexes.has(index)) items[kept++] = items[index];
  items.length = kept;
}
