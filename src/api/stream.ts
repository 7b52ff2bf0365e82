import { parseDuration, type Duration } from '../config/duration.js';
import { printSink } from '../connectors/print/print-sink.js';
import type { Labels, Operation, Partitioning, WindowFold } from '../graph/graph.js';
import { InputError } from '../support/errors.js';
import { checkFunction, checkOptionNames, describeValue } from './checks.js';
import { aggregateFold, processFold, reduceFold, sumFold } from './folds.js';
import type { Collector, Key, KeyedProcess } from './process.js';
import { Labelled, recordStep, type Feed } from './recorder.js';
import type { Sink } from './sink.js';
import type { Aggregate, WindowAssigner, WindowInfo, WindowSum } from './windows.js';

export interface WatermarkOptions<T> {
  /** When the event happened: a Date, or milliseconds since 1970. */
  readonly timestamp: (record: T) => number | Date;
  /** How far a record may lag behind the newest one seen and still count. By default, 0. */
  readonly outOfOrderness?: Duration;
}

export type SinkStep = Labelled;

type NumberField<T> = { [Field in keyof T]: T[Field] extends number ? Field : never }[keyof T];

/** Records of type `T`. A stream can feed any number of steps. */
export class Stream<T> extends Labelled {
  /** @internal */
  protected readonly feed: Feed;

  /** @internal */
  constructor(feed: Feed, labels: Labels) {
    super(labels);
    this.feed = feed;
  }

  map<Out>(map: (record: T) => Out): Stream<Out> {
    checkFunction(map, 'The argument of map()');
    return addStep(this.feed, { kind: 'map', map: untyped(map) });
  }

  filter<Kept extends T>(keep: (record: T) => record is Kept): Stream<Kept>;
  filter(keep: (record: T) => unknown): Stream<T>;
  filter(keep: (record: T) => unknown): Stream<T> {
    checkFunction(keep, 'The argument of filter()');
    return addStep(this.feed, { kind: 'filter', keep: untyped(keep) });
  }

  /** The iterable is read only as fast as the job can take its records, so a generator may be long. */
  flatMap<Out>(expand: (record: T) => Iterable<Out>): Stream<Out> {
    checkFunction(expand, 'The argument of flatMap()');
    return addStep(this.feed, { kind: 'flatMap', expand: untyped(expand) });
  }

  /** Gives each record its event time, and tells later steps how far that time has come. */
  withWatermarks(options: WatermarkOptions<T>): Stream<T> {
    checkOptionNames(options, ['timestamp', 'outOfOrderness'], 'withWatermarks()');
    checkFunction(options.timestamp, 'withWatermarks(): timestamp');
    return addStep(this.feed, {
      kind: 'watermarks',
      timestampOf: untyped(options.timestamp),
      outOfOrdernessMs: parseDuration(options.outOfOrderness ?? 0, 'withWatermarks(): outOfOrderness'),
    });
  }

  /** Sends all records of a key to the same subtask, which keeps that key's state. */
  keyBy<K extends Key>(keyOf: (record: T) => K): KeyedStream<K, T> {
    checkFunction(keyOf, 'The argument of keyBy()');
    const feed = this.#routed({ kind: 'key', keyOf: untyped(keyOf) });
    return new KeyedStream(feed, feed.labels);
  }

  /** Spreads the records evenly over the subtasks of the next step. */
  rebalance(): Stream<T> {
    const feed = this.#routed({ kind: 'rebalance' });
    return new Stream(feed, feed.labels);
  }

  /** The records of all the streams, in no order between one stream and another. */
  union<Other = T>(...others: Stream<Other>[]): Stream<T | Other> {
    const inputs = [this, ...(others as unknown as Stream<T>[])].flatMap((stream) => {
      if (stream instanceof Stream) return stream.feed.inputs;
      throw new InputError(`union() takes streams, not ${describeValue(stream)}.`);
    });
    const labels = { ...this.feed.labels };
    return new Stream({ steps: this.feed.steps, inputs, labels }, labels);
  }

  to<Pending>(sink: Sink<T, Pending>): SinkStep {
    if (typeof sink?.open !== 'function' || typeof sink.name !== 'string') {
      throw new InputError(`to() takes a sink, such as fileSink({ … }), not ${describeValue(sink)}.`);
    }
    return new Labelled(recordStep(this.feed, { kind: 'sink', sink: sink as Sink<unknown> }));
  }

  /** Writes a line to stdout for each record: a string as it is, anything else as JSON. */
  print(): SinkStep {
    return this.to(printSink());
  }

  #routed(partitioning: Partitioning): Required<Feed> {
    const { steps, inputs, labels } = this.feed;
    return { steps, inputs: inputs.map(({ from }) => ({ from, partitioning })), labels: { ...labels } };
  }
}

export class KeyedStream<K, T> extends Stream<T> {
  /** Handles each record with state and timers of its key. */
  process<Out = unknown>(setUp: KeyedProcess<K, T, Out>): Stream<Out> {
    checkFunction(setUp, 'The argument of process()');
    return addStep(this.feed, { kind: 'process', setUp: setUp as KeyedProcess<unknown, unknown, unknown> });
  }

  window(assigner: WindowAssigner): WindowedStream<K, T> {
    if (assigner?.kind !== 'tumbling') {
      throw new InputError(`window() takes windows such as tumbling('5m'), not ${describeValue(assigner)}.`);
    }
    return new WindowedStream(this.feed, assigner);
  }
}

/** Each key's records, window by window. A window without records gives no result. */
export class WindowedStream<K, T> {
  readonly #feed: Feed;
  readonly #assigner: WindowAssigner;

  /** @internal */
  constructor(feed: Feed, assigner: WindowAssigner) {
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
export function addStep<Out>(feed: Feed, operation: Operation): Stream<Out> {
  const step = recordStep(feed, operation);
  const inputs = [{ from: step.id, partitioning: { kind: 'forward' } }] as const;
  return new Stream({ steps: feed.steps, inputs }, step);
}

function untyped<Result>(typed: (record: never) => Result): (record: unknown) => Result {
  return typed as (record: unknown) => Result;
}
