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

export type KafkaBatch = SourceBatch<unknown, KafkaPosition>;

/** The partitions of a subtask share one `Reporters`. */
export interface Reporters {
  readonly warn: Warn;
  readonly warnOnce: WarnOnce;
  readonly tombstones: Counter;
}

/** `RawMessages` holds messages that are not decoded yet, as columns. */
class RawMessages {
  readonly values: (Buffer | null)[] = [];
  readonly offsets: number[] = [];
  /** `envelopes` is empty unless metadata is requested. */
  readonly envelopes: Envelope[] = [];
  bytes = 0;
}

const BATCH_RECORDS_MAX = 1_000;
const BATCH_BYTES_MAX = 2 ** 20;

/** A `PartitionDecoder` lazily turns the fetched bytes of one partition into the job's batches. */
export class PartitionDecoder {
  readonly #state: PartitionState;
  readonly #values: Decoder<unknown>;
  readonly #keys: Decoder<unknown> | undefined;
  readonly #envelopes: EnvelopeReader;
  readonly #reporters: Reporters;
  readonly #codecs = new Map<Compression, Codec>();

  constructor(
    state: PartitionState,
    { format, keyFormat, allHeaders }: SourceSettings,
    reporters: Reporters,
  ) {
    const context = { warn: reporters.warn };
    this.#state = state;
    this.#values = format.decoder(state.topic, context);
    this.#keys = keyFormat?.decoder(state.topic, context);
    this.#envelopes = new EnvelopeReader(state, allHeaders, reporters.warnOnce);
    this.#reporters = reporters;
  }

  async *decode({ batches, aborted, next }: FetchedBatches): AsyncGenerator<KafkaBatch> {
    // The headers decide which batches are skipped, so the checksums of skipped batches are verified too.
    for (const batch of batches) this.#reading(batch, () => checkBatch(batch));
    let raw = new RawMessages();
    for (const batch of visibleBatches(batches, aborted)) {
      const compression = this.#reading(batch, () => compressionOf(batch));
      const codec = this.#codecs.get(compression) ?? (await loadCodec(compression));
      this.#codecs.set(compression, codec);
      const reader = this.#reading(batch, () => new BatchReader(batch, codec));
      while (this.#reading(batch, () => this.#fill(raw, reader))) {
        yield await this.#toBatch(raw, this.#state.positionAt(reader.offset + 1, batch));
        raw = new RawMessages();
      }
    }
    const offset = Math.min(next, this.#state.end);
    const lastBatch = batches.findLast((batch) => longAt(batch, AT.baseOffset) < offset);
    yield await this.#toBatch(raw, this.#state.positionAt(offset, lastBatch));
  }

  /** Returns true if `raw` is full, and false if the reader is exhausted. */
  #fill(raw: RawMessages, reader: BatchReader): boolean {
    const { consumedOffset, end } = this.#state;
    while (reader.next() && reader.offset < end) {
      // A fetch brings the whole batch that its offset lies in.
      if (reader.offset < consumedOffset) continue;
      const value = reader.value();
      if (value === null) this.#countTombstone(reader.offset);
      if (this.#keys) raw.envelopes.push(this.#envelopes.read(reader));
      else if (value === null) continue;
      raw.offsets.push(reader.offset);
      raw.bytes += reader.size;
      if (raw.values.push(value) === BATCH_RECORDS_MAX || raw.bytes >= BATCH_BYTES_MAX) return true;
    }
    return false;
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

  async #toBatch(raw: RawMessages, position: KafkaPosition): Promise<KafkaBatch> {
    await this.#values.prepare?.(raw.values.filter((value) => value !== null));
    await this.#keys?.prepare?.(raw.envelopes.flatMap(({ key }) => key ?? []));
    const batch = this.#decodeAll(raw, position);
    this.#rejectPromises(batch.records);
    return batch;
  }

  #decodeAll({ values, offsets, envelopes }: RawMessages, position: KafkaPosition): KafkaBatch {
    const records: unknown[] = [];
    let badRecords: BadRecord[] | undefined;
    for (let index = 0; index < values.length; index++) {
      const bytes = values[index] ?? null;
      const offset = offsets[index] as number;
      try {
        const value = bytes && this.#decodeValue(bytes);
        const record = this.#keys ? this.#toMessage(value, offset, envelopes[index] as Envelope) : value;
        // Offsets are compacted in place, so that they keep matching `records` after a bad record.
        offsets[records.length] = offset;
        records.push(record);
      } catch (error) {
        const content = bytes && Buffer.from(bytes.subarray(0, RECORD_BYTES_MAX));
        (badRecords ??= []).push({ place: this.#locationOf(offset), problem: messageOf(error), content });
      }
    }
    const placeOf = (index: number): string => this.#locationOf(offsets[index] as number);
    return { records, position, badRecords, placeOf };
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
    if (bytes.length <= RECORD_BYTES_MAX) return this.#values.decode(bytes);
    throw new RangeError(`its value has ${bytes.length} bytes, and the limit is 16 MiB.`);
  }

  #toMessage(
    value: unknown,
    offset: number,
    { key, timestamp, headers, allHeaders }: Envelope,
  ): KafkaMessage<unknown, unknown> {
    const { topic, partition } = this.#state;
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
