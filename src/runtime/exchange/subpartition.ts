import type { ThreadClock } from '../../support/thread-clock.js';
import { BatchBuilder } from '../batch/batch-builder.js';
import { BATCH_RECORDS, type Batch } from '../batch/batch.js';
import type { OutputChannel } from './output-channel.js';
import { BATCH_BYTES, type OutboundBatch } from './packer.js';

/** A message to another thread costs as much as a thousand small records. */
const REMOTE_RECORDS_MAX = 8 * BATCH_RECORDS;
/** A batch that took longer to fill is made smaller, since a barrier has to wait behind several. */
const FILL_MS = 4;

/** The records that wait to be sent to one subtask. */
export class Subpartition {
  readonly outlet: OutputChannel;
  /** It rides on the next batch, so that it costs no message of its own. */
  watermark = -Infinity;
  isIdle = false;
  #sentWatermark = -Infinity;
  #sentIdle = false;
  readonly #clock: ThreadClock;
  readonly #waiting = new BatchBuilder();
  #bytes = 0;
  #recordsMax = BATCH_RECORDS;
  #lastFullAt = -Infinity;

  constructor(outlet: OutputChannel, clock: ThreadClock) {
    this.outlet = outlet;
    this.#clock = clock;
  }

  add({ values, times, keys, weights }: OutboundBatch, index: number): void {
    this.#waiting.add(values[index], times ? (times[index] as number) : Number.NaN, keys?.[index]);
    this.#bytes += weights[index] as number;
    if (this.#waiting.size >= this.#recordsMax || this.#bytes >= BATCH_BYTES) this.#sendFull();
  }

  addAll(parcel: OutboundBatch): void {
    const isWorthAMessage = parcel.values.length >= BATCH_RECORDS / 2 || parcel.bytes >= BATCH_BYTES / 2;
    if (isWorthAMessage) {
      if (this.#waiting.size > 0) this.flush();
      this.#send(parcel, parcel.bytes);
    } else {
      for (let index = 0; index < parcel.values.length; index++) this.add(parcel, index);
    }
  }

  sendCombined(accumulators: Batch, bytes: number): void {
    this.flush();
    if (accumulators.values.length > 0) this.#send(accumulators, bytes);
  }

  flush(): void {
    const hasNews = this.watermark !== this.#sentWatermark || this.isIdle !== this.#sentIdle;
    if (this.#waiting.size === 0 && !hasNews) return;
    const bytes = this.#bytes;
    this.#bytes = 0;
    this.#send(this.#waiting.take(), bytes);
  }

  #sendFull(): void {
    this.flush();
    if (!this.outlet.isRemote) return;
    const now = this.#clock.steadyNow();
    const tookMs = now - this.#lastFullAt;
    this.#lastFullAt = now;
    if (tookMs < FILL_MS / 2) this.#recordsMax = Math.min(2 * this.#recordsMax, REMOTE_RECORDS_MAX);
    else if (tookMs > 2 * FILL_MS) this.#recordsMax = Math.max(this.#recordsMax / 2, BATCH_RECORDS);
  }

  #send({ values, times, keys, counts }: Batch, bytes: number): void {
    const { watermark, isIdle: idle } = this;
    this.#sentWatermark = watermark;
    this.#sentIdle = idle;
    this.outlet.send({ type: 'records', values, times, keys, counts, watermark, idle, bytes });
  }
}
