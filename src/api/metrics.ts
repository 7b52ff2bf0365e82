/**
 * A step's own metrics, served to Prometheus with the labels `step` and `metric`.
 *
 * @example
 * const rejected = ctx.metrics.counter('rejected');
 * ctx.metrics.gauge('cache_size', () => cache.size);
 */
export interface Metrics {
  counter(name: string): Counter;
  /** `read` is called about twice a second. */
  gauge(name: string, read: () => number): void;
  /** `buckets` are the upper bounds, in rising order. */
  histogram(name: string, buckets: readonly number[]): Histogram;
}

/**
 * Only ever rises, and starts at 0 after a restart.
 *
 * @example
 * rejected.add();
 */
export interface Counter {
  /** By default, 1. */
  add(amount?: number): void;
}

/**
 * Counts values by the bucket that they fall in.
 *
 * @example
 * orderSizes.observe(order.items.length);
 */
export interface Histogram {
  observe(value: number): void;
}
