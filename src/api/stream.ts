import type { ProcessOperation } from './function-operations.js';
import type { Labels, Operation, Partitioning } from './graph.js';
import { InputError } from '../support/errors.js';
import {
  mapAsyncOperation,
  processAsyncOperation,
  type AsyncCall,
  type AsyncOptions,
  type AsyncProcess,
  type MapAsyncOptions,
} from './async.js';
import { callSite } from './call-site.js';
import { checkSink } from './check-sink.js';
import { describeValue } from './checks.js';
import { checkCommitter } from './committer.js';
import type {
  BroadcastConnectedStreams,
  ConnectedStreams,
  KeyedBroadcastConnectedStreams,
  KeyedConnectedStreams,
} from './connect.js';
import { IntervalJoin } from './interval-join.js';
import { fallbacksOf, fieldsReadBy } from './key-fields.js';
import { addLoop, type LoopBody } from './loop.js';
import type { Key, KeyedProcess, Process } from './process.js';
import { inherited, Labelled, recordStep, type Feed, type OpenFeed } from './recorder.js';
import { paired, routed, sideFeed } from './routing.js';
import { runningExtreme, runningReduce, runningSum, type Amount, type RunningSum } from './running.js';
import { sideOutputName, type SideOutput } from './side-output.js';
import type { Versioning } from './state.js';
import type { Sink } from './sink.js';
import { warnOfSurplusArguments, watchArguments } from './surplus.js';
import { synchronous, synchronousSetUp, type NotPromise } from './synchronous.js';
import { watermarksOperation, type WatermarkOptions } from './watermarks.js';
import { WindowJoin } from './window-join.js';
import { WindowedStream, windowsOverAll } from './windowed-stream.js';
import type { WindowAssigner } from './windows.js';

/**
 * The end of a stream, which can still be labelled.
 *
 * @example
 * orders.to(table).uid('orders-table').parallelism(1);
 */
export type SinkStep = Labelled;

/**
 * Records of type `T`. A stream can feed any number of steps.
 *
 * @example
 * lines.flatMap((line) => line.split(' ')).print();
 */
export class Stream<T> extends Labelled {
  static {
    watchArguments(this, { mapAsync: 2, processAsync: 2, union: Infinity });
  }

  /** @internal */
  readonly feed: Feed;

  /** @internal */
  constructor(feed: Feed, labels: Labels) {
    super(labels);
    this.feed = feed;
  }

  map<Out>(map: (record: T) => NotPromise<Out>): Stream<Out> {
    return addStep(this.feed, { kind: 'map', map: guarded(map, 'map()') });
  }

  filter<Kept extends T>(keep: (record: T) => record is Kept): Stream<Kept>;
  filter<Verdict>(keep: (record: T) => NotPromise<Verdict>): Stream<T>;
  filter(keep: (record: T) => unknown): Stream<T> {
    return addStep(this.feed, { kind: 'filter', keep: guarded(keep, 'filter()') });
  }

  /** The iterable is read only as fast as the job can take its records, so a generator may be long. */
  flatMap<Out>(expand: (record: T) => Iterable<NotPromise<Out>>): Stream<Out> {
    return addStep(this.feed, { kind: 'flatMap', expand: guarded(expand, 'flatMap()') });
  }

  /** Replaces each record with what a call resolves to, with many calls under way at once. */
  mapAsync<Out, Fallback = never>(
    call: (record: T, call: AsyncCall) => PromiseLike<Out> | Out,
    options: MapAsyncOptions<T, Out, NotPromise<Fallback>> = {},
  ): Stream<Out | Fallback> {
    return addStep(this.feed, mapAsyncOperation(call, options));
  }

  /** As `mapAsync`, with any number of results for a record, hooks to open and close, and metrics. */
  processAsync<Out>(setUp: AsyncProcess<T, Out>, options: AsyncOptions<readonly Out[]> = {}): Stream<Out> {
    return addStep(this.feed, processAsyncOperation(setUp, options));
  }

