import { checkFunction, checkOptionNames, describeValue } from '../../../api/checks.js';
import type { KeyedBroadcastContext } from '../../../api/process/two-inputs.js';
import type { Metrics } from '../../../api/metrics.js';
import type { Timers } from '../../../api/process/process.js';
import type {
  AggregatingState,
  BroadcastState,
  Key,
  ListState,
  MapState,
  OperatorListState,
  ReducingState,
  StateAggregate,
  StateOptions,
  ValueState,
  Versioning,
} from '../../../api/process/state.js';
import type { ProcessOperation } from '../../../api/graph.js';
import { watchArguments } from '../../../api/surplus.js';
import { throwIfPromise, synchronous } from '../../../api/synchronous.js';
import { toUserKey } from '../../../graph/keys.js';
import type { StateDescriptor } from '../../../storage/snapshot/model.js';
import { InputError } from '../../../support/errors.js';
import type { KeyedBackend } from '../../state/backend.js';
import { EntryKeyTypes } from '../progress/entry-key-types.js';
import { checkedProcessHandlers, type Handlers } from './handlers.js';
import { KeyedList, listView } from './state/list.js';
import { mapView } from './state/map-view.js';
import { KeyedMap } from './state/map.js';
import { BroadcastEntries, OperatorElements } from './state/operator-state.js';
import { keyedSpec, operatorSpec, type StateSpec } from './state/options.js';
import { Scope } from './state/scope.js';
import { StepStates } from './state/step-states.js';
import { aggregatingView, KeyedValue, reducingView, valueView } from './state/values.js';
import { StepTimers, TIMER_STATES } from './step-timers.js';
import type { FunctionEnvironment } from './environment.js';

const KEYS_BETWEEN_TRIMS = 256;
const VISIT = 'The second argument of forEachKey()';

type UntypedAggregate = StateAggregate<unknown, unknown, unknown>;

/**
 * The context is what a process function sees, and holds the state that it declares. Each kind of step may
 * use only a part of it.
 */
export class FunctionContext implements KeyedBroadcastContext<unknown> {
  static {
    watchArguments(this);
  }

  readonly subtask: number;
  readonly parallelism: number;
  readonly metrics: Metrics;
  readonly signal: AbortSignal;
  currentTime = Number.NaN;
  watermark = -Infinity;

  readonly scope: Scope;
  readonly states = new StepStates();
  /** Only a keyed step has a backend and timers. */
  readonly keyed: { readonly backend: KeyedBackend; readonly timers: StepTimers } | undefined;
  readonly handlers: Handlers;
  readonly #clock: FunctionEnvironment['clock'];
  readonly #lateUse: FunctionEnvironment['lateUse'];
  readonly #code: FunctionEnvironment['code'];
  readonly #hasBroadcast: boolean;

  constructor(
    operation: ProcessOperation,
    { context, clock, keyedStates, code, lateUse }: FunctionEnvironment,
  ) {
    this.scope = new Scope(lateUse);
    this.#lateUse = lateUse;
    this.subtask = context.subtask;
    this.parallelism = context.parallelism;
    this.metrics = withGaugesInScope(this.scope, context.metrics);
    this.signal = context.signal;
    this.#clock = clock;
    this.#code = code;
    this.#hasBroadcast = operation.inputs === 'broadcast';
    const backend = operation.keyed ? keyedStates() : undefined;
    this.keyed = backend && { backend, timers: new StepTimers(backend, this.scope) };

    this.handlers = checkedProcessHandlers(operation.setUp(this), operation);
    this.states.seal();
    if (this.handlers.onTimer) this.keyed?.timers.allow();
  }

  get declared(): StateDescriptor[] {
    return [...this.states.descriptors, ...(this.handlers.onTimer ? TIMER_STATES : [])];
  }

  get key(): unknown {
    this.#requireKeyed('ctx.key');
    return toUserKey(this.scope.key);
  }

  get timers(): Timers {
    return this.#requireKeyed('A timer').timers.view;
  }

  get timestamp(): number | undefined {
    return Number.isNaN(this.currentTime) ? undefined : this.currentTime;
  }

  now(): number {
    return this.#clock.now();
  }

  valueState<T>(name: string, options?: StateOptions<T>): ValueState<T> {
    return this.#declareValue(keyedSpec(name, 'value', options), !options, valueView) as ValueState<T>;
  }

  reducingState<T>(name: string, reduce: (a: T, b: T) => T, options?: StateOptions<T>): ReducingState<T> {
    const spec = keyedSpec(name, 'reducing', options);
    const untyped = synchronous(reduce, `The second argument of reducingState("${name}")`) as (
      a: unknown,
      b: unknown,
    ) => unknown;
    return this.#declareValue(spec, false, (state) => reducingView(state, untyped)) as ReducingState<T>;
  }

  aggregatingState<In, Accumulator, Out>(
    name: string,
    aggregate: StateAggregate<In, Accumulator, Out>,
    options?: StateOptions<Accumulator>,
  ): AggregatingState<In, Out> {
    const spec = keyedSpec(name, 'aggregating', options);
    const untyped = checkedAggregate(aggregate as UntypedAggregate, `aggregatingState("${name}")`);
    return this.#declareValue(spec, false, (state) => aggregatingView(state, untyped)) as AggregatingState<
      In,
      Out
    >;
  }

