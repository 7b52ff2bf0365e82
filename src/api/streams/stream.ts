// The fluent classes record steps in the job graph. A stream returns windows and joins, and those return
// streams, so they import one another. Only this file imports the others' values, and they import only its
// types.

import type { StepSettings, Operation, Partitioning, ProcessOperation } from '../graph.js';
import { InputError } from '../../support/errors.js';
import {
  mapAsyncOperation,
  processAsyncOperation,
  type AsyncCall,
  type AsyncOptions,
  type AsyncProcess,
  type MapAsyncOptions,
} from '../process/async.js';
import { callSite } from '../call-site.js';
import { checkSink } from '../check-sink.js';
import { describeValue } from '../checks.js';
import { checkCommitter } from '../committer.js';
import type {
  BroadcastConnectedStreams,
  ConnectedStreams,
  KeyedBroadcastConnectedStreams,
  KeyedConnectedStreams,
} from './connected-streams.js';
import { IntervalJoin } from './interval-join.js';
import { fallbacksOf, fieldsReadBy } from '../key-fields.js';
import { addLoop } from '../loop.js';
import type { KeyedProcess, Process } from '../process/process.js';
import { guarded, readersOf, readersOfAmount } from '../job-functions.js';
import { inheritSettings, ConfigurableStep, recordStep, type Upstream } from '../recorder.js';
import { twoInputs, repartition, sideOutputOf } from '../routing.js';
import {
  runningExtreme,
  runningReduce,
  runningSum,
  type Amount,
  type RunningSum,
} from '../process/running-aggregates.js';
import { sideOutputName, type SideOutput } from '../side-output.js';
import type { Key, Versioning } from '../process/state.js';
import type { Sink } from '../sink.js';
import { warnOfSurplusArguments, watchArguments } from '../surplus.js';
import { synchronousSetUp, type NotPromise } from '../synchronous.js';
import { watermarksOperation, type WatermarkOptions } from '../watermarks.js';
import { WindowJoin } from './window-join.js';
import { WindowedStream, windowsOverAll } from './windowed-stream.js';
import type { WindowAssigner } from '../windows/assigners.js';

/**
 * The sink at the end of a stream. It takes the settings of any step, such as `uid` and `parallelism`.
 *
 * @example
 * orders.to(table).uid('orders-table').parallelism(1);
 */
export type SinkStep = ConfigurableStep;

/**
 * The body of a loop. It returns two streams: `feedback` enters the loop again, and `output` leaves it.
 *
 * @example
 * const halve: LoopBody<number, number> = (numbers) => ({
 *   feedback: numbers.filter((n) => n % 2 === 0).map((n) => n / 2),
 *   output: numbers.filter((n) => n % 2 === 1),
 * });
 */
export type LoopBody<T, Out> = (records: Stream<T>) => { feedback: Stream<T>; output: Stream<Out> };

/**
 * A stream of records of type `T`. Any number of steps can read it. The functions that its methods take must
 * be synchronous, except for the calls of `mapAsync` and `processAsync`.
 *
 * @example
 * lines.flatMap((line) => line.split(' ')).print();
 */
export class Stream<T> extends ConfigurableStep {
  static {
    watchArguments(this, { mapAsync: 2, processAsync: 2, union: Infinity });
  }

  /** @internal */
  readonly upstream: Upstream;

  /** @internal */
  constructor(upstream: Upstream, settings: StepSettings) {
    super(settings);
    this.upstream = upstream;
  }

  /** Replaces each record with the function's result. */
  map<Out>(map: (record: T) => NotPromise<Out>): Stream<Out> {
    return addStep(this.upstream, { kind: 'map', map: guarded(map, 'map()'), readers: readersOf(map) });
  }

  /** Keeps the records for which the type guard returns true, and narrows their type. */
  filter<Kept extends T>(keep: (record: T) => record is Kept): Stream<Kept>;
  /** Keeps the records for which the function returns a truthy value. */
  filter<Result>(keep: (record: T) => NotPromise<Result>): Stream<T>;
  filter(keep: (record: T) => unknown): Stream<T> {
    return addStep(this.upstream, {
      kind: 'filter',
      keep: guarded(keep, 'filter()'),
      readers: readersOf(keep),
    });
  }