  /** Handles each record with hooks, side outputs and operator state. After `keyBy`, there is more. */
  process<Out = unknown, Then = unknown>(setUp: Process<T, Out, Then>): Stream<Out> {
    return addProcess(this.feed, { keyed: false, inputs: 'one', setUp });
  }

  /** Lets one step handle the records of both streams, which may be of different types. */
  connect<Broadcast>(other: BroadcastStream<Broadcast>): BroadcastConnectedStreams<T, Broadcast>;
  connect<Second>(other: Stream<Second>): ConnectedStreams<T, Second>;
  connect(other: unknown): unknown {
    if (other instanceof Stream) return connected(this.feed, other, false);
    throw new InputError(`connect() takes a stream, not ${describeValue(other)}.`);
  }

  /** Gives each record its event time, and tells later steps how far that time has come. */
  withWatermarks(options: WatermarkOptions<T>): Stream<T> {
    return addStep(this.feed, watermarksOperation(options));
  }

  /** Sends all records of a key to the same subtask, which keeps that key's state. */
  keyBy<const K extends Key>(keyOf: (record: T) => K): KeyedStream<K, T> {
    const feed = routed(this.feed, {
      kind: 'key',
      keyOf: guarded(keyOf, 'keyBy()'),
      fields: fieldsReadBy(keyOf),
      fallbacks: fallbacksOf(keyOf),
      origin: callSite(),
    });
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
  broadcast(): BroadcastStream<T> {
    const feed = routed(this.feed, { kind: 'broadcast' });
    return new BroadcastStream(feed, feed.labels);
  }

  /** Sends every record to the first subtask of the next step. */
  global(): Stream<T> {
    return this.#routed({ kind: 'global' });
  }

  /** Sends each record to the subtask of the next step that the function names, from 0 to `parallelism - 1`. */
  partition(subtaskOf: (record: T, parallelism: number) => number): Stream<T> {
    return this.#routed({ kind: 'custom', subtaskOf: guarded(subtaskOf, 'partition()'), origin: callSite() });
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
    const labels = inherited(this.feed.labels);
    return new Stream({ recording: this.feed.recording, inputs, labels }, labels);
  }

  /** Windows over all records, whatever their key. One subtask computes them. */
  windowAll(assigner: WindowAssigner<T>): WindowedStream<undefined, T> {
    return windowsOverAll(opened(this.feed), assigner);
  }

  /** A loop: `body` gets these records and those that it feeds back, and says which ones leave. */
  iterate<Out>(body: LoopBody<T, Out>): Stream<Out> {
    return addLoop(opened(this.feed), body);
  }

  to<Pending>(sink: Sink<T, Pending>): SinkStep {
    checkSink(sink as Sink<unknown>);
    checkCommitter(sink);
    return new Labelled(recordStep(this.feed, { kind: 'sink', sink: sink as Sink<unknown> }));
  }

  /** Writes a line to stdout for each record: a string as it is, anything else as JSON. */
  print(): SinkStep {
    return this.to(this.feed.recording.printSink());
  }

  #routed(partitioning: Partitioning): Stream<T> {
    const feed = routed(this.feed, partitioning);
    return new Stream(feed, feed.labels);
  }
}

/**
 * A stream that reaches every subtask of the next step. Connect another to it for broadcast state.
 *
 * @example
 * sales.connect(rates.broadcast()).process(converting);
 */
export class BroadcastStream<T> extends Stream<T> {
  /** Tells the type apart from that of other streams. */
  // oxlint-disable-next-line no-unused-private-class-members -- it only makes the type differ from Stream
  declare private readonly isBroadcast: true;
}

/**
 * A stream whose records are grouped by a key of type `K`, made by `keyBy`.
 *
 * @example
 * trades.keyBy((trade) => trade.userId).sum('amount');
 */
export class KeyedStream<K, T> extends Stream<T> {
  static {
    watchArguments(this);
  }

  /** Handles each record with state and timers of its key. */
  override process<Out = unknown, Then = unknown>(setUp: KeyedProcess<K, T, Out, Then>): Stream<Out> {
    return addProcess(this.feed, { keyed: true, inputs: 'one', setUp });
  }

