// Value, reducing and aggregating states hold one value for each key.
import type { AggregatingState, StateAggregate, ValueState } from '../../../../api/process/state.js';
import type { StoredKey } from '../../../../graph/keys.js';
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

export function valueView(state: KeyedValue): ValueState<unknown> {
  return { get: () => state.get(), set: (value) => state.set(value), clear: () => state.set(undefined) };
}

export function reducingView(
  state: KeyedValue,
  reduce: (a: unknown, b: unknown) => unknown,
): AggregatingState<unknown, unknown> {
  return {
    get: () => state.get(),
    add(value) {
      const current = state.get();
      // The value is copied, since the function may attach it to the stored object.
      state.set(defined(state, current === undefined ? value : reduce(current, detach(value))));
    },
    clear: () => state.set(undefined),
  };
}

export function aggregatingView(
  state: KeyedValue,
  { create, add, result }: StateAggregate<unknown, unknown, unknown>,
): AggregatingState<unknown, unknown> {
  return {
    get() {
      const accumulator = state.get();
      return result && accumulator !== undefined ? result(accumulator) : accumulator;
    },
    add(value) {
      const current = state.get();
      state.set(defined(state, add(current === undefined ? detach(create()) : current, detach(value))));
    },
    clear: () => state.set(undefined),
  };
}

function defined({ spec }: KeyedValue, folded: unknown): unknown {
  if (folded !== undefined) return folded;
  throw new TypeError(
    `Adding to the state "${spec.name}" produced undefined. Its function must return the new value.`,
  );
}