  listState<T>(name: string, options?: StateOptions<T>): ListState<T> {
    return this.states.declare(keyedSpec(name, 'list', options), !options, (spec) => {
      const state = new KeyedList(spec, this.scope, this.#clock, this.#backendFor(spec).entryTable(name));
      return { state, view: listView(state) as ListState<T> };
    });
  }

  mapState<K extends Key, V>(name: string, options?: StateOptions<V>): MapState<K, V> {
    return this.states.declare(keyedSpec(name, 'map', options), !options, (spec) => {
      const state = new KeyedMap(spec, this.scope, this.#clock, this.#backendFor(spec).entryTable(name));
      const keyTypes = new EntryKeyTypes(name, this.#code);
      return { state, keyTypes, view: mapView(state, keyTypes) as MapState<K, V> };
    });
  }

  operatorListState<T>(name: string, options?: Versioning<T>): OperatorListState<T> {
    return this.#declareElements(operatorSpec(name, 'operator-list', options), !options);
  }

  unionListState<T>(name: string, options?: Versioning<T>): OperatorListState<T> {
    return this.#declareElements(operatorSpec(name, 'union', options), !options);
  }

  broadcastState<K extends Key, V>(name: string, options?: Versioning<V>): BroadcastState<K, V> {
    if (!this.#hasBroadcast) {
      throw new InputError(
        'Broadcast state needs a broadcast input, as in a.connect(b.broadcast()).process(…).',
      );
    }
    return this.states.declare(operatorSpec(name, 'broadcast', options), !options, (spec) => {
      const keyTypes = new EntryKeyTypes(name, this.#code);
      const state = new BroadcastEntries(spec, this.scope, keyTypes);
      return { state, keyTypes, view: state.view as BroadcastState<K, V> };
    });
  }

  forEachKey(view: unknown, visit: (key: unknown) => unknown): void {
    const { backend } = this.#requireKeyed('forEachKey()');
    const { scope } = this;
    if (!scope.isBroadcastSide || scope.hasKey) {
      throw new Error('forEachKey() can only be called in onBroadcast, and not inside another.');
    }
    const state = this.states.keyedStateOf(view);
    if (!state)
      throw new TypeError(`forEachKey() takes a keyed state of this step, not ${describeValue(view)}.`);
    checkFunction(visit, VISIT);

    try {
      // The keys are listed first, since a key that is cleared and written again could otherwise be visited
      // twice.
      for (const [index, key] of [...state.storedKeys()].entries()) {
        scope.enter(key);
        if (!state.spec.expiry || state.hasVisibleValue(key)) throwIfPromise(visit(toUserKey(key)), VISIT);
        // Each visit counts as a handler of its own, so no value is held from one to the next.
        if (index % KEYS_BETWEEN_TRIMS === 0) backend.trim();
      }
    } finally {
      scope.enter(undefined);
    }
  }

  #declareValue<View>(spec: StateSpec, hasNoOptions: boolean, viewOf: (state: KeyedValue) => View): View {
    return this.states.declare(spec, hasNoOptions, () => {
      const state = new KeyedValue(spec, this.scope, this.#clock, this.#backendFor(spec).table(spec.name));
      return { state, view: viewOf(state) };
    });
  }

  #declareElements<T>(spec: StateSpec, hasNoOptions: boolean): OperatorListState<T> {
    return this.states.declare(spec, hasNoOptions, () => {
      const state = new OperatorElements(spec);
      return { state, view: this.#withLateWriteWarning(state) as OperatorListState<T> };
    });
  }

  /**
   * Wraps a list to warn of writes outside a handler. Such a write is kept, since a job may refresh a list
   * from a timer of its own.
   */
  #withLateWriteWarning({ view, spec }: OperatorElements): OperatorListState<unknown> {
    const written = (): OperatorListState<unknown> => {
      if (!this.scope.isInCall) {
        this.#lateUse?.warn(
          `The state "${spec.name}" was changed after its handler had returned, so a checkpoint may miss the change.`,
        );
      }
      return view;
    };
    return {
      get: () => view.get(),
      add: (element) => written().add(element),
      set: (elements) => written().set(elements),
      clear: () => written().clear(),
      get size() {
        return view.size;
      },
    };
  }

  #backendFor({ name, kind }: StateSpec): KeyedBackend {
    return this.#requireKeyed(`The ${kind} state "${name}"`).backend;
  }

  #requireKeyed(what: string): NonNullable<FunctionContext['keyed']> {
    if (this.keyed) return this.keyed;
    throw new InputError(`${what} needs a keyed stream. Call keyBy() first.`);
  }
}

function checkedAggregate(aggregate: UntypedAggregate, what: string): UntypedAggregate {
  checkOptionNames(aggregate, ['create', 'add', 'result'], what);
  const { create, add, result } = aggregate;
  return {
    create: synchronous(create, `${what}: create`),
    add: synchronous(add, `${what}: add`),
    result: result === undefined ? undefined : synchronous(result, `${what}: result`),
  };
}

/**
 * Runs each gauge as if in a handler, so that one that reads keyed state only lacks a value and does not fail
 * the job.
 */
function withGaugesInScope(scope: Scope, metrics: Metrics): Metrics {
  const inCall = (read: () => number): number => {
    const wasInCall = scope.isInCall;
    scope.isInCall = true;
    try {
      return read();
    } finally {
      scope.isInCall = wasInCall;
    }
  };
  return {
    counter: (name) => metrics.counter(name),
    histogram: (name, buckets) => metrics.histogram(name, buckets),
    gauge(name, read) {
      checkFunction(read, 'The second argument of gauge()');
      metrics.gauge(name, () => inCall(read));
    },
  };
}