  /** Lets one step handle the records of both streams, with the same keyed state and timers. */
  override connect<Broadcast>(
    other: BroadcastStream<Broadcast>,
  ): KeyedBroadcastConnectedStreams<K, T, Broadcast>;
  override connect<Second>(other: KeyedStream<K, Second>): KeyedConnectedStreams<K, T, Second>;
  override connect(other: unknown): unknown {
    if (other instanceof KeyedStream || other instanceof BroadcastStream)
      return connected(this.feed, other, true);
    throw new InputError(
      'connect() on a keyed stream takes another keyed stream or a broadcast. Call keyBy() or broadcast() on it first.',
    );
  }

  /** Emits, for each record, all records of its key so far reduced to one. `versioning` lets their type change. */
  reduce(reduce: (a: T, b: T) => T, versioning?: Versioning<T, K>): Stream<T> {
    return addStep(this.feed, runningReduce(reduce, versioning));
  }

  /** Emits, for each record, the sum so far of its key. Without an argument, the records are the numbers. */
  sum(amount?: Amount<T>): Stream<RunningSum<K>> {
    return addStep(this.feed, runningSum(amount));
  }

  /** Emits, for each record, the one of its key with the least amount so far. Of equals, the first. */
  minBy(amount?: Amount<T>): Stream<T> {
    return addStep(this.feed, runningExtreme('minBy', amount));
  }

  /** Emits, for each record, the one of its key with the greatest amount so far. Of equals, the first. */
  maxBy(amount?: Amount<T>): Stream<T> {
    return addStep(this.feed, runningExtreme('maxBy', amount));
  }

  window(assigner: WindowAssigner<T>): WindowedStream<K, T> {
    return new WindowedStream(opened(this.feed), assigner);
  }

  /** Pairs each record with those of the other stream that have its key and are near it in event time. */
  intervalJoin<Right>(right: KeyedStream<K, Right>): IntervalJoin<K, T, Right> {
    return new IntervalJoin(this.#pairedWith(right, 'intervalJoin()'));
  }

  /** Pairs each record with those of the other stream that have its key and are in its window. */
  join<Right>(right: KeyedStream<K, Right>): WindowJoin<K, T, Right> {
    return new WindowJoin(this.#pairedWith(right, 'join()'));
  }

  #pairedWith(other: unknown, what: string): OpenFeed {
    if (other instanceof KeyedStream) return opened(paired(this.feed, other.feed));
    throw new InputError(
      `${what} takes a keyed stream, not ${describeValue(other)}. Call keyBy() on it first.`,
    );
  }
}

/** @internal */
export function addStep<Out>(feed: Feed, operation: Operation): Stream<Out> {
  const step = recordStep(feed, operation);
  const inputs = [{ from: step.id, partitioning: { kind: 'forward' } }] as const;
  return new Stream({ recording: feed.recording, inputs }, step);
}

function opened(feed: Feed): OpenFeed {
  return { ...feed, addStep };
}

type SetUp = (context: never) => unknown;

function addProcess<Out>(
  feed: Feed,
  { keyed, inputs, setUp }: Pick<ProcessOperation, 'keyed' | 'inputs'> & { setUp: SetUp },
): Stream<Out> {
  return addStep(feed, {
    kind: 'process',
    keyed,
    inputs,
    setUp: synchronousSetUp(setUp, 'The argument of process()'),
  });
}

function connected(first: Feed, second: Stream<unknown>, keyed: boolean): unknown {
  const feed = paired(first, second.feed);
  const inputs = second instanceof BroadcastStream ? 'broadcast' : 'two';
  return {
    process(setUp: SetUp) {
      warnOfSurplusArguments('process()', arguments, 1);
      return addProcess(feed, { keyed, inputs, setUp });
    },
  };
}

function guarded<Result>(
  given: (...args: never[]) => Result,
  method: string,
): (...args: unknown[]) => Result {
  return synchronous(given, `The argument of ${method}`) as (...args: unknown[]) => Result;
}
