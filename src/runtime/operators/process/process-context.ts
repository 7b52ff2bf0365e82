import { checkFunction, checkLabel, describeValue } from '../../../api/checks.js';
import type {
  KeyedProcess,
  ProcessContext,
  ProcessHandlers,
  Timers,
  ValueState,
} from '../../../api/process.js';
import { toUserKey, type StoredKey } from '../../../graph/keys.js';
import { InputError } from '../../../support/errors.js';
import type { StateDescriptor } from '../../../storage/snapshot/model.js';
import type { KeyedStates, TimerStore } from '../../state/backend.js';

/** What a process function sees, and the state that it declares. */
export class KeyedContext implements ProcessContext<unknown> {
  currentKey: StoredKey | undefined;
  currentTime = Number.NaN;
  watermark = -Infinity;

  readonly valueStates = new Map<string, ValueState<unknown>>();
  readonly eventTimers: TimerStore;
  readonly processingTimers: TimerStore;
  readonly #states: KeyedStates;
  readonly timers: Timers = {
    atEventTime: (time) => this.eventTimers.add(this.storedKey, this.#timerTime(time)),
    atProcessingTime: (time) => this.processingTimers.add(this.storedKey, this.#timerTime(time)),
    cancelEventTime: (time) => this.eventTimers.remove(this.storedKey, this.#timerTime(time)),
    cancelProcessingTime: (time) => this.processingTimers.remove(this.storedKey, this.#timerTime(time)),
  };

  readonly handlers: ProcessHandlers<unknown, unknown>;
  #isSetUp = false;

  constructor(setUp: KeyedProcess<unknown, unknown, unknown>, states: KeyedStates) {
    this.#states = states;
    this.eventTimers = states.timers('$event-timers');
    this.processingTimers = states.timers('$processing-timers');
    this.handlers = setUp(this);
    this.#isSetUp = true;
    // oxlint-disable typescript/unbound-method -- looked at, not called
    checkFunction(this.handlers?.onRecord, 'The onRecord that a process function returns');
    if (this.handlers.onTimer !== undefined) checkFunction(this.handlers.onTimer, 'onTimer');
    // oxlint-enable typescript/unbound-method
  }

  get declared(): StateDescriptor[] {
    const timers = this.handlers.onTimer ? ['$event-timers', '$processing-timers'] : [];
    return [
      ...Array.from(this.valueStates.keys(), (name) => ({ name, kind: 'value' })),
      ...timers.map((name) => ({ name, kind: 'timers' })),
    ];
  }

  get key(): unknown {
    return toUserKey(this.storedKey);
  }

  get storedKey(): StoredKey {
    if (this.currentKey !== undefined) return this.currentKey;
    throw new Error('There is no key here. Use the key, state and timers inside onRecord or onTimer.');
  }

  get timestamp(): number | undefined {
    return Number.isNaN(this.currentTime) ? undefined : this.currentTime;
  }

  valueState<T>(name: string): ValueState<T> {
    return (this.valueStates.get(name) ?? this.#declare(name)) as ValueState<T>;
  }

  #declare(name: string): ValueState<unknown> {
    checkLabel(name, "A state's name");
    if (name.startsWith('$')) throw new InputError(`A state's name cannot start with $, as "${name}" does.`);
    // An upgrade compares the declared states with the saved ones before any record flows.
    if (this.#isSetUp) {
      throw new InputError(
        `Declare the state "${name}" in the outer function of process(), not in a handler.`,
      );
    }
    const table = this.#states.table(name);
    const state: ValueState<unknown> = {
      get: () => table.get(this.storedKey),
      set: (value) => (value === undefined ? state.clear() : table.set(this.storedKey, value)),
      clear: () => table.delete(this.storedKey),
    };
    this.valueStates.set(name, state);
    return state;
  }

  #timerTime(time: number): number {
    if (this.handlers.onTimer === undefined) throw new Error('A timer needs an onTimer beside onRecord.');
    if (typeof time === 'number' && !Number.isNaN(time)) return time;
    throw new TypeError(`A timer's time is ${describeValue(time)}. Give milliseconds since 1970.`);
  }
}
