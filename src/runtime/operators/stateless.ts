// The stateless steps are map, filter and flatMap. Their loops over records are in plain functions and
// methods, since V8 optimises those far better than generators. These operators are the plain path: a `Segment`
// runs in their place, unless compiling is off or a sample is being taken.
import { specialise } from '../../support/specialise.js';
import { listOfLength } from '../batch/batch-builder.js';
import { BatchWeight } from '../batch/batch-weight.js';
import { Emitter } from './emitter.js';
import { iteratorOf, promiseAmong } from './flat-map-results.js';
import { BATCH_RECORDS, createSelector, deriveBatch, type Batch } from '../batch/batch.js';
import type { Operator, Output, Outputs, Work } from './operator.js';

abstract class Stateless implements Operator {
  protected readonly next: Output;

  constructor(next: Output) {
    this.next = next;
  }

  abstract process(batch: Batch): Work;

  advance(watermark: number): Work {
    return this.next.advance(watermark);
  }
}

export class MapOperator extends Stateless {
  readonly #map: (record: unknown) => unknown;
  readonly #mapSome = specialise(mapSome);
  readonly #weight = new BatchWeight();

  constructor(map: (record: unknown) => unknown, next: Output) {
    super(next);
    this.#map = map;
  }

  *process(batch: Batch): Work {
    const { values } = batch;
    for (let start = 0; start < values.length;) {
      const mapped = this.#mapFrom(values, start);
      yield* this.next.process(deriveBatch(batch, start, mapped));
      start += mapped.length;
      if (mapped.length < values.length) yield;
    }
  }

  /** Maps the records from `start` on, and stops early when the results fill a batch. */
  #mapFrom(records: readonly unknown[], start: number): unknown[] {
    const weight = this.#weight;
    const mapped = listOfLength<unknown>(records.length - start);
    let count = 0;
    for (weight.bytes = 0; count < mapped.length && !weight.isFull;) {
      const end = Math.min(count + weight.untilSample, mapped.length);
      this.#mapSome(this.#map, records, start, mapped, count, end);
      weight.add(mapped[end - 1], end - count);
      count = end;
    }
    mapped.length = count;
    return mapped;
  }
}

function mapSome(
  map: (record: unknown) => unknown,
  records: readonly unknown[],
  offset: number,
  mapped: unknown[],
  from: number,
  to: number,
): void {
  for (let index = from; index < to; index++) mapped[index] = map(records[offset + index]);
}

export class FilterOperator extends Stateless {
  readonly #select: (batch: Batch) => Batch;

  constructor(keep: (record: unknown) => unknown, next: Output) {
    super(next);
    this.#select = createSelector(keep);
  }

  process(batch: Batch): Work {
    return this.next.process(this.#select(batch));
  }
}

export class FlatMapOperator extends Stateless {
  readonly #expand: (record: unknown) => Iterable<unknown>;
  readonly #out: Emitter;
  /** `#rest` yields the results of a record that did not fit into the previous batch. */
  #rest: Iterator<unknown> | undefined;
  /** `#rest` iterates over this collection. */
  #results: Iterable<unknown> = [];
  readonly #addAll = specialise(addAll);

  constructor(expand: (record: unknown) => Iterable<unknown>, next: Outputs) {
    super(next);
    this.#out = new Emitter(next);
    this.#expand = expand;
  }

  *process(batch: Batch): Work {
    let index = 0;
    while (index < batch.values.length || this.#rest) {
      index = this.#fill(batch, index);
      yield* this.#out.flush();
      yield;
    }
  }

  /**
   * Expands records until the batch is full, and returns the index of the first record that it has not begun.
   */
  #fill({ values, times }: Batch, index: number): number {
    const out = this.#out;
    while (!out.isFull) {
      if (this.#rest) {
        const result = this.#rest.next();
        if (result.done) this.#rest = undefined;
        else if (!this.#addAll([result.value], out)) throw promiseAmong(this.#results, result.value);
      } else if (index < values.length) {
        out.time = times?.[index] ?? Number.NaN;
        this.#begin(values[index++]);
      } else {
        break;
      }
    }
    return index;
  }

  #begin(record: unknown): void {
    const expand = this.#expand;
    const results = expand(record);
    if (Array.isArray(results) && results.length <= BATCH_RECORDS) {
      if (!this.#addAll(results, this.#out)) throw promiseAmong(results);
    } else {
      this.#rest = iteratorOf(results);
      this.#results = results;
    }
  }
}

/** Adds the results, and returns false at the first promise. */
function addAll(results: readonly unknown[], out: Emitter): boolean {
  for (let index = 0; index < results.length; index++) {
    const result = results[index] as PromiseLike<unknown> | null;
    if (typeof result === 'object' && typeof result?.then === 'function') return false;
    out.add(result);
  }
  return true;
}
