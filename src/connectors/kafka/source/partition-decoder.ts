import type { BadRecord } from '../../../api/bad-records.js';
import type { Counter } from '../../../api/metrics.js';
import type { SourceBatch } from '../../../api/source.js';
import { promiseRefusal } from '../../../api/synchronous.js';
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
import type { Arrival, Feed } from './feed.js';
import type { KafkaMessage } from './message.js';
import type { SourceSettings } from './options.js';
import type { KafkaPosition } from './position.js';

export type KafkaBatch = SourceBatch<unknown, KafkaPosition>;

/** The partitions of a subtask share these. */
export interface Reports {
  readonly warn: Warn;
  readonly warnOnce: WarnOnce;
  readonly tombstones: Counter;
}

/** Messages that are not decoded yet, as columns. */
class Gathered {
  readonly values: (Buffer | null)[] = [];
  readonly offsets: number[] = [];
  /** Empty unless metadata is asked for. */
  readonly envelopes: Envelope[] = [];
  bytes = 0;
}

const BATCH_RECORDS_MAX = 1_000;
const BATCH_BYTES_MAX = 2 ** 20;

/** Turns what was fetched of one partition into the job's batches, no sooner than they are asked for. */
export class PartitionDecoder {
  readonly #feed: Feed;
  readonly #values: Decoder<unknown>;
  readonly #keys: Decoder<unknown> | undefined;
  readonly #envelopes: EnvelopeReader;
  readonly #reports: Reports;
  readonly #codecs = new Map<Compression, Codec>();

  constructor(feed: Feed, { format, keyFormat, allHeaders }: SourceSettings, reports: Reports) {
    const context = { warn: reports.warn };
    this.#feed = feed;
    this.#values = format.decoder(feed.topic, context);
    this.#keys = keyFormat?.decoder(feed.topic, context);
    this.#envelopes = new EnvelopeReader(feed, allHeaders, reports.warnOnce);
    this.#reports = reports;
  }

  async *decode({ batches, aborted, next }: Arrival): AsyncGenerator<KafkaBatch> {
    // The header says which batches are left out, so those are checked too.
    for (const batch of batches) this.#reading(batch, () => checkBatch(batch));
    let gathered = new Gathered();
    for (const batch of visibleBatches(batches, aborted)) {
      const compression = this.#reading(batch, () => compressionOf(batch));
      const codec = this.#codecs.get(compression) ?? (await loadCodec(compression));
      this.#codecs.set(compression, codec);
      const reader = this.#reading(batch, () => new BatchReader(batch, codec));
      while (this.#reading(batch, () => this.#fill(gathered, reader))) {
        yield await this.#toBatch(gathered, this.#feed.positionAt(reader.offset + 1, batch));
        gathered = new Gathered();
      }
    }
    const offset = Math.min(next, this.#feed.end);
    const lastBatch = batches.findLast((batch) => longAt(batch, AT.baseOffset) < offset);
    yield await this.#toBatch(gathered, this.#feed.positionAt(offset, lastBatch));
  }

  /** Gives true if `gathered` is full, and false if the reader has run out. */
  #fill(gathered: Gathered, reader: BatchReader): boolean {
    const { taken, end } = this.#feed;
    while (reader.next() && reader.offset < end) {
      // A fetch brings the whole batch that its offset lies in.
      if (reader.offset < taken) continue;
      const value = reader.value();
      if (value === null) this.#countTombstone(reader.offset);
      if (this.#keys) gathered.envelopes.push(this.#envelopes.read(reader));
      else if (value === null) continue;
      gathered.offsets.push(reader.offset);
      gathered.bytes += reader.size;
      if (gathered.values.push(value) === BATCH_RECORDS_MAX || gathered.bytes >= BATCH_BYTES_MAX) return true;
    }
    return false;
  }

  #countTombstone(offset: number): void {
    this.#reports.tombstones.add();
    if (this.#keys) return;
    this.#reports.warnOnce(
      'tombstone',
      () =>
        `${this.#placeAt(offset)} is a tombstone. Tombstones are left out, and counted in the metric "tombstones". ` +
        'To get them, set withMetadata: true.',
    );
  }

  async #toBatch(gathered: Gathered, position: KafkaPosition): Promise<KafkaBatch> {
    await this.#values.prepare?.(gathered.values.filter((value) => value !== null));
    await this.#keys?.prepare?.(gathered.envelopes.flatMap(({ key }) => key ?? []));
    const batch = this.#decodeAll(gathered, position);
    this.#refusePromises(batch.records);
    return batch;
  }

  #decodeAll({ values, offsets, envelopes }: Gathered, position: KafkaPosition): KafkaBatch {
    const records: unknown[] = [];
    let badRecords: BadRecord[] | undefined;
    for (let index = 0; index < values.length; index++) {
      const bytes = values[index] ?? null;
      const offset = offsets[index] as number;
      try {
        const value = bytes && this.#decodeValue(bytes);
        const record = this.#keys ? this.#toMessage(value, offset, envelopes[index] as Envelope) : value;
        // So that `offsets` goes on to match `records`.
        offsets[records.length] = offset;
        records.push(record);
      } catch (error) {
        const content = bytes && Buffer.from(bytes.subarray(0, RECORD_BYTES_MAX));
        (badRecords ??= []).push({ place: this.#placeAt(offset), problem: messageOf(error), content });
      }
    }
    const placeOf = (index: number): string => this.#placeAt(offsets[index] as number);
    return { records, position, badRecords, placeOf };
  }

  /** A promise is the format's fault and not the message's, so it is no bad record. */
  #refusePromises(records: readonly unknown[]): void {
    const decoded = this.#keys
      ? (records as KafkaMessage<unknown, unknown>[]).flatMap(({ key, value }) => [key, value])
      : records;
    if (!decoded.some(isThenable)) return;
    const advice = "Do asynchronous work in the decoder's prepare(), or in mapAsync().";
    throw promiseRefusal(decoded, "kafkaSource: a format's decode() returned a promise", advice);
  }

  #decodeValue(bytes: Buffer): unknown {
    if (bytes.length <= RECORD_BYTES_MAX) return this.#values.decode(bytes);
    throw new RangeError(`its value has ${bytes.length} bytes, and the limit is 16 MiB.`);
  }

  #toMessage(
    value: unknown,
    offset: number,
    { key, timestamp, headers, allHeaders }: Envelope,
  ): KafkaMessage<unknown, unknown> {
    const { topic, partition } = this.#feed;
    try {
      const message = {
        topic,
        partition,
        offset,
        timestamp,
        key: key && this.#keys?.decode(key),
        value,
        headers,
      };
      return allHeaders ? { ...message, allHeaders } : message;
    } catch (error) {
      throw new Error(`its key does not fit "keyFormat": ${messageOf(error)}`);
    }
  }

  /** A batch that cannot be read is no bad record: nobody knows which records it holds. */
  #reading<T>(batch: Buffer, read: () => T): T {
    try {
      return read();
    } catch (error) {
      throw new Error(
        `Cannot read the batch at ${this.#placeAt(longAt(batch, AT.baseOffset))}: ${messageOf(error)}.`,
      );
    }
  }

  #placeAt(offset: number): string {
    return `${nameOf(this.#feed)}, offset ${offset}`;
  }
}
