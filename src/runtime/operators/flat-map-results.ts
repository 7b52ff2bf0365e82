import { describeValue } from '../../api/checks.js';
import { unexpectedPromiseError } from '../../api/synchronous.js';
import { InputError } from '../../support/errors.js';
import { BatchWeight } from '../batch/batch-weight.js';
import type { Expansion } from '../compile/segment-parts.js';

/** Holds the results of a flatMap in a segment while they wait for a later turn. */
export class FlatMapResults implements Expansion {
  results: readonly unknown[] = [];
  at = 0;
  time = Number.NaN;
  #iterator: Iterator<unknown> | undefined;
  /** `#iterator` iterates over this collection. */
  #returned: Iterable<unknown> = [];
  readonly #weight = new BatchWeight();

  get hasIterator(): boolean {
    return this.#iterator !== undefined;
  }

  get hasMore(): boolean {
    return this.hasIterator || this.at < this.results.length;
  }

  iterate(returned: unknown): void {
    this.#iterator = iteratorOf(returned as Iterable<unknown>);
    this.#returned = returned as Iterable<unknown>;
  }

  pull(count: number): readonly unknown[] {
    const pulled: unknown[] = [];
    const weight = this.#weight;
    for (weight.bytes = 0; this.#iterator && pulled.length < count && !weight.isFull;) {
      const { done, value } = this.#iterator.next() as { done?: boolean; value: PromiseLike<unknown> | null };
      if (done) {
        this.#iterator = undefined;
        this.#returned = [];
      } else if (typeof value === 'object' && typeof value?.then === 'function') {
        throw promiseAmong(this.#returned, value);
      } else {
        pulled.push(value);
        weight.add(value);
      }
    }
    return pulled;
  }

  rejectionOf(results: readonly unknown[]): Error {
    return promiseAmong(results);
  }
}

/** Returns an iterator over what flatMap's function has returned, or throws if that is not iterable. */
export function iteratorOf(results: Iterable<unknown>): Iterator<unknown> {
  if (typeof results?.[Symbol.iterator] === 'function') return results[Symbol.iterator]();
  if (typeof results === 'object' && results !== null && Symbol.asyncIterator in results) {
    throw new InputError(
      "flatMap's function returned an async iterable, and nothing would wait for it. " +
        'Collect its items into an array in mapAsync(), and give that to flatMap().',
    );
  }
  throw new TypeError(
    `flatMap's function returned ${describeValue(results)}. Return an iterable, such as [] for no records.`,
  );
}

/**
 * Returns the error for a promise among the results. A generator has not started its other calls, but a collection
 * holds their promises already.
 */
export function promiseAmong(results: Iterable<unknown>, promise?: unknown): Error {
  return unexpectedPromiseError(
    Array.isArray(results) || results instanceof Set ? results : [promise],
    "flatMap's function gave a promise as a record",
  );
}
