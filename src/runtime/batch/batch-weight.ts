import { FIELD_BYTES } from '../../support/shared-references.js';

/** A step emits its batch at about this size, however few records it has. */
const STEP_BATCH_BYTES = 4 * 1024 * 1024;

/** The records between two samples are expected to weigh no more than this. */
const BYTES_BETWEEN_SAMPLES = 64 * 1024;
/** The strides share no factor, so that large records at regular intervals are sampled too. */
const STRIDES_MAX = [61, 67, 71];
/** A sample visits at most this many objects within one record. */
const VISITS_MAX = 128;
/** The size of an array, map or set is extrapolated from this many of its items. */
const ITEMS_SAMPLED = 4;
/** An object of this size is counted once, since all records may share one table. */
const SHARED_BYTES_MIN = 16 * 1024;

/**
 * Estimates the size of a batch from samples, since weighing each small record would cost more than creating
 * it.
 */
export class BatchWeight {
  bytes = 0;
  /** The caller may add this many records at once. The last of them is the next sample. */
  untilSample = 1;
  #stride = 1;
  #samples = 0;
  #visitsLeft = 0;
  #counted: WeakSet<object> | undefined;

  get isFull(): boolean {
    return this.bytes >= STEP_BATCH_BYTES;
  }

  /** Adds `count` records, of which `record` is the last. */
  add(record: unknown, count = 1): void {
    this.untilSample -= count;
    if (this.untilSample <= 0) this.sample(record);
  }

  /** Weighs the record that `untilSample` has led to, and returns the new `untilSample`. */
  sample(record: unknown): number {
    this.#visitsLeft = VISITS_MAX;
    const bytes = this.#weigh(record);
    this.bytes += bytes * this.#stride;
    const strideMax = STRIDES_MAX[this.#samples++ % STRIDES_MAX.length] as number;
    this.#stride = Math.min(2 * this.#stride, Math.ceil(BYTES_BETWEEN_SAMPLES / bytes), strideMax);
    this.untilSample = this.#stride;
    return this.#stride;
  }

  #weigh(value: unknown): number {
    if (typeof value === 'string') return FIELD_BYTES + value.length;
    if (typeof value !== 'object' || value === null) return FIELD_BYTES;
    if (this.#visitsLeft-- <= 0 || this.#counted?.has(value)) return FIELD_BYTES;
    const bytes = FIELD_BYTES + this.#weighContents(value);
    if (bytes >= SHARED_BYTES_MIN) (this.#counted ??= new WeakSet()).add(value);
    return bytes;
  }

  #weighContents(value: object): number {
    if (value.constructor === Object) return this.#weighFields(value);
    if (Array.isArray(value)) return this.#weighItems(value, value.length);
    if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return value.byteLength;
    if (value instanceof Map || value instanceof Set) return this.#weighItems(value, value.size);
    return this.#weighFields(value);
  }

  #weighFields(value: object): number {
    let bytes = 0;
    for (const name in value) bytes += this.#weigh((value as Record<string, unknown>)[name]);
    return bytes;
  }

  #weighItems(items: Iterable<unknown>, count: number): number {
    let bytes = 0;
    let sampled = 0;
    for (const item of items) {
      bytes += this.#weigh(item);
      if (++sampled === ITEMS_SAMPLED) return (bytes * count) / sampled;
    }
    return bytes;
  }
}