  /**
   * Replaces each record with any number of records. The iterable is read only as fast as the job can process
   * its records, so a generator may be long.
   */
  flatMap<Out>(expand: (record: T) => Iterable<NotPromise<Out>>): Stream<Out> {
    return addStep(this.upstream, {
      kind: 'flatMap',
      expand: guarded(expand, 'flatMap()'),
      readers: readersOf(expand),
    });
  }

  /**
   * Replaces each record with the result of an async call. By default, each subtask has up to 100 calls in
   * progress, and results keep the order of their records.
   */
  mapAsync<Out, Fallback = never>(
    call: (record: T, call: AsyncCall) => PromiseLike<Out> | Out,
    options: MapAsyncOptions<T, Out, NotPromise<Fallback>> = {},
  ): Stream<Out | Fallback> {
    return addStep(this.upstream, mapAsyncOperation(call, options));
  }

  /**
   * Works like `mapAsync`, but with any number of results for a record, `open` and `close` hooks, and
   * metrics.
   */
  processAsync<Out>(setUp: AsyncProcess<T, Out>, options: AsyncOptions<readonly Out[]> = {}): Stream<Out> {
    return addStep(this.upstream, processAsyncOperation(setUp, options));
  }

  /**
   * Handles each record with hooks, side outputs and operator state. Call `keyBy` first for keyed state and
   * timers.
   */
  process<Out = unknown, Then = unknown>(setUp: Process<T, Out, Then>): Stream<Out> {
    return addProcess(this.upstream, { keyed: false, inputs: 'one', setUp });
  }

  /** Connects this stream to a broadcast, so that one step can handle both with broadcast state. */
  connect<Broadcast>(other: BroadcastStream<Broadcast>): BroadcastConnectedStreams<T, Broadcast>;
  /** Connects two streams, which may have different types, so that one step can handle both. */
  connect<Second>(other: Stream<Second>): ConnectedStreams<T, Second>;
  connect(other: unknown): unknown {
    if (other instanceof Stream) return connectStreams(this.upstream, other, false);
    throw new InputError(`connect() takes a stream, not ${describeValue(other)}.`);
  }

  /**
   * Assigns each record its event time, and emits watermarks that tell later steps how far that time has
   * advanced.
   */
  withWatermarks(options: WatermarkOptions<T>): Stream<T> {
    return addStep(this.upstream, watermarksOperation(options));
  }

  /**
   * Sends all records of a key to the same subtask, which keeps that key's state. The function must always
   * return the same key for the same record.
   */
  keyBy<const K extends Key>(keyOf: (record: T) => K): KeyedStream<K, T> {
    const upstream = repartition(this.upstream, {
      kind: 'key',
      keyOf: guarded(keyOf, 'keyBy()'),
      readers: readersOf(keyOf),
      fields: fieldsReadBy(keyOf),
      fallbacks: fallbacksOf(keyOf),
      origin: callSite(),
    });
    return new KeyedStream(upstream, upstream.settings);
  }

  /** Sends the records round-robin to all subtasks of the next step. */
  rebalance(): Stream<T> {
    return this.#repartition({ kind: 'rebalance' });
  }

  /** Works like `rebalance`, but each subtask sends only to its neighbours, which takes fewer connections. */
  rescale(): Stream<T> {
    return this.#repartition({ kind: 'rescale' });
  }

  /** Sends every record to every subtask of the next step. */
  broadcast(): BroadcastStream<T> {
    const upstream = repartition(this.upstream, { kind: 'broadcast' });
    return new BroadcastStream(upstream, upstream.settings);
  }

  /** Sends every record to the first subtask of the next step. */
  global(): Stream<T> {
    return this.#repartition({ kind: 'global' });
  }

