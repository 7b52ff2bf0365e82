import type { StoredKey } from '../../graph/keys.js';
import type { ThreadClock } from '../../support/thread-clock.js';
import { BatchBuilder } from '../batch/batch-builder.js';
import { BATCH_RECORDS, createBatch, type Batch } from '../batch/batch.js';
import { BatchEncoder } from './encoding/batch-encoder.js';
import type { EdgeShapes } from './encoding/edge-shapes.js';
import type { OutputChannel } from './output-channel.js';
import { BATCH_BYTES } from './packer.js';
import type { Scale } from './scale.js';
import { RECORDS_HEADROOM } from './wire.js';

/** A message to another thread costs as much as a thousand small records. */
const REMOTE_RECORDS_MAX = 8 * BATCH_RECORDS;
/** Batches shrink if they take longer than this to fill, since a barrier has to wait behind several. */
const FILL_MS = 4;

/** Buffers the records for one receiving subtask, and sends them on its output channel in batches. */
export class Subpartition {
  readonly channel: OutputChannel;
  /** The records for another slot are buffered in this encoder, and those for the same slot as objects. */
  readonly encoder: BatchEncoder | undefined;
  /** The watermark is sent with the next batch, so that it costs no message of its own. */
  watermark = -Infinity;
  isIdle = false;
  #sentWatermark = -Infinity;
  #sentIdle = false;
  readonly #clock: ThreadClock;
  readonly #scale: Scale;
  readonly #buffer = new BatchBuilder();
  #records = 0;
  #bytes = 0;
  #recordsMax = BATCH_RECORDS;
  #lastFullAt = -Infinity;

  constructor(channel: OutputChannel, shapes: EdgeShapes, clock: ThreadClock) {
    this.channel = channel;
    this.encoder = channel.isRemote ? new BatchEncoder(shapes) : undefined;
    this.#scale = shapes.scale;
    this.#clock = clock;
  }

  /** Adds a checked record that nobody else will change. Returns whether a batch was sent. */
  add(copy: unknown, time: number, key: StoredKey | undefined, bytes: number): boolean {
    const { encoder } = this;
    if (encoder) {
      encoder.begin();
      encoder.keep(copy);
      encoder.end(copy, time, key);
    } else {
      this.#buffer.add(copy, time, key);
    }
    return this.onAdded(bytes);
  }

  /** Sends many checked records to the same slot as they are, and buffers a few. `weights` has their sizes. */
  addAll(
    values: Batch['values'],
    times: Batch['times'],
    keys: Batch['keys'],
    bytes: number,
    weights: Uint32Array,
  ): void {
    if (values.length >= BATCH_RECORDS / 2 || bytes >= BATCH_BYTES / 2) {
      if (this.#records > 0) this.flush();
      return this.#send(bytes, createBatch(values, times, keys));
    }
    for (let index = 0; index < values.length; index++)
      this.add(values[index], times?.[index] ?? Number.NaN, keys?.[index], weights[index] as number);
  }

  /** Counts a record that has entered the buffer or the encoder. Returns whether a batch was sent. */
  onAdded(bytes: number): boolean {
    this.#bytes += bytes;
    if (++this.#records < this.#recordsMax && this.#bytes < BATCH_BYTES) return false;
    this.#sendFull();
    return true;
  }

  sendCombined(accumulators: Batch, bytes: number): void {
    this.flush();
    if (accumulators.values.length === 0) return;
    if (this.encoder) this.#encodeAccumulators(accumulators, this.encoder);
    this.#send(bytes, accumulators);
  }

  flush(): void {
    const hasChanged = this.watermark !== this.#sentWatermark || this.isIdle !== this.#sentIdle;
    if (this.#records === 0 && !hasChanged) return;
    const bytes = this.#bytes;
    this.#records = 0;
    this.#bytes = 0;
    this.#send(bytes);
  }

  #encodeAccumulators({ values, times, keys, counts }: Batch, encoder: BatchEncoder): void {
    for (const [index, accumulator] of values.entries()) {
      encoder.begin();
      this.#scale.weight = 0;
      encoder.value(accumulator, 0);
      if (this.#scale.hasGivenUp) {
        // The combiner has checked the accumulator, so it is only large.
        encoder.begin();
        encoder.keep(accumulator);
      }
      encoder.end(accumulator, times?.[index] ?? Number.NaN, keys?.[index], counts?.[index]);
    }
  }

  #sendFull(): void {
    this.flush();
    if (!this.encoder) return;
    const now = this.#clock.steadyNow();
    const tookMs = now - this.#lastFullAt;
    this.#lastFullAt = now;
    if (tookMs < FILL_MS / 2) this.#recordsMax = Math.min(2 * this.#recordsMax, REMOTE_RECORDS_MAX);
    else if (tookMs > 2 * FILL_MS) this.#recordsMax = Math.max(this.#recordsMax / 2, BATCH_RECORDS);
  }

  /** Sends the encoder's bytes to another slot. Within the slot, it sends `batch` or else the buffered records. */
  #send(bytes: number, batch?: Batch): void {
    const { watermark, isIdle: idle, encoder } = this;
    this.#sentWatermark = watermark;
    this.#sentIdle = idle;
    this.channel.send(
      encoder
        ? { type: 'encoded', packet: encoder.take(RECORDS_HEADROOM), watermark, idle, bytes }
        : { type: 'records', batch: batch ?? this.#buffer.take(), watermark, idle, bytes },
    );
  }
}
