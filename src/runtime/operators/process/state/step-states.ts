import { keyTypeOf } from '../../../../graph/keys.js';
import type { OperatorList, StateDescriptor } from '../../../../storage/snapshot/model.js';
import type { SavedEntryKeyTypes, SavedKeyTypes } from '../../../../storage/snapshot/progress.js';
import { InputError } from '../../../../support/errors.js';
import type { KeyedBackend } from '../../../state/backend.js';
import type { RestoredStep } from '../../operator.js';
import type { EntryKeyTypes } from '../../progress/entry-key-types.js';
import { KeyedState } from './keyed-state.js';
import { KeyedMap } from './map.js';
import { runInTurns } from './migration.js';
import { BroadcastEntries, OperatorState } from './operator-state.js';
import { descriptorOf, type StateSpec } from './options.js';

export interface Declared<View = unknown> {
  readonly state: KeyedState | OperatorState;
  /** The view is the object that the user's code holds. */
  readonly view: View;
  /** Only a map state or a broadcast state has key types. */
  readonly keyTypes?: EntryKeyTypes;
}

/** `StepStates` holds all states that one step has declared in one subtask. */
export class StepStates {
  readonly #declared = new Map<string, Declared>();
  #isSealed = false;

  get descriptors(): StateDescriptor[] {
    return this.#states.map(({ spec }) => descriptorOf(spec));
  }

  get keyedSpecs(): StateSpec[] {
    return this.#states.filter((state) => state instanceof KeyedState).map(({ spec }) => spec);
  }

  get entryKeyTypes(): SavedEntryKeyTypes {
    return [...this.#declared].flatMap(([state, { keyTypes }]) => {
      const saved = keyTypes?.saved;
      return saved ? [{ state, ...saved }] : [];
    });
  }

  /**
   * Declares a state. A second declaration with the same name and kind, and no options, returns the same
   * state.
   */
  declare<View>(spec: StateSpec, hasNoOptions: boolean, create: (spec: StateSpec) => Declared<View>): View {
    const earlier = this.#declared.get(spec.name);
    if (earlier?.state.spec.kind === spec.kind && hasNoOptions) return earlier.view as View;
    if (earlier) throw new InputError(`The state "${spec.name}" is declared twice. Give each its own name.`);
    // An upgrade compares the declared states with the saved ones before any record flows.
    if (this.#isSealed) {
      throw new InputError(
        `Declare the state "${spec.name}" in the outer function of process(), not in a handler.`,
      );
    }
    const declared = create(spec);
    this.#declared.set(spec.name, declared);
    return declared.view;
  }

  seal(): void {
    this.#isSealed = true;
  }

  keyedStateOf(view: unknown): KeyedState | undefined {
    const state = [...this.#declared.values()].find((declared) => declared.view === view)?.state;
    return state instanceof KeyedState ? state : undefined;
  }

  restoreOperatorStates(restored: RestoredStep | undefined): void {
    for (const state of this.#states) if (state instanceof OperatorState) state.restore(restored);
  }

  async upgradeKeyedStates(
    { states }: RestoredStep,
    backend: KeyedBackend,
    letOthersRun: () => Promise<void>,
  ): Promise<void> {
    for (const saved of states) {
      const state = this.#declared.get(saved.name)?.state;
      if (state instanceof KeyedState) await runInTurns(state.upgradeFrom(saved), backend, letOthersRun);
    }
  }

  /** Restores the key types. It must run after the migrations, which may have dropped every entry. */
  restoreEntryKeyTypes({ progress }: RestoredStep): void {
    for (const [name, { state, keyTypes }] of this.#declared) {
      if (!keyTypes || !(state instanceof KeyedState || state instanceof BroadcastEntries)) continue;
      const saved = progress.entryKeyTypes?.find((each) => each.state === name) ?? typesHeldBy(state);
      const [someKey] = state.storedKeys();
      if (saved) keyTypes.restore(saved, someKey !== undefined);
    }
  }

  snapshot(): OperatorList[] {
    return this.#states.flatMap((state) => (state instanceof OperatorState ? state.snapshot() : []));
  }

  close(): void {
    for (const state of this.#states) if (state instanceof KeyedMap) state.close();
  }

  get #states(): (KeyedState | OperatorState)[] {
    return Array.from(this.#declared.values(), ({ state }) => state);
  }
}

/**
 * Derives a broadcast state's key types if the snapshot lists none. Keyed state gets them from a sample of
 * all subtasks instead.
 */
function typesHeldBy(state: KeyedState | BroadcastEntries): SavedKeyTypes | undefined {
  if (state instanceof KeyedState) return undefined;
  return { types: [...new Set(Array.from(state.storedKeys(), keyTypeOf))], codeDigests: [] };
}
