import { checkFunction, checkLabel, describeValue } from '../../api/checks.js';
import type {
  Key,
  KeyedProcess,
  ProcessContext,
  ProcessHandlers,
  Timers,
  ValueState,
} from '../../api/process.js';
import { InputError } from '../../support/errors.js';
import { TimerQueue } from '../state/timer-queue.js';
import { HeapValueState } from '../state/value-state.js';

/** What a process function sees, and the state that it declares. */
export class KeyedContext implements ProcessContext<Key> {
  currentKey: Key | undefined;
  currentTime = Number.NaN;
  watermark = -Infinity;

  readonly valueStates = new Map<string, HeapValueState<unknown>>();
  readonly eventTimers = new TimerQueue('$event-timers');
  readonly processingTimers = new TimerQueue('$processing-timers');
  readonly timers: Timers = {
    atEventTime: (time) => this.eventTimers.add(this.key, this.#timerTime(time)),
    atProcessingTime: (time) => this.processingTimers.add(this.key, this.#timerTime(time)),
    cancelEventTime: (time) => this.eventTimers.remove(this.key, this.#timerTime(time)),
    cancelProcessingTime: (time) => this.processingTimers.remove(this.key, this.#timerTime(time)),
  };

  readonly handlers: ProcessHandlers<unknown, unknown>;
  #isSetUp = false;

  constructor(setUp: KeyedProcess<unknown, unknown, unknown>) {
    this.handlers = setUp(this);
    this.#isSetUp = true;
    // oxlint-disable typescript/unbound-method -- looked at, not called
    checkFunction(this.handlers?.onRecord, 'The onRecord that a process function returns');
    if (this.handlers.onTimer !== undefined) checkFunction(this.handlers.onTimer, 'onTimer');
    // oxlint-enable typescript/unbound-method
  }

  get key(): Key {
    if (this.currentKey !== undefined) return this.currentKey;
    throw new Error('There is no key here. Use the key, state and timers inside onRecord or onTimer.');
  }

  get timestamp(): number | undefined {
    return Number.isNaN(this.currentTime) ? undefined : this.currentTime;
  }

  valueState<T>(name: string): ValueState<T> {
    return (this.valueStates.get(name) ?? this.#declare(name)) as HeapValueState<T>;
  }

  #declare(name: string): HeapValueState<unknown> {
    checkLabel(name, "A state's name");
    if (name.startsWith('$')) throw new InputError(`A state's name cannot start with $, as "${name}" does.`);
    // An upgrade compares the declared states with the saved ones before any record flows.
    if (this.#isSetUp) {
      throw new InputError(
        `Declare the state "${name}" in the outer function of process(), not in a handler.`,
      );
    }
    const state = new HeapValueState(name, this);
    this.valueStates.set(name, state);
    return state;
  }

  #timerTime(time: number): number {
    if (this.handlers.onTimer === undefined) throw new Error('A timer needs an onTimer beside onRecord.');
    if (typeof time === 'number' && !Number.isNaN(time)) return time;
    throw new TypeError(`A timer's time is ${describeValue(time)}. Give milliseconds since 1970.`);
  }
}
