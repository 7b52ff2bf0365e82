// The kinds of keyed state that hold one value for each key.
import type { AggregatingState, StateAggregate, ValueState } from '../../../../api/state.js';
import type { StoredKey } from '../../../../graph/keys.js';
import { detach } from '../../../values/copier.js';
import type { Table } from '../../../state/backend.js';
import { KeyedState, type CellChange, type StateClock } from './keyed-state.js';
import type { StateSpec } from './options.js';
import type { Scope } from './scope.js';

export class KeyedValue extends KeyedState {
  readonly #table: Table;
  /** What `get` gave, and in which turn. It is the state itself, so setting it needs no copy. */
  #given: unknown;
  #givenIn = -1;

  constructor(spec: StateSpec, scope: Scope, clock: StateClock, table: Table) {
    super(spec, scope, clock);
    this.#table = table;
  }

  get(): unknown {
    const { key, turn } = this.scope;
    let value = this.#table.get(key);
    if (this.spec.expiry) {
      const left = this.afterRead(value);
      if (left !== value) this.#put(key, left);
      value = this.shown(value, left);
    }
    if (typeof value === 'object') {
      this.#given = value;
      this.#givenIn = turn;
    }
    return value;
  }

  set(value: unknown): void {
    const { key, turn } = this.scope;
    if (value === undefined) return this.#table.delete(key);
    const needsNoCopy = typeof value === 'number' || (value === this.#given && turn === this.#givenIn);
    this.#table.set(key, this.cellOf(needsNoCopy ? value : this.intake.copy(value)));
  }

  storedKeys(): Iterable<StoredKey> {
    return this.#table.keys();
  }

  holdsSomething(key: StoredKey): boolean {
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
      const held = state.get();
      // The function may build the value into the object that it already holds.
      state.set(defined(state, held === undefined ? value : reduce(held, detach(value))));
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
      const held = state.get();
      state.set(defined(state, add(held === undefined ? detach(create()) : held, detach(value))));
    },
    clear: () => state.set(undefined),
  };
}

function defined({ spec }: KeyedValue, folded: unknown): unknown {
  if (folded !== undefined) return folded;
  throw new TypeError(
    `Adding to the state "${spec.name}" gave undefined. Its function must return the new value.`,
  );
}
