/**
 * A step's own metrics, which are served to Prometheus with the labels `step` and `metric`. Declare each one
 * once, outside the handlers. A name has up to 100 letters, digits and underscores, and starts with no digit.
 *
 * @example
 * const rejected = ctx.metrics.counter('rejected');
 * ctx.metrics.gauge('cache_size', () => cache.size);
 */
export interface Metrics {
  /** Declares a counter. */
  counter(name: string): Counter;
  /** Declares a gauge. `read` is called about twice a second. */
  gauge(name: string, read: () => number): void;
  /** Declares a histogram. `buckets` are the upper bounds, in ascending order. */
  histogram(name: string, buckets: readonly number[]): Histogram;
}

/**
 * A counter only increases, and starts at 0 after a restart.
 *
 * @example
 * rejected.add();
 */
export interface Counter {
  /** Increases the counter by `amount`, which must not be negative. The default is 1. */
  add(amount?: number): void;
}

/**
 * A histogram counts values by the bucket that they fall in.
 *
 * @example
 * orderSizes.observe(order.items.length);
 */
export interface Histogram {
  /** Records one value. */
  observe(value: number): void;
}
