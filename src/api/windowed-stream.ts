import { ALL_KEY, type WindowFold } from './windowing-operations.js';
import { aggregateFold, processFold, reduceFold, sumFold } from './folds.js';
import type { OpenFeed } from './recorder.js';
import { routed } from './routing.js';
import type { Versioning } from './state.js';
import type { Stream } from './stream.js';
import type { Aggregate, WindowProcess, WindowSum } from './window-functions.js';
import { Windows } from './window-settings.js';
import type { WindowAssigner } from './windows.js';
import type { NotPromise } from './synchronous.js';
import { watchArguments } from './surplus.js';

type NumberField<T> = { [Field in keyof T]: T[Field] extends number ? Field : never }[keyof T];

/**
 * Each key's records, window by window. A window without records gives no result.
 *
 * @example
 * const windows: WindowedStream<string, Trade> = trades.keyBy((trade) => trade.user).window(tumbling('5m'));
 */
export class WindowedStream<K, T> extends Windows<K, T> {
  static {
    watchArguments(this);
  }

  /**
   * Folds the records as they arrive. `process`, if given, is handed the result and says what to emit.
   *
   * @example
   * windows.aggregate({ create: () => 0, add: (total, trade) => total + trade.amount });
   */
  aggregate<Accumulator, Out = Accumulator>(
    aggregate: Aggregate<K, T, Accumulator, NotPromise<Out>>,
  ): Stream<Out>;
  aggregate<Accumulator, Result = Accumulator, Out = unknown, State = unknown, Then = unknown>(
    aggregate: Aggregate<K, T, Accumulator, NotPromise<Result>>,
    process: WindowProcess<K, NoInfer<Result>, Out, State, Then>,
  ): Stream<Out>;
  aggregate<Accumulator, Result, Out, State>(
    aggregate: Aggregate<K, T, Accumulator, Result>,
    process?: WindowProcess<K, Result, Out, State>,
  ): Stream<Out> {
    return this.#fold(aggregateFold(aggregate, process as WindowProcess<K, unknown, unknown> | undefined));
  }

  /**
   * Combines the records two at a time. `process`, if given, is handed the result and says what to emit.
   * `versioning` lets the records' type change between two releases of a job.
   *
   * @example
   * windows.reduce((a, b) => (b.amount > a.amount ? b : a));
   */
  reduce(reduce: (a: T, b: T) => T, versioning?: Versioning<T, K>): Stream<T>;
  reduce<Out = unknown, State = unknown, Then = unknown>(
    reduce: (a: T, b: T) => T,
    process: WindowProcess<K, T, Out, State, Then>,
    versioning?: Versioning<T, K>,
  ): Stream<Out>;
  reduce<Out, State>(
    reduce: (a: T, b: T) => T,
    second?: WindowProcess<K, T, Out, State> | Versioning<T, K>,
    versioning?: Versioning<T, K>,
  ): Stream<Out> {
    if (typeof second === 'object' && !versioning) return this.#fold(reduceFold(reduce, undefined, second));
    return this.#fold(reduceFold(reduce, second as WindowProcess<K, T, unknown> | undefined, versioning));
  }

  /**
   * Adds up a field, or what a function gives, or else the records themselves.
   *
   * @example
   * windows.sum('amount');
   */
  sum(amount?: NumberField<T> | ((record: T) => number)): Stream<WindowSum<K>> {
    return this.#fold(sumFold(amount));
  }

  /**
   * Keeps every record until the window ends. Where it can do the work, `aggregate` needs less memory.
   * `versioning` lets the records' type change between two releases of a job.
   *
   * @example
   * windows.process<string>((trades, { key }, out) => out.emit(`${key} made ${trades.length} trades`));
   */
  process<Out = unknown, State = unknown, Then = unknown>(
    process: WindowProcess<K, T[], Out, State, Then>,
    versioning?: Versioning<T, K>,
  ): Stream<Out> {
    return this.#fold(processFold(process as WindowProcess<K, T[], Out, State>, versioning));
  }

  #fold<Out>(fold: WindowFold): Stream<Out> {
    return this.feed.addStep(this.feed, this.operation(fold));
  }
}

/** @internal */
export function windowsOverAll<T>(
  feed: OpenFeed,
  assigner: WindowAssigner<NoInfer<T>>,
): WindowedStream<undefined, T> {
  const onOneKey = routed(feed, { kind: 'key', keyOf: () => ALL_KEY });
  const labels = { parallelism: 1, ...onOneKey.labels };
  return new WindowedStream({ ...onOneKey, labels, addStep: feed.addStep }, assigner, { input: 'all' });
}
