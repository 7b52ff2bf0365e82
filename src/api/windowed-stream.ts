import type { WindowFold } from '../graph/windowing-operations.js';
import { InputError } from '../support/errors.js';
import { describeValue } from './checks.js';
import { aggregateFold, processFold, reduceFold, sumFold } from './folds.js';
import type { Collector } from './process.js';
import type { Feed } from './recorder.js';
import { routed } from './routing.js';
import { addStep, type Stream } from './stream.js';
import type { Aggregate, WindowAssigner, WindowInfo, WindowSum } from './windows.js';

type NumberField<T> = { [Field in keyof T]: T[Field] extends number ? Field : never }[keyof T];

/** Each key's records, window by window. A window without records gives no result. */
export class WindowedStream<K, T> {
  readonly #feed: Feed;
  readonly #assigner: WindowAssigner;

  /** @internal */
  constructor(feed: Feed, assigner: WindowAssigner) {
    if (assigner?.kind !== 'tumbling') {
      throw new InputError(`window() takes windows such as tumbling('5m'), not ${describeValue(assigner)}.`);
    }
    this.#feed = feed;
    this.#assigner = assigner;
  }

  aggregate<Accumulator, Out = Accumulator>(aggregate: Aggregate<K, T, Accumulator, Out>): Stream<Out> {
    return this.#fold(aggregateFold(aggregate));
  }

  reduce(reduce: (a: T, b: T) => T): Stream<T> {
    return this.#fold(reduceFold(reduce));
  }

  /** Adds up a field, or what a function gives, or else the records themselves. */
  sum(amount?: NumberField<T> | ((record: T) => number)): Stream<WindowSum<K>> {
    return this.#fold(sumFold(amount));
  }

  /** Keeps every record until the window ends. Where it can do the work, `aggregate` needs less memory. */
  process<Out = unknown>(
    process: (records: T[], info: WindowInfo<K>, out: Collector<Out>) => void,
  ): Stream<Out> {
    return this.#fold(processFold(process));
  }

  #fold<Out>(fold: WindowFold): Stream<Out> {
    return addStep(this.#feed, { kind: 'window', assigner: this.#assigner, fold });
  }
}

/** @internal */
export function windowsOverAll<T>(feed: Feed, assigner: WindowAssigner): WindowedStream<undefined, T> {
  const onOneKey = routed(feed, { kind: 'key', keyOf: () => 0 });
  return new WindowedStream({ ...onOneKey, labels: { ...onOneKey.labels, parallelism: 1 } }, assigner);
}
