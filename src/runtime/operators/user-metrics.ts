import { checkFunction, describeValue } from '../../api/checks.js';
import type { Counter, Histogram, Metrics } from '../../api/metrics.js';
import { throwIfPromise } from '../../api/synchronous.js';
import { InputError, messageOf } from '../../support/errors.js';
import type { UserMetric } from '../control/messages.js';

const NAME = /^[a-zA-Z_]\w{0,99}$/;
const METRICS_MAX = 100;
const BUCKETS_MAX = 50;
const GAUGE_ADVICE =
  'Return a number that is at hand, such as one that mapAsync() or open() keeps up to date.';

type Reading = Omit<UserMetric, 'step' | 'name'>;

/** Holds the metrics that one step has declared in one subtask. */
export class UserMetrics implements Metrics {
  readonly #step: string;
  readonly #warn: (message: string) => void;
  readonly #unreadable = new Set<string>();
  readonly #readers = new Map<string, () => Reading>();

  constructor(stepName: string, warn: (message: string) => void = () => {}) {
    this.#step = stepName;
    this.#warn = warn;
  }

  counter(name: string): Counter {
    let value = 0;
    this.#declare(name, () => ({ kind: 'counter', value }));
    return {
      add(amount = 1) {
        if (typeof amount === 'number' && amount >= 0 && amount < Infinity) value += amount;
        else throw new RangeError(`The counter "${name}" only rises, but got ${describeValue(amount)}.`);
      },
    };
  }

  gauge(name: string, read: () => number): void {
    checkFunction(read, 'The second argument of gauge()');
    this.#declare(name, () => ({ kind: 'gauge', value: this.#readGauge(name, read) }));
  }

  histogram(name: string, buckets: readonly number[]): Histogram {
    const bounds = [...checkedBuckets(name, buckets), Infinity];
    const counts = bounds.map(() => 0);
    let sum = 0;
    this.#declare(name, () => ({ kind: 'histogram', value: sum, bounds, counts: [...counts] }));
    return {
      observe(value) {
        if (!Number.isFinite(value)) {
          throw new TypeError(`The histogram "${name}" takes numbers, but got ${describeValue(value)}.`);
        }
        const bucket = bounds.findIndex((bound) => value <= bound);
        counts[bucket] = (counts[bucket] as number) + 1;
        sum += value;
      },
    };
  }

  read(): UserMetric[] {
    return Array.from(this.#readers, ([name, read]) => ({ step: this.#step, name, ...read() }));
  }

  /** A gauge that cannot be read is no reason to fail the job. */
  #readGauge(name: string, read: () => number): number {
    try {
      return Number(throwIfPromise(read(), 'Its function', GAUGE_ADVICE));
    } catch (error) {
      if (!this.#unreadable.has(name)) {
        this.#warn(`Step "${this.#step}": the gauge "${name}" has no value. ${messageOf(error)}`);
      }
      this.#unreadable.add(name);
      return Number.NaN;
    }
  }

  #declare(name: string, read: () => Reading): void {
    if (typeof name !== 'string' || !NAME.test(name)) {
      throw new InputError(
        `A metric's name is up to 100 letters, digits and underscores, and starts with no digit. ${describeValue(name)} is not.`,
      );
    }
    if (this.#readers.has(name)) {
      throw new InputError(`The metric "${name}" is declared twice. Declare it once, outside the handlers.`);
    }
    if (this.#readers.size === METRICS_MAX) {
      throw new InputError(`A step can have at most ${METRICS_MAX} metrics.`);
    }
    this.#readers.set(name, read);
  }
}

function checkedBuckets(name: string, buckets: readonly number[]): readonly number[] {
  const rises = (bound: number, index: number): boolean =>
    Number.isFinite(bound) && bound > (buckets[index - 1] ?? -Infinity);
  if (Array.isArray(buckets) && buckets.length <= BUCKETS_MAX && buckets.every(rises)) return buckets;
  throw new InputError(`The buckets of "${name}" must be at most ${BUCKETS_MAX} numbers in rising order.`);
}