  /**
   * Sends each record to the subtask of the next step whose index the function returns, from 0 to
   * `parallelism - 1`.
   */
  partition(subtaskOf: (record: T, parallelism: number) => number): Stream<T> {
    return this.#repartition({
      kind: 'custom',
      subtaskOf: guarded(subtaskOf, 'partition()'),
      readers: readersOf(subtaskOf),
      origin: callSite(),
    });
  }

  /**
   * Returns the stream of one side output. Call it directly on the stream of the source, process function,
   * window or join that emits to that side output.
   */
  sideOutput<Side>(output: SideOutput<Side>): Stream<Side> {
    const upstream = sideOutputOf(this.upstream, sideOutputName(output, 'sideOutput()'));
    return new Stream(upstream, upstream.settings);
  }

  /** Returns the records of all the streams. Records of different streams are in no particular order. */
  union<Other = T>(...others: Stream<Other>[]): Stream<T | Other> {
    const inputs = [this, ...(others as unknown as Stream<T>[])].flatMap((stream) => {
      if (stream instanceof Stream) return stream.upstream.inputs;
      throw new InputError(`union() takes streams, not ${describeValue(stream)}.`);
    });
    const settings = inheritSettings(this.upstream.settings);
    return new Stream({ recording: this.upstream.recording, inputs, settings }, settings);
  }

  /** Groups all records into windows, regardless of their key. One subtask computes the windows. */
  windowAll(assigner: WindowAssigner<T>): WindowedStream<undefined, T> {
    return windowsOverAll(withAddStep(this.upstream), assigner);
  }

  /**
   * Adds a loop. `body` receives this stream's records and its own feedback, and the result is the body's
   * output. Loops cannot be nested.
   */
  iterate<Out>(body: LoopBody<T, Out>): Stream<Out> {
    return addLoop(this.upstream, body, addStep<T>);
  }

  /** Writes the records to a sink. */
  to<Pending>(sink: Sink<T, Pending>): SinkStep {
    checkSink(sink as Sink<unknown>);
    checkCommitter(sink);
    return new ConfigurableStep(recordStep(this.upstream, { kind: 'sink', sink: sink as Sink<unknown> }));
  }

  /** Writes one line to standard output for each record: a string as it is, and anything else as JSON. */
  print(): SinkStep {
    return this.to(this.upstream.recording.printSink());
  }

  #repartition(partitioning: Partitioning): Stream<T> {
    const upstream = repartition(this.upstream, partitioning);
    return new Stream(upstream, upstream.settings);
  }
}

/**
 * A stream that reaches every subtask of the next step. Connect another stream to it to use broadcast state.
 *
 * @example
 * sales.connect(rates.broadcast()).process(converting);
 */
export class BroadcastStream<T> extends Stream<T> {
  /** This member only distinguishes the type from `Stream`. */
  // oxlint-disable-next-line no-unused-private-class-members -- it only makes the type differ from Stream
  declare private readonly isBroadcast: true;
}

/**
 * A stream whose records are grouped by a key of type `K`, as `keyBy` returns it.
 *
 * @example
 * trades.keyBy((trade) => trade.userId).sum('amount');
 */
export class KeyedStream<K, T> extends Stream<T> {
  static {
    watchArguments(this);
  }

  /** Handles each record with the state and timers of its key. */
  override process<Out = unknown, Then = unknown>(setUp: KeyedProcess<K, T, Out, Then>): Stream<Out> {
    return addProcess(this.upstream, { keyed: true, inputs: 'one', setUp });
  }

  /**
   * Connects this stream to a broadcast, so that one step can handle both with broadcast state and keyed
   * state.
   */
  override connect<Broadcast>(
    other: BroadcastStream<Broadcast>,
  ): KeyedBroadcastConnectedStreams<K, T, Broadcast>;
  /** Connects two keyed streams, so that one step can handle both with the same keyed state and timers. */
  override connect<Second>(other: KeyedStream<K, Second>): KeyedConnectedStreams<K, T, Second>;
  override connect(other: unknown): unknown {
    if (other instanceof KeyedStream || other instanceof BroadcastStream)
      return connectStreams(this.upstream, other, true);
    throw new InputError(
      'connect() on a keyed stream takes another keyed stream or a broadcast. Call keyBy() or broadcast() on it first.',
    );
  }

