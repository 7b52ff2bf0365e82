import { parseDuration, type Duration } from '../../config/duration.js';
import { InputError } from '../../support/errors.js';
import { describeValue } from '../checks.js';
import { checkedEvictor, countEvictor, type Evictor } from '../windows/evictors.js';
import { sideOutputName, type SideOutput } from '../side-output.js';
import {
  checkedTrigger,
  countTrigger,
  isPurging,
  purging,
  readersOfTrigger,
  type Trigger,
} from '../windows/triggers.js';
import { markUsed, addJobWarning, warnUnlessUsed } from '../warnings.js';
import { ALL_KEY, keepsRecords, type WindowFold, type WindowOperation } from '../windows/operations.js';
import { aggregateFold, processFold, reduceFold, sumFold } from '../windows/folds.js';
import { readersOf, readersOfAmount, type RecordReader } from '../job-functions.js';
import { USE_RESULT_ADVICE } from '../recorder.js';
import { repartition } from '../routing.js';
import type { Versioning } from '../process/state.js';
import type { FluentUpstream, Stream } from './stream.js';
import type { Aggregate, WindowProcess, WindowSum } from '../windows/functions.js';
import type { CountWindows, WindowAssigner } from '../windows/assigners.js';
import type { NotPromise } from '../synchronous.js';
import { watchArguments } from '../surplus.js';

type Settings = Omit<WindowOperation, 'kind' | 'fold'>;

const KINDS = ['tumbling', 'sliding', 'session', 'count', 'global'];

/**
 * The settings that windows take before the function that computes them. Each method returns new windows, and
 * leaves these unchanged.
 */
export class Windows<K, T> {
  static {
    watchArguments(this);
  }

  /** @internal */
  protected readonly upstream: FluentUpstream;
  readonly #settings: Settings;

  /** @internal */
  constructor(
    upstream: FluentUpstream,
    assigner: WindowAssigner<NoInfer<T>>,
    settings: Partial<Settings> = {},
  ) {
    if (!KINDS.includes(assigner?.kind)) {
      throw new InputError(`window() takes windows such as tumbling('5m'), not ${describeValue(assigner)}.`);
    }
    this.upstream = upstream;
    this.#settings = { input: 'keyed', latenessMs: 0, ...settings, assigner: assigner as WindowAssigner };
  }

  /**
   * Keeps each event-time window for this long after its end. A record that arrives in that time fires the
   * window again. The default is 0.
   *
   * @example
   * trades.keyBy((trade) => trade.user).window(tumbling('5m')).allowedLateness('1m').sum('amount');
   */
  allowedLateness(lateness: Duration): this {
    this.#checkCanBeLate('allowedLateness()');
    return this.#with('allowedLateness()', {
      latenessMs: parseDuration(lateness, 'The argument of allowedLateness()'),
    });
  }

  /**
   * Sends the records that are too late for all their windows to a side output, instead of dropping them. The
   * windows must be in event time.
   *
   * @example
   * const late = sideOutput<Trade>('late');
   * const totals = windows.lateOutput(late).sum('amount');
   * totals.sideOutput(late).print();
   */
  lateOutput(output: SideOutput<T>): this {
    this.#checkCanBeLate('lateOutput()');
    return this.#with('lateOutput()', { lateOutput: sideOutputName(output, 'lateOutput()') });
  }

  /**
   * Replaces the default trigger, which fires at the window's end and for each late record. Count windows
   * take no trigger.
   *
   * @example
   * windows.trigger(earlyTrigger('1m')).sum('amount');
   */
  trigger<State = undefined>(trigger: Trigger<T, State, K>): this {
    const checked = checkedTrigger(trigger, 'trigger()');
    this.#checkIsUnset('trigger');
    if (this.#settings.assigner.kind === 'session' && trigger.create && !trigger.merge) {
      throw new InputError('trigger(): sessions can merge, so a trigger with state needs merge(a, b).');
    }
    return this.#with('trigger()', {
      trigger: checked as Trigger,
      isPurging: isPurging(trigger),
      triggerReaders: readersOfTrigger(trigger),
    });
  }

  /**
   * Removes records at each firing. The window then stores its records, even for an aggregate. Count windows
   * take no evictor.
   *
   * @example
   * windows.evictor(countEvictor(10)).sum('amount');
   */
  evictor(evictor: Evictor<T, K>): this {
    const checked = checkedEvictor(evictor);
    this.#checkIsUnset('evictor');
    return this.#with('evictor()', { evictor: checked as Evictor });
  }

  /** @internal */
  protected operation(fold: WindowFold): WindowOperation {
    markUsed(this);
    const { assigner, trigger, evictor } = this.#settings;
    if (assigner.kind === 'session' && !fold.merge && !keepsRecords({ fold, evictor })) {
      throw new InputError('aggregate(): sessions can merge, so the aggregate needs merge(a, b).');
    }
    if (assigner.kind === 'global' && !trigger) {
      throw new InputError(
        "globalWindow() never fires by itself. Add .trigger(countTrigger(100)), or .trigger({ onEnd: () => 'fire' }) to fire when the input ends.",
      );
    }
    const settings = { ...this.#settings, ...(assigner.kind === 'count' && countWindowSettings(assigner)) };
    if (!settings.evictor || fold.name !== 'aggregate') return { kind: 'window', ...settings, fold };

    if (fold.versioning?.migrate) {
      addJobWarning(
        'aggregate(): version and migrate have no effect, since a window with an evictor or a sliding count stores its records and no accumulator. Remove them.',
      );
    }
    return { kind: 'window', ...settings, fold: { ...fold, versioning: undefined } };
  }

  #with(method: string, change: Partial<Settings>): this {
    const Kind = this.constructor as typeof Windows<K, T>;
    const changed = new Kind(this.upstream, this.#settings.assigner, { ...this.#settings, ...change });
    markUsed(this);
    warnUnlessUsed(
      changed,
      `${method} has no effect, since the windows that it returns are not used. ${USE_RESULT_ADVICE}`,
    );
    return changed as this;
  }

  #checkCanBeLate(what: string): void {
    const { assigner } = this.#settings;
    if ('time' in assigner && assigner.time === 'event') return;
    throw new InputError(`${what} is for windows that end in event time. No record is late for these.`);
  }

  #checkIsUnset(part: 'trigger' | 'evictor'): void {
    if (this.#settings.assigner.kind === 'count') {
      throw new InputError(
        `countWindow() takes no ${part}. Use globalWindow() with a trigger of your choice.`,
      );
    }
    if (this.#settings[part]) throw new InputError(`${part}() was called twice, and windows have only one.`);
  }
}

