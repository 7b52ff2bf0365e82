import { describeValue } from '../../../api/checks.js';
import type { TimeDomain, Timers } from '../../../api/process/process.js';
import type { Trigger, TriggerContext } from '../../../api/windows/triggers.js';
import type { StoredKey } from '../../../graph/keys.js';
import { detach } from '../../values/copier.js';
import type { KeyedStates } from '../../state/backend.js';
import { PaneTimers } from './pane-timers.js';
import type { Pane } from './panes.js';

interface PaneContextOptions {
  readonly trigger: Trigger;
  readonly domain: TimeDomain;
  readonly states: KeyedStates;
  readonly now: () => number;
  readonly userKey: (key: StoredKey) => unknown;
}

/** The context is what a trigger sees. One object serves all panes in turn. */
export class PaneContext implements TriggerContext {
  watermark = -Infinity;
  /** The event time is NaN if the current record or timer has none. */
  eventTime = Number.NaN;
  readonly domain: TimeDomain;
  readonly now: () => number;
  readonly eventTimers: PaneTimers;
  readonly processingTimers: PaneTimers;
  readonly timers: Timers = {
    atEventTime: (time) => this.eventTimers.set(this.#key, this.#pane(), this.#timerTime(time)),
    atProcessingTime: (time) => this.processingTimers.set(this.#key, this.#pane(), this.#timerTime(time)),
    cancelEventTime: (time) => this.eventTimers.cancel(this.#key, this.#pane(), this.#timerTime(time)),
    cancelProcessingTime: (time) =>
      this.processingTimers.cancel(this.#key, this.#pane(), this.#timerTime(time)),
  };

  readonly #trigger: Trigger;
  readonly #userKey: PaneContextOptions['userKey'];
  #key: StoredKey = 0;
  #current: Pane | undefined;

  constructor({ trigger, domain, states, now, userKey }: PaneContextOptions) {
    this.#trigger = trigger;
    this.#userKey = userKey;
    this.domain = domain;
    this.now = now;
    this.eventTimers = new PaneTimers('event', states);
    this.processingTimers = new PaneTimers('processing', states);
  }

  enter(key: StoredKey, pane: Pane): this {
    this.#key = key;
    this.#current = pane;
    return this;
  }

  /** Clears the pane, so that a callback that the trigger left running cannot reach another window. */
  leave(): void {
    this.#current = undefined;
  }

  get key(): unknown {
    return this.#userKey(this.#key);
  }

  get window(): { start: number; end: number } {
    return { start: this.#pane().start, end: this.#pane().end };
  }

  get timestamp(): number | undefined {
    return Number.isNaN(this.eventTime) ? undefined : this.eventTime;
  }

  get hasEnded(): boolean {
    return this.domain === 'event' && this.#pane().end - 1 <= this.watermark;
  }

  get state(): unknown {
    const pane = this.#pane();
    if (pane.triggerState === undefined) pane.triggerState = this.#trigger.create?.();
    return pane.triggerState;
  }

  set state(state: unknown) {
    if (!this.#trigger.create) throw new Error('A trigger that sets ctx.state needs create() for its start.');
    // The state is copied, since it may be a record that the window holds too.
    this.#pane().triggerState = state === this.#pane().triggerState ? state : detach(state);
  }

  /** Returns whether the trigger would treat a new pane the same as this one. */
  isFresh({ triggerState, eventTimers, processingTimers }: Pane): boolean {
    if (eventTimers || processingTimers) return false;
    return triggerState === undefined || triggerState === this.#trigger.create?.();
  }

  /** Merges the trigger state and timers of another pane into a session. */
  absorb(key: StoredKey, session: Pane, other: Pane): void {
    const [a, b] = [session.triggerState, other.triggerState];
    if (b !== undefined) session.triggerState = a === undefined ? b : this.#merged(a, b);
    this.eventTimers.moveTimers(key, other, session);
    this.processingTimers.moveTimers(key, other, session);
  }

  #merged(a: unknown, b: unknown): unknown {
    const merged = this.#trigger.merge?.(a, b);
    if (merged !== undefined) return merged;
    throw new TypeError(
      "The trigger's merge() returned undefined. Return the state, also after changing it.",
    );
  }

  #pane(): Pane {
    if (this.#current) return this.#current;
    throw new Error("There is no window here. Use the context only inside the trigger's own functions.");
  }

  #timerTime(time: number): number {
    if (!this.#trigger.onTimer) throw new Error("A trigger's timer needs an onTimer.");
    if (typeof time === 'number' && !Number.isNaN(time)) return time;
    throw new TypeError(`A timer's time is ${describeValue(time)}. Give milliseconds since 1970.`);
  }
}
