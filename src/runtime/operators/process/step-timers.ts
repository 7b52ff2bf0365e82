import { describeValue } from '../../../api/checks.js';
import type { Timers } from '../../../api/process/process.js';
import type { StateDescriptor } from '../../../storage/snapshot/model.js';
import type { KeyedStates, TimerStore } from '../../state/backend.js';
import type { Scope } from './state/scope.js';

export const EVENT_TIMERS = '$event-timers';
export const PROCESSING_TIMERS = '$processing-timers';

export const TIMER_STATES: readonly StateDescriptor[] = [
  { name: EVENT_TIMERS, kind: 'timers' },
  { name: PROCESSING_TIMERS, kind: 'timers' },
];

/** `StepTimers` holds the timers of a keyed process step. */
export class StepTimers {
  readonly event: TimerStore;
  readonly processing: TimerStore;
  readonly view: Timers;
  readonly #scope: Scope;
  #hasHandler = false;

  constructor(states: KeyedStates, scope: Scope) {
    this.event = states.timers(EVENT_TIMERS);
    this.processing = states.timers(PROCESSING_TIMERS);
    this.#scope = scope;
    this.view = {
      atEventTime: (time) => this.event.add(this.#key(), this.#checked(time)),
      atProcessingTime: (time) => this.processing.add(this.#key(), this.#checked(time)),
      cancelEventTime: (time) => this.event.remove(this.#key(), this.#checked(time)),
      cancelProcessingTime: (time) => this.processing.remove(this.#key(), this.#checked(time)),
    };
  }

  /** Allows timers, once the step is known to have an `onTimer`. */
  allow(): void {
    this.#hasHandler = true;
  }

  #key(): Scope['key'] {
    if (!this.#scope.isBroadcastSide) return this.#scope.key;
    throw new Error('Timers cannot be set or cancelled in onBroadcast. Do that in onRecord or onTimer.');
  }

  #checked(time: number): number {
    if (!this.#hasHandler) throw new Error('A timer needs an onTimer beside onRecord.');
    if (typeof time === 'number' && !Number.isNaN(time)) return time;
    throw new TypeError(`A timer's time is ${describeValue(time)}. Give milliseconds since 1970.`);
  }
}
