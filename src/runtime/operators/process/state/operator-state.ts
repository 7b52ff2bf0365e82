// Operator state belongs to a subtask. It lives in memory, and is saved inside a checkpoint's metadata.
import type { BroadcastState, Key, OperatorListState } from '../../../../api/process/state.js';
import { toUserKey, type StoredKey } from '../../../../graph/keys.js';
import type { OperatorList, StateDescriptor } from '../../../../storage/snapshot/model.js';
import type { EntryRange } from '../../../state/backend.js';
import { EntryRows } from '../../../state/entry-rows.js';
import { invalidStateValue } from '../../../state/invalid-value.js';
import { toEncodedValue } from '../../../values/codec.js';
import { Inspector } from '../../../values/inspector.js';
import type { RestoredStep } from '../../operator.js';
import type { EntryKeyTypes } from '../../progress/entry-key-types.js';
import type { Entry } from './collections.js';
import { StateCopier } from './state-copier.js';
import { listView } from './list.js';
import { mapView, type StoredMap } from './map-view.js';
import { migrationOf, type Migration } from './migration.js';
import type { StateSpec } from './options.js';
import type { Scope } from './scope.js';

const MEBIBYTES_MAX = 16;
export const OPERATOR_STATE_BYTES_MAX = MEBIBYTES_MAX * 1024 * 1024;

export function operatorListPart(state: string, items: readonly unknown[]): OperatorList[] {
  return items.length === 0
    ? []
    : [{ type: 'operator-list', files: [], state, items: toEncodedValue(items) }];
}

export abstract class OperatorState {
  readonly spec: StateSpec;
  protected readonly copier: StateCopier;
  #isRestored = false;
  #bytesUntilCheck = OPERATOR_STATE_BYTES_MAX;

  constructor(spec: StateSpec) {
    this.spec = spec;
    this.copier = new StateCopier(spec.name);
  }

  restore(restored: RestoredStep | undefined): void {
    const { name } = this.spec;
    const saved: StateDescriptor | undefined = restored?.states.find((state) => state.name === name);
    const migrate = saved && migrationOf(this.spec, saved);
    this.load(restored?.lists.get(name) ?? [], migrate ?? ((value) => value));
    this.#isRestored = true;
  }

  snapshot(): OperatorList[] {
    this.#checkSize();
    return operatorListPart(this.spec.name, this.items());
  }

  /** Returns the items that a snapshot saves and a restore redistributes. */
  protected abstract items(): readonly unknown[];
  protected abstract values(): Iterable<unknown>;
  protected abstract load(items: readonly unknown[], migrate: Migration): void;

  protected checkRestored(): void {
    if (this.#isRestored) return;
    throw new Error(`The state "${this.spec.name}" is not restored yet. Use it in open() or in a handler.`);
  }

  /**
   * Checks the state's total size at intervals, so that the limit also applies to a job without checkpoints.
   */
  protected onAdded(bytes: number): void {
    this.#bytesUntilCheck -= bytes;
    if (this.#bytesUntilCheck < 0) this.#checkSize();
  }

  #checkSize(): void {
    const inspector = new Inspector();
    for (const value of this.values())
      if (!inspector.accepts(value)) throw invalidStateValue(value, this.spec.name);
    if (inspector.bytes > OPERATOR_STATE_BYTES_MAX) {
      throw new RangeError(
        `The state "${this.spec.name}" holds more than ${MEBIBYTES_MAX} MiB in one subtask, which is the ` +
          'limit of operator and broadcast state. Keep less in it, or use keyed state.',
      );
    }
    this.#bytesUntilCheck = OPERATOR_STATE_BYTES_MAX;
  }
}

export class OperatorElements extends OperatorState {
  #elements: unknown[] = [];

  readonly view: OperatorListState<unknown> = withSize(listView(this), () => this.#restoredElements().length);

  get(): unknown[] {
    return [...this.#restoredElements()];
  }

  add(element: unknown): void {
    this.#restoredElements().push(this.copier.copyElement(element));
    this.onAdded(this.copier.bytes);
  }

  set(elements: Iterable<unknown>): void {
    this.checkRestored();
    this.#elements = this.copier.copyElements(elements);
  }

  clear(): void {
    this.set([]);
  }

  protected items(): readonly unknown[] {
    return this.#elements;
  }

  protected values(): Iterable<unknown> {
    return this.#elements;
  }

  protected load(items: readonly unknown[], migrate: Migration): void {
    this.#elements = items.map((item) => migrate(item)).filter((element) => element !== undefined);
  }

  #restoredElements(): unknown[] {
    this.checkRestored();
    return this.#elements;
  }
}

export class BroadcastEntries extends OperatorState implements StoredMap {
  readonly #entries = new Map<StoredKey, unknown>();
  readonly #scope: Scope;
  /** The sorted keys are maintained from the first range read on. */
  #sortedKeys: EntryRows | undefined;

  readonly view: BroadcastState<Key, unknown>;

  constructor(spec: StateSpec, scope: Scope, keyTypes: EntryKeyTypes) {
    super(spec);
    this.#scope = scope;
    this.view = withSize(mapView(this, keyTypes), () => this.#readable().size);
  }

  get(key: StoredKey): unknown {
    return this.#readable().get(key);
  }

  isStored(key: StoredKey): boolean {
    return this.#readable().has(key);
  }

  storedKeys(): Iterable<StoredKey> {
    return this.#readable().keys();
  }

  set(key: StoredKey, value: unknown): void {
    const entries = this.#writable();
    const before = entries.get(key);
    if (value === before) return;
    if (value === undefined) {
      entries.delete(key);
      return this.#sortedKeys?.delete(key);
    }
    entries.set(key, this.copier.copy(value));
    if (before === undefined) this.#sortedKeys?.add(key, 0);
    this.onAdded(this.copier.bytes + (typeof key === 'string' ? key.length : 0));
  }

  range(range: EntryRange): Entry[] {
    const entries = this.#readable();
    if (!this.#sortedKeys) {
      this.#sortedKeys = new EntryRows();
      for (const key of entries.keys()) this.#sortedKeys.add(key, 0);
    }
    return this.#sortedKeys.select(range, (key) => [key, entries.get(key)]);
  }

  list<T>(itemOf: (entry: Entry) => T): T[] {
    return Array.from(this.#readable(), itemOf);
  }

  isEmpty(): boolean {
    return this.#readable().size === 0;
  }

  clear(): void {
    this.#writable().clear();
    this.#sortedKeys = undefined;
  }

  protected items(): readonly unknown[] {
    return [...this.#entries];
  }

  protected *values(): Iterable<unknown> {
    yield* this.#entries.keys();
    yield* this.#entries.values();
  }

  protected load(items: readonly unknown[], migrate: Migration): void {
    for (const [key, saved] of items as [StoredKey, unknown][]) {
      const value = migrate(saved, toUserKey(key));
      if (value !== undefined) this.#entries.set(key, value);
    }
  }

  #readable(): Map<StoredKey, unknown> {
    this.checkRestored();
    return this.#entries;
  }

  #writable(): Map<StoredKey, unknown> {
    if (this.#scope.isBroadcastSide) return this.#entries;
    throw new Error(
      `The broadcast state "${this.spec.name}" can only be changed in onBroadcast, which every subtask runs alike.`,
    );
  }
}

function withSize<View extends object>(view: View, sizeOf: () => number): View & { readonly size: number } {
  return Object.defineProperty(view, 'size', { get: sizeOf }) as View & { readonly size: number };
}