function countWindowSettings({ size, slide }: CountWindows): Partial<Settings> {
  if (size === slide) return { trigger: purging(countTrigger(size)) };
  return { trigger: countTrigger(slide), evictor: countEvictor(size) };
}

type NumberField<T> = { [Field in keyof T]: T[Field] extends number ? Field : never }[keyof T];

/**
 * Each key's records, grouped into windows. A window without records emits no result.
 *
 * @example
 * const windows: WindowedStream<string, Trade> = trades.keyBy((trade) => trade.user).window(tumbling('5m'));
 */
export class WindowedStream<K, T> extends Windows<K, T> {
  static {
    watchArguments(this);
  }

  /**
   * Folds the records as they arrive, and emits the aggregate's result at each firing.
   *
   * @example
   * windows.aggregate({ create: () => 0, add: (total, trade) => total + trade.amount });
   */
  aggregate<Accumulator, Out = Accumulator>(
    aggregate: Aggregate<K, T, Accumulator, NotPromise<Out>>,
  ): Stream<Out>;
  /**
   * Folds the records as they arrive. At each firing, `process` receives the aggregate's result and decides
   * what to emit.
   */
  aggregate<Accumulator, Result = Accumulator, Out = unknown, State = unknown, Then = unknown>(
    aggregate: Aggregate<K, T, Accumulator, NotPromise<Result>>,
    process: WindowProcess<K, NoInfer<Result>, Out, State, Then>,
  ): Stream<Out>;
  aggregate<Accumulator, Result, Out, State>(
    aggregate: Aggregate<K, T, Accumulator, Result>,
    process?: WindowProcess<K, Result, Out, State>,
  ): Stream<Out> {
    const fold = aggregateFold(aggregate, process as WindowProcess<K, unknown, unknown> | undefined);
    return this.#fold(fold, readersOf(aggregate.add, 1));
  }

  /**
   * Combines the records two at a time, and emits the result at each firing. `versioning` lets the records'
   * type change between two releases of a job.
   *
   * @example
   * windows.reduce((a, b) => (b.amount > a.amount ? b : a));
   */
  reduce(reduce: (a: T, b: T) => T, versioning?: Versioning<T, K>): Stream<T>;
  /**
   * Combines the records two at a time. At each firing, `process` receives the result and decides what to
   * emit.
   */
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
   * Adds up a field or a function's result. Without an argument, the records themselves must be numbers.
   *
   * @example
   * windows.sum('amount');
   */
  sum(amount?: NumberField<T> | ((record: T) => number)): Stream<WindowSum<K>> {
    return this.#fold(sumFold(amount), readersOfAmount(amount));
  }

  /**
   * Stores every record of a window, and passes them to the function at each firing. `aggregate` needs less
   * memory, so prefer it where it suffices. `versioning` lets the records' type change between two releases
   * of a job.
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

  #fold<Out>(fold: WindowFold, readers?: readonly RecordReader[]): Stream<Out> {
    return this.upstream.addStep(this.upstream, { ...this.operation(fold), readers });
  }
}

/** @internal */
export function windowsOverAll<T>(
  upstream: FluentUpstream,
  assigner: WindowAssigner<NoInfer<T>>,
): WindowedStream<undefined, T> {
  const onOneKey = repartition(upstream, { kind: 'key', keyOf: () => ALL_KEY, readers: [] });
  const settings = { parallelism: 1, ...onOneKey.settings };
  return new WindowedStream({ ...onOneKey, settings, addStep: upstream.addStep }, assigner, {
    input: 'all',
  });
}
