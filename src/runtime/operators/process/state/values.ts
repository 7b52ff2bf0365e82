// Value, reducing and aggregating states hold one value for each key.
import type { AggregatingState, StateAggregate, ValueState } from '../../../../api/process/state.js';
import type { StoredKey } from '../../../../graph/keys.js';
import { isCompiling } from '../../../../support/generated-code.js';
import { specialise } from '../../../../support/specialise.js';
import { compileValueView } from '../../../compile/keyed-loops.js';
import { detach } from '../../../values/copier.js';
import type { Table } from '../../../state/backend.js';
import { KeyedState, type CellChange, type StateClock } from './keyed-state.js';
import type { StateSpec } from './options.js';
import type { Scope } from './scope.js';

export class KeyedValue extends KeyedState {
  readonly #table: Table;
  /**
   * These fields record what `get` returned, and in which invocation. It is the stored object, so setting it
   * needs no copy.
   */
  #lastRead: unknown;
  #readIn = -1;

  constructor(spec: StateSpec, scope: Scope, clock: StateClock, table: Table) {
    super(spec, scope, clock);
    this.#table = table;
  }

  get(): unknown {
    const { key, invocation } = this.scope;
    let value = this.#table.get(key);
    if (this.spec.expiry) {
      const remaining = this.afterRead(value);
      if (remaining !== value) this.#put(key, remaining);
      value = this.readResult(value, remaining);
    }
    if (typeof value === 'object') {
      this.#lastRead = value;
      this.#readIn = invocation;
    }
    return value;
  }

  set(value: unknown): void {
    const { key, invocation } = this.scope;
    if (value === undefined) return this.#table.delete(key);
    const needsNoCopy =
      typeof value === 'number' || (value === this.#lastRead && invocation === this.#readIn);
    this.#table.set(key, this.cellOf(needsNoCopy ? value : this.copier.copy(value)));
  }

  /** Returns the view that the user's code holds. Call it once, since a compiled view tracks its own reads. */
  createView(): ValueState<unknown> {
    const { spec, scope, copier } = this;
    if (isCompiling() && !spec.expiry && !scope.isDryRun)
      return compileValueView(`The state ${spec.name}`, { scope, copier, table: this.#table });
    return { get: () => this.get(), set: (value) => this.set(value), clear: () => this.set(undefined) };
  }

  storedKeys(): Iterable<StoredKey> {
    return this.#table.keys();
  }

  hasVisibleValue(key: StoredKey): boolean {
    const cell = this.#table.get(key);
    return cell !== undefined && this.isVisible(cell);
  }

  protected rewrite(key: StoredKey, change: CellChange): Iterable<number> {
    const cell = this.#table.get(key);
    const changed = cell === undefined ? undefined : change(cell);
    if (changed !== cell) this.#put(key, changed);
    return [1];
  }

  #put(key: StoredKey, cell: unknown): void {
    if (cell === undefined) this.#table.delete(key);
    else this.#table.set(key, cell);
  }
}

type UntypedAggregate = StateAggregate<unknown, unknown, unknown>;

export function valueView(state: KeyedValue): ValueState<unknown> {
  return state.createView();
}

export function reducingView(
  state: KeyedValue,
  reduce: (a: unknown, b: unknown) => unknown,
): AggregatingState<unknown, unknown> {
  return specialise(reducing)(state.createView(), reduce, detach, (folded) => defined(state, folded));
}

export function aggregatingView(
  state: KeyedValue,
  aggregate: UntypedAggregate,
): AggregatingState<unknown, unknown> {
  return specialise(aggregating)(state.createView(), aggregate, detach, (folded) => defined(state, folded));
}

function reducing(
  state: ValueState<unknown>,
  reduce: (a: unknown, b: unknown) => unknown,
  copy: typeof detach,
  checked: (folded: unknown) => unknown,
): AggregatingState<unknown, unknown> {
  return {
    get: () => state.get(),
    add(value) {
      const current = state.get();
      // The value is copied, since the function may attach it to the stored object.
      state.set(checked(current === undefined ? value : reduce(current, copy(value))));
    },
    clear: () => state.clear(),
  };
}

function aggregating(
  state: ValueState<unknown>,
  { create, add, result }: UntypedAggregate,
  copy: typeof detach,
  checked: (folded: unknown) => unknown,
): AggregatingState<unknown, unknown> {
  return {
    get() {
      const accumulator = state.get();
      return result && accumulator !== undefined ? result(accumulator) : accumulator;
    },
    add(value) {
      const current = state.get();
      state.set(checked(add(current === undefined ? copy(create()) : current, copy(value))));
    },
    clear: () => state.clear(),
  };
}

function defined({ spec }: KeyedValue, folded: unknown): unknown {
  if (folded !== undefined) return folded;
  throw new TypeError(
    `Adding to the state "${spec.name}" produced undefined. Its function must return the new value.`,
  );
}
