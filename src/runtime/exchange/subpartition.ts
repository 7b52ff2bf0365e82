import type { ThreadClock } from '../../support/thread-clock.js';
import { BatchBuilder } from '../batch/batch-builder.js';
import { BATCH_RECORDS, type Batch } from '../batch/batch.js';
import type { OutputChannel } from './output-channel.js';
import { BATCH_BYTES } from './packer.js';

/** A message to another thread costs as much as a thousand small records. */
const REMOTE_RECORDS_MAX = 8 * BATCH_RECORDS;
/** Batches shrink if they take longer than this to fill, since a barrier has to wait behind several. */
const FILL_MS = 4;

/** Buffers the records for one receiving subtask, and sends them on its output channel in batches. */
export class Subpartition {
  readonly channel: OutputChannel;
  /** The watermark is sent with the next batch, so that it costs no message of its own. */
  watermark = -Infinity;
  isIdle = false;
  #sentWatermark = -Infinity;
  #sentIdle = false;
  readonly #clock: ThreadClock;
  readonly #buffer = new BatchBuilder();
  #bytes = 0;
  #recordsMax = BATCH_RECORDS;
  #lastFullAt = -Infinity;

  constructor(channel: OutputChannel, clock: ThreadClock) {
    this.channel = channel;
    this.#clock = clock;
  }

  add(batch: Batch, index: number, bytes: number): void {
    this.#buffer.addFrom(batch, index);
    this.#bytes += bytes;
    if (this.#buffer.size >= this.#recordsMax || this.#bytes >= BATCH_BYTES) this.#sendFull();
  }

  /** Sends a large batch as it is, and buffers the records of a small one. `weights` has their sizes. */
  addAll(batch: Batch, bytes: number, weights: Uint32Array): void {
    const { length } = batch.values;
    if (length >= BATCH_RECORDS / 2 || bytes >= BATCH_BYTES / 2) {
      if (this.#buffer.size > 0) this.flush();
      this.#send(batch, bytes);
    } else {
      for (let index = 0; index < length; index++) this.add(batch, index, weights[index] as number);
    }
  }

  sendCombined(accumulators: Batch, bytes: number): void {
    this.flush();
    if (accumulators.values.length > 0) this.#send(accumulators, bytes);
  }

  flush(): void {
    const hasChanged = this.watermark !== this.#sentWatermark || this.isIdle !== this.#sentIdle;
    if (this.#buffer.size === 0 && !hasChanged) return;
    const bytes = this.#bytes;
    this.#bytes = 0;
    this.#send(this.#buffer.take(), bytes);
  }

  #sendFull(): void {
    this.flush();
    if (!this.channel.isRemote) return;
    const now = this.#clock.steadyNow();
    const tookMs = now - this.#lastFullAt;
    this.#lastFullAt = now;
    if (tookMs < FILL_MS / 2) this.#recordsMax = Math.min(2 * this.#recordsMax, REMOTE_RECORDS_MAX);
    else if (tookMs > 2 * FILL_MS) this.#recordsMax = Math.max(this.#recordsMax / 2, BATCH_RECORDS);
  }

  #send(batch: Batch, bytes: number): void {
    const { watermark, isIdle: idle } = this;
    this.#sentWatermark = watermark;
    this.#sentIdle = idle;
    this.channel.send({ type: 'records', batch, watermark, idle, bytes });
  }
}
