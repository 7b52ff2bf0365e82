// Loops over records sit in plain methods throughout: V8 optimises those far better than generators.
import { describeValue } from '../../api/checks.js';
import { listOfLength } from './batch-builder.js';
import { Emitter } from './emitter.js';
import type { Batch, Operator, Output, Outputs, Work } from './operator.js';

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

  constructor(map: (record: unknown) => unknown, next: Output) {
    super(next);
    this.#map = map;
  }

  process({ values, times }: Batch): Work {
    const map = this.#map;
    const mapped = listOfLength<unknown>(values.length);
    for (let index = 0; index < values.length; index++) mapped[index] = map(values[index]);
    return this.next.process({ values: mapped, times });
  }
}

export class FilterOperator extends Stateless {
  readonly #keep: (record: unknown) => unknown;

  constructor(keep: (record: unknown) => unknown, next: Output) {
    super(next);
    this.#keep = keep;
  }

  process({ values, times }: Batch): Work {
    const keep = this.#keep;
    const kept: unknown[] = [];
    const keptTimes: number[] | undefined = times && [];
    for (let index = 0; index < values.length; index++) {
      if (!keep(values[index])) continue;
      kept.push(values[index]);
      keptTimes?.push(times?.[index] as number);
    }
    return this.next.process({ values: kept, times: keptTimes });
  }
}

export class FlatMapOperator extends Stateless {
  readonly #expand: (record: unknown) => Iterable<unknown>;
  readonly #out: Emitter;
  /** What is left of a record's results when the batch filled up. */
  #rest: Iterator<unknown> | undefined;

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

  /** Gives the index of the first record that it has not begun. */
  #fill({ values, times }: Batch, index: number): number {
    const out = this.#out;
    while (!out.isFull) {
      if (this.#rest) {
        const result = this.#rest.next();
        if (result.done) this.#rest = undefined;
        else out.add(result.value);
      } else if (index < values.length) {
        out.time = times?.[index] ?? Number.NaN;
        this.#rest = this.#resultsOf(values[index++]);
      } else {
        break;
      }
    }
    return index;
  }

  #resultsOf(record: unknown): Iterator<unknown> {
    const expand = this.#expand;
    const results = expand(record);
    if (typeof results?.[Symbol.iterator] === 'function') return results[Symbol.iterator]();
    throw new TypeError(
      `flatMap's function returned ${describeValue(results)}. Return an iterable, such as [] for no records.`,
    );
  }
}
