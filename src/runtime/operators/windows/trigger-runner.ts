import { describeValue } from '../../../api/checks.js';
import type { Trigger, TriggerAction } from '../../../api/windows/triggers.js';
import type { Firing } from '../../../api/windows/functions.js';
import type { StoredKey } from '../../../graph/keys.js';
import { timeOf, type WindowOperation } from '../../../api/windows/operations.js';
import type { TimerStore } from '../../state/backend.js';
import type { OperatorSetup } from '../operator.js';
import { Lateness } from './lateness.js';
import type { PaneTimers } from './pane-timers.js';
import { Panes, type Pane } from './panes.js';
import type { WindowEmitter } from './window-emitter.js';
import { STATE } from './states.js';
import { PaneContext } from './trigger-context.js';
import { WindowFunction } from './window-function.js';

const DEFAULT_TRIGGER: Trigger = {
  onRecord: (_record, { hasEnded }) => (hasEnded ? 'fire' : 'continue'),
  onEnd: () => 'fire',
};

/**
 * The trigger runner manages a pane's lifecycle. It calls the trigger at each record, timer and end, and
 * performs the returned action.
 */
export class TriggerRunner {
  readonly panes: Panes;
  readonly context: PaneContext;
  readonly function: WindowFunction;
  readonly lateness: Lateness;
  /** Both stores hold a pane's end, so their timers stay valid if the allowed lateness changes. */
  readonly ends: TimerStore;
  readonly expiries: TimerStore;
  readonly #operation: WindowOperation;
  readonly #trigger: Trigger;
  readonly #out: WindowEmitter;
  readonly #canBeLate: boolean;

  constructor(operation: WindowOperation, out: WindowEmitter, { task, keyedStates }: OperatorSetup) {
    const states = keyedStates();
    this.#operation = operation;
    this.#trigger = operation.trigger ?? DEFAULT_TRIGGER;
    this.#out = out;
    this.#canBeLate = timeOf(operation.assigner) === 'event';
    this.function = new WindowFunction(operation, out, states);
    this.lateness = new Lateness(operation.latenessMs);
    this.panes = new Panes(states);
    this.ends = states.timers(STATE.ends);
    this.expiries = states.timers(STATE.expiries);
    this.context = new PaneContext({
      trigger: this.#trigger,
      domain: timeOf(operation.assigner) ?? 'event',
      states,
      now: () => task.now(),
      userKey: (key) => this.function.userKey(key),
    });
  }

  hasExpired(end: number): boolean {
    return this.#canBeLate && end - 1 <= this.lateness.expiredUpTo(this.context.watermark);
  }

  /**
   * Handles a session that has grown or merged with others. The window's function sees it as a new window.
   */
  onMerge(key: StoredKey, pane: Pane): void {
    pane.hasEnded = false;
    pane.state = undefined;
    this.#trigger.onMerge?.(this.context.enter(key, pane));
  }

  onRecord(key: StoredKey, pane: Pane, record: unknown, time: number): void {
    pane.contents = this.function.add(key, pane.contents, record, time);
    if (!pane.awaitsEnd) this.#scheduleEnd(key, pane);
    const action = this.#trigger.onRecord?.(record, this.context.enter(key, pane));
    if (action === 'continue' || action === undefined) return;
    this.#act(action, key, pane, pane.hasEnded ? 'late' : 'early');
  }

  onEnd(key: StoredKey, end: number): void {
    const pane = this.panes.endingFrom(key, end);
    if (!pane?.awaitsEnd) return;
    if (pane.end > end) return this.ends.add(key, pane.end);

    const firing = pane.hasEnded ? 'late' : 'on-time';
    const keepsContents = this.#operation.latenessMs > 0;
    pane.awaitsEnd = false;
    pane.hasEnded = true;
    this.context.eventTime = this.#canBeLate ? end - 1 : Number.NaN;
    this.#act(this.#trigger.onEnd?.(this.context.enter(key, pane)), key, pane, firing, keepsContents);
    if (keepsContents) this.expiries.add(key, end);
    else this.#remove(key, pane);
  }

  onTimer(timers: PaneTimers, key: StoredKey, time: number, owner: number): void {
    const pane = this.panes.endingFrom(key, owner);
    if (!pane || !timers.forget(pane, time)) return;
    const { domain } = timers;
    const isWindowTime = domain === this.context.domain;
    // The watermark has passed both the timer and the pane's expiry, so the pane only waits to be removed.
    if (isWindowTime && this.#canBeLate && time > pane.end - 1 + this.#operation.latenessMs) return;

    this.context.eventTime = domain === 'event' ? time : Number.NaN;
    const action = this.#trigger.onTimer?.(time, this.context.enter(key, pane), domain);
    const isAtEnd = isWindowTime && time === pane.end - 1;
    this.#act(action, key, pane, pane.hasEnded ? 'late' : isAtEnd ? 'on-time' : 'early');
  }

  onExpiry(key: StoredKey, end: number): void {
    const pane = this.panes.expiring(key, end);
    if (pane) this.#remove(key, pane);
  }

  #scheduleEnd(key: StoredKey, pane: Pane): void {
    if (this.#canBeLate && pane.end - 1 <= this.context.watermark) {
      if (!pane.hasEnded) this.expiries.add(key, pane.end);
      pane.hasEnded = true;
    } else if (pane.end < Infinity || this.#trigger.onEnd) {
      this.ends.add(key, pane.end);
      pane.awaitsEnd = true;
    }
  }

  #act(action: TriggerAction | void, key: StoredKey, pane: Pane, firing: Firing, keepsContents = true): void {
    if (action === 'fire') this.#fire(key, pane, firing, keepsContents);
    else if (action === 'fire-and-purge') this.#fire(key, pane, firing, false);
    else if (action !== 'purge' && action !== 'continue' && action !== undefined) {
      throw new TypeError(
        `The trigger returned ${describeValue(action)}. Return 'continue', 'fire', 'purge' or 'fire-and-purge'.`,
      );
    }
    if (action === 'purge' || action === 'fire-and-purge') this.function.purge(key, pane);

    // Time never removes a global window, so it is removed as soon as it is empty.
    const isEmpty = pane.contents === undefined && pane.state === undefined;
    if (pane.end === Infinity && isEmpty && this.context.isFresh(pane)) this.#remove(key, pane);
  }

  #fire(key: StoredKey, pane: Pane, firing: Firing, keepsContents: boolean): void {
    const { start, end } = pane;
    const { eventTime } = this.context;
    // The results of a window without an end get the time of whatever fired it.
    if (end < Infinity) this.#out.time = end - 1;
    else this.#out.time = Number.isFinite(eventTime) ? eventTime : Number.NaN;
    const reportedFiring = this.#operation.assigner.kind === 'count' ? 'on-time' : firing;
    this.function.fire(key, pane, this.function.infoOf(key, start, end, reportedFiring), keepsContents);
  }

  #remove(key: StoredKey, pane: Pane): void {
    this.context.eventTimers.cancelAll(key, pane);
    this.context.processingTimers.cancelAll(key, pane);
    if (pane.awaitsEnd) this.ends.remove(key, pane.end);
    this.function.purge(key, pane);
    this.panes.remove(key, pane);
  }
}
