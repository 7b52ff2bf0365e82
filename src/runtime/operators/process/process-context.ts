import { checkFunction, checkOptionNames, describeValue } from '../../../api/checks.js';
import type { KeyedBroadcastContext } from '../../../api/process/two-inputs.js';
import type { Metrics } from '../../../api/metrics.js';
import type { Timers } from '../../../api/process.js';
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
} from '../../../api/state.js';
import type { ProcessOperation } from '../../../api/graph.js';
import { watchArguments } from '../../../api/surplus.js';
import { refusePromise, synchronous } from '../../../api/synchronous.js';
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
import type { Surroundings } from './surroundings.js';

const KEYS_BETWEEN_TRIMS = 256;
const VISIT = 'The second argument of forEachKey()';

type UntypedAggregate = StateAggregate<unknown, unknown, unknown>;

/** What a process function sees, and the state that it declares. Each kind of step may use a part of it. */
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
  /** Only a keyed step has these. */
  readonly keyed: { readonly backend: KeyedBackend; readonly timers: StepTimers } | undefined;
  readonly handlers: Handlers;
  readonly #clock: Surroundings['clock'];
  readonly #lateUse: Surroundings['lateUse'];
  readonly #code: Surroundings['code'];
  readonly #hasBroadcast: boolean;

  constructor(operation: ProcessOperation, { context, clock, keyedStates, code, lateUse }: Surroundings) {
    this.scope = new Scope(lateUse);
    this.#lateUse = lateUse;
    this.subtask = context.subtask;
    this.parallelism = context.parallelism;
    this.metrics = readingGaugesIn(this.scope, context.metrics);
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
    this.#needKeys('ctx.key');
    return toUserKey(this.scope.key);
  }

  get timers(): Timers {
    return this.#needKeys('A timer').timers.view;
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
    const { backend } = this.#needKeys('forEachKey()');
    const { scope } = this;
    if (!scope.isBroadcastSide || scope.hasKey) {
      throw new Error('forEachKey() can only be called in onBroadcast, and not inside another.');
    }
    const state = this.states.keyedStateBehind(view);
    if (!state)
      throw new TypeError(`forEachKey() takes a keyed state of this step, not ${describeValue(view)}.`);
    checkFunction(visit, VISIT);

    try {
      // Listed first, since a key that is cleared and written anew could otherwise come twice.
      for (const [index, key] of [...state.storedKeys()].entries()) {
        scope.enter(key);
        if (!state.spec.expiry || state.holdsSomething(key)) refusePromise(visit(toUserKey(key)), VISIT);
        // Each visit counts as a handler of its own, so no value is held from one to the next.
        if (index % KEYS_BETWEEN_TRIMS === 0) backend.trim();
      }
    } finally {
      scope.enter(undefined);
    }
  }

  #declareValue<View>(spec: StateSpec, isNameAlone: boolean, viewOf: (state: KeyedValue) => View): View {
    return this.states.declare(spec, isNameAlone, () => {
      const state = new KeyedValue(spec, this.scope, this.#clock, this.#backendFor(spec).table(spec.name));
      return { state, view: viewOf(state) };
    });
  }

  #declareElements<T>(spec: StateSpec, isNameAlone: boolean): OperatorListState<T> {
    return this.states.declare(spec, isNameAlone, () => {
      const state = new OperatorElements(spec);
      return { state, view: this.#warningOfLateWrites(state) as OperatorListState<T> };
    });
  }

  /** Such a write is kept, so it is no error: a job may refresh a list from a timer of its own. */
  #warningOfLateWrites({ view, spec }: OperatorElements): OperatorListState<unknown> {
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
    return this.#needKeys(`The ${kind} state "${name}"`).backend;
  }

  #needKeys(what: string): NonNullable<FunctionContext['keyed']> {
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

/** A gauge that reads keyed state has no value, which is no reason to fail the job. */
function readingGaugesIn(scope: Scope, metrics: Metrics): Metrics {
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
