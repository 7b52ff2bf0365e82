import { printSink } from '../connectors/print/print-sink.js';
import type { Labels, Operation, Partitioning } from '../graph/graph.js';
import { InputError } from '../support/errors.js';
import { checkFunction, describeValue } from './checks.js';
import { IntervalJoin, WindowJoin } from './joins.js';
import { addLoop, type LoopBody } from './loop.js';
import type { Key, KeyedProcess } from './process.js';
import { Labelled, recordStep, type Feed } from './recorder.js';
import { paired, routed, sideFeed } from './routing.js';
import { sideOutputName, type SideOutput } from './side-output.js';
import type { Sink } from './sink.js';
import { watermarksOperation, type WatermarkOptions } from './watermarks.js';
import { WindowedStream, windowsOverAll } from './windowed-stream.js';
import type { WindowAssigner } from './windows.js';

export type SinkStep = Labelled;

/** Records of type `T`. A stream can feed any number of steps. */
export class Stream<T> extends Labelled {
  /** @internal */
  readonly feed: Feed;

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
    return addStep(this.feed, watermarksOperation(options));
  }

  /** Sends all records of a key to the same subtask, which keeps that key's state. */
  keyBy<const K extends Key>(keyOf: (record: T) => K): KeyedStream<K, T> {
    checkFunction(keyOf, 'The argument of keyBy()');
    const feed = routed(this.feed, { kind: 'key', keyOf: untyped(keyOf) });
    return new KeyedStream(feed, feed.labels);
  }

  /** Spreads the records evenly over the subtasks of the next step. */
  rebalance(): Stream<T> {
    return this.#routed({ kind: 'rebalance' });
  }

  /** Like `rebalance`, but each subtask sends only to its neighbours, which takes fewer connections. */
  rescale(): Stream<T> {
    return this.#routed({ kind: 'rescale' });
  }

  /** Sends every record to every subtask of the next step. */
  broadcast(): Stream<T> {
    return this.#routed({ kind: 'broadcast' });
  }

  /** Sends every record to the first subtask of the next step. */
  global(): Stream<T> {
    return this.#routed({ kind: 'global' });
  }

  /** Sends each record to the subtask of the next step that the function names, from 0 to `parallelism - 1`. */
  partition(subtaskOf: (record: T, parallelism: number) => number): Stream<T> {
    checkFunction(subtaskOf, 'The argument of partition()');
    return this.#routed({ kind: 'custom', subtaskOf: subtaskOf as (record: unknown, of: number) => number });
  }

  /** What the step that made this stream emits to a side output. */
  sideOutput<Side>(output: SideOutput<Side>): Stream<Side> {
    const feed = sideFeed(this.feed, sideOutputName(output, 'sideOutput()'));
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

  /** Windows over all records, whatever their key. One subtask computes them. */
  windowAll(assigner: WindowAssigner): WindowedStream<undefined, T> {
    return windowsOverAll(this.feed, assigner);
  }

  /** A loop: `body` gets these records and those that it feeds back, and says which ones leave. */
  iterate<Out>(body: LoopBody<T, Out>): Stream<Out> {
    return addLoop(this.feed, body);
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

  #routed(partitioning: Partitioning): Stream<T> {
    const feed = routed(this.feed, partitioning);
    return new Stream(feed, feed.labels);
  }
}

export class KeyedStream<K, T> extends Stream<T> {
  /** Handles each record with state and timers of its key. */
  process<Out = unknown>(setUp: KeyedProcess<K, T, Out>): Stream<Out> {
    checkFunction(setUp, 'The argument of process()');
    return addStep(this.feed, { kind: 'process', setUp: setUp as KeyedProcess<unknown, unknown, unknown> });
  }

  window(assigner: WindowAssigner): WindowedStream<K, T> {
    return new WindowedStream(this.feed, assigner);
  }

  /** Pairs each record with those of the other stream that have its key and are near it in event time. */
  intervalJoin<Right>(right: KeyedStream<K, Right>): IntervalJoin<K, T, Right> {
    return new IntervalJoin(this.#pairedWith(right, 'intervalJoin()'));
  }

  /** Pairs each record with those of the other stream that have its key and are in its window. */
  join<Right>(right: KeyedStream<K, Right>): WindowJoin<K, T, Right> {
    return new WindowJoin(this.#pairedWith(right, 'join()'));
  }

  #pairedWith(other: unknown, what: string): Feed {
    if (other instanceof KeyedStream) return paired(this.feed, other.feed);
    throw new InputError(
      `${what} takes a keyed stream, not ${describeValue(other)}. Call keyBy() on it first.`,
    );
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