  /**
   * Emits, for each record, all records of its key so far reduced to one. `versioning` lets the type of the
   * stored value change between two releases of the job.
   */
  reduce(reduce: (a: T, b: T) => T, versioning?: Versioning<T, K>): Stream<T> {
    return addStep(this.upstream, runningReduce(reduce, versioning));
  }

  /**
   * Emits, for each record, its key's sum so far. `amount` is a field or a function. Without it, the records
   * themselves must be numbers.
   */
  sum(amount?: Amount<T>): Stream<RunningSum<K>> {
    return addStep(this.upstream, { ...runningSum(amount), readers: readersOfAmount(amount) });
  }

  /** Emits, for each record, its key's record with the smallest amount so far. The first one wins a tie. */
  minBy(amount?: Amount<T>): Stream<T> {
    return addStep(this.upstream, runningExtreme('minBy', amount));
  }

  /** Emits, for each record, its key's record with the greatest amount so far. The first one wins a tie. */
  maxBy(amount?: Amount<T>): Stream<T> {
    return addStep(this.upstream, runningExtreme('maxBy', amount));
  }

  /** Groups each key's records into windows, such as `tumbling('5m')`. */
  window(assigner: WindowAssigner<T>): WindowedStream<K, T> {
    return new WindowedStream(withAddStep(this.upstream), assigner);
  }

  /**
   * Pairs each record with the records of the other stream that have the same key and are close in event
   * time.
   */
  intervalJoin<Right>(right: KeyedStream<K, Right>): IntervalJoin<K, T, Right> {
    return new IntervalJoin(this.#joinInputs(right, 'intervalJoin()'));
  }

  /**
   * Pairs each record with the records of the other stream that have the same key and are in the same window.
   */
  join<Right>(right: KeyedStream<K, Right>): WindowJoin<K, T, Right> {
    return new WindowJoin(this.#joinInputs(right, 'join()'));
  }

  #joinInputs(other: unknown, what: string): FluentUpstream {
    if (other instanceof KeyedStream) return withAddStep(twoInputs(this.upstream, other.upstream));
    throw new InputError(
      `${what} takes a keyed stream, not ${describeValue(other)}. Call keyBy() on it first.`,
    );
  }
}

/** @internal */
export function addStep<Out>(upstream: Upstream, operation: Operation): Stream<Out> {
  const step = recordStep(upstream, operation);
  const inputs = [{ from: step.id, partitioning: { kind: 'forward' } }] as const;
  return new Stream({ recording: upstream.recording, inputs }, step);
}

/** The windows and joins add their step through this, so that they import only the type of `Stream`. @internal */
export interface FluentUpstream extends Upstream {
  readonly addStep: <Out>(upstream: Upstream, operation: Operation) => Stream<Out>;
}

function withAddStep(upstream: Upstream): FluentUpstream {
  return { ...upstream, addStep };
}

type SetUp = (context: never) => unknown;

function addProcess<Out>(
  upstream: Upstream,
  { keyed, inputs, setUp }: Pick<ProcessOperation, 'keyed' | 'inputs'> & { setUp: SetUp },
): Stream<Out> {
  const checked = synchronousSetUp(setUp, 'The argument of process()');
  return addStep(upstream, { kind: 'process', keyed, inputs, setUp: checked, givenSetUp: setUp });
}

function connectStreams(first: Upstream, second: Stream<unknown>, keyed: boolean): unknown {
  const upstream = twoInputs(first, second.upstream);
  const inputs = second instanceof BroadcastStream ? 'broadcast' : 'two';
  return {
    process(setUp: SetUp) {
      warnOfSurplusArguments('process()', arguments, 1);
      return addProcess(upstream, { keyed, inputs, setUp });
    },
  };
}
