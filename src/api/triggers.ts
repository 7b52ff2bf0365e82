import type { Duration } from '../config/duration.js';
import { InputError } from '../support/errors.js';
import { checkLabel, checkOptionNames } from './checks.js';
import type { TimeDomain, Timers } from './process.js';
import { checkCount, checkTimeDomain, parseLength } from './window-checks.js';
import { synchronousMethods } from './synchronous.js';
import { isNamedLikeHandler, warnOfIgnoredMembers, warnOfSurplusArguments } from './surplus.js';

const madeByPurging = new WeakSet<object>();

/**
 * A trigger's answer. To fire is to emit the window's result, and to purge is to forget its records.
 * No answer is `continue`.
 *
 * @example
 * const onRecord = (order: Order): TriggerAction => (order.isLast ? 'fire-and-purge' : 'continue');
 */
export type TriggerAction = 'continue' | 'fire' | 'purge' | 'fire-and-purge';

/**
 * Decides when a window fires, in place of the default: at its end, and again for each late record.
 *
 * @example
 * windows.trigger({
 *   create: () => 0,
 *   onRecord: (trade, ctx) => ((ctx.state += trade.amount) > 100_000 ? 'fire' : 'continue'),
 *   onEnd: () => 'fire',
 * });
 */
export interface Trigger<T = unknown, State = unknown, K = unknown> {
  /** Stored in snapshots. A restore under another name is refused, so change it when the state's meaning does. */
  readonly name?: string;
  /** Gives a new window's `ctx.state`. */
  create?(): State;
  /** Joins the states of two sessions that become one. */
  merge?(a: State, b: State): State;
  /** The record is in the window by now. */
  onRecord?(record: T, context: TriggerContext<State, K>): TriggerAction | void;
  /** The window's time has reached its end. */
  onEnd?(context: TriggerContext<State, K>): TriggerAction | void;
  onTimer?(time: number, context: TriggerContext<State, K>, domain: TimeDomain): TriggerAction | void;
  /** A session has grown, or taken in others along with their timers. `onRecord` follows. */
  onMerge?(context: TriggerContext<State, K>): void;
}

/**
 * The window at hand, for the length of one call to a trigger.
 *
 * @example
 * windows.trigger({
 *   onRecord: (_record, ctx) => ctx.timers.atProcessingTime(ctx.now() + 1000),
 *   onTimer: () => 'fire',
 * });
 */
export interface TriggerContext<State = unknown, K = unknown> {
  readonly key: K;
  readonly window: { readonly start: number; readonly end: number };
  /** The time in which the window is measured. */
  readonly domain: TimeDomain;
  /** The event time of the record or event-time timer at hand, if it has one. */
  readonly timestamp: number | undefined;
  readonly watermark: number;
  /** Processing time. */
  now(): number;
  /** Whether the watermark has reached the end of this event-time window, so that a record is late. */
  readonly hasEnded: boolean;
  /** The trigger's own value for this window. It outlasts a purge, and goes with the window. */
  state: State;
  /** They belong to this window, and go with it. */
  readonly timers: Timers;
}

/**
 * Fires at every so many records of a window, and not at its end.
 *
 * @example
 * orders.keyBy((order) => order.shop).window(tumbling('1h')).trigger(countTrigger(100)).sum('total');
 */
export function countTrigger(count: number): Trigger<unknown, number> {
  warnOfSurplusArguments('countTrigger()', arguments, 1);
  checkCount(count, 'countTrigger(): the count');
  return {
    name: 'count',
    create: () => 0,
    merge: (a, b) => a + b,
    onRecord(_record, context) {
      if (++context.state < count) return 'continue';
      context.state = 0;
      return 'fire';
    },
  };
}

/**
 * Fires at each multiple of the interval while a window is open, then at its end and for each late record.
 * The interval is in the window's own time, unless `time` says otherwise.
 *
 * @example
 * trades.keyBy((trade) => trade.user).window(tumbling('5m')).trigger(earlyTrigger('1m')).sum('amount');
 */
export function earlyTrigger(
  interval: Duration,
  options: { readonly time?: TimeDomain } = {},
): Trigger<unknown, number | null> {
  warnOfSurplusArguments('earlyTrigger()', arguments, 2);
  const intervalMs = parseLength(interval, 'earlyTrigger(): the interval');
  checkOptionNames(options, ['time'], 'earlyTrigger()');
  if (options.time !== undefined) checkTimeDomain(options.time, 'earlyTrigger()');

  // The state is the time of the next early firing.
  type Context = TriggerContext<number | null>;
  const domainIn = (context: Context): TimeDomain => options.time ?? context.domain;
  const lastTimeOf = (context: Context): number =>
    domainIn(context) === context.domain ? context.window.end - 1 : Infinity;
  const fireAt = (time: number, context: Context): void => {
    context.state = time;
    if (domainIn(context) === 'event') context.timers.atEventTime(time);
    else context.timers.atProcessingTime(time);
  };

  return {
    name: options.time ? `early ${options.time}-time` : 'early',
    create: () => null,
    merge: (a, b) => (a === null || b === null ? (a ?? b) : Math.min(a, b)),
    onRecord(_record, context) {
      if (context.hasEnded) return 'fire';
      if (context.state !== null) return 'continue';
      const time = domainIn(context) === 'event' ? eventTimeIn(context) : context.now();
      fireAt(Math.min(time - (time % intervalMs) + intervalMs, lastTimeOf(context)), context);
      return 'continue';
    },
    onTimer(time, context, domain) {
      const lastTime = lastTimeOf(context);
      if (time !== context.state || time === lastTime) return 'continue';
      // Otherwise a window with no end in this time would fire for ever once the input has ended.
      const isInputOver = lastTime === Infinity && context.watermark === Infinity;
      if (isInputOver || (domain === 'processing' && context.hasEnded)) {
        context.state = null;
        return 'continue';
      }
      fireAt(Math.min(time + intervalMs, lastTime), context);
      return 'fire';
    },
    onMerge(context) {
      if (context.state !== null) fireAt(context.state, context);
    },
    onEnd: () => 'fire',
  };
}

function eventTimeIn({ timestamp }: TriggerContext): number {
  if (timestamp !== undefined) return timestamp;
  throw new Error(
    "earlyTrigger() met a record with no event time. Add .withWatermarks({ timestamp }) before keyBy, or give it { time: 'processing' }.",
  );
}

/**
 * Makes each firing of a trigger purge the window, so that a result covers only what came since the last.
 *
 * @example
 * windows.trigger(purging(earlyTrigger('1m'))).sum('amount');
 */
export function purging<T, State, K>(trigger: Trigger<T, State, K>): Trigger<T, State, K> {
  warnOfSurplusArguments('purging()', arguments, 1);
  const inner = checkedTrigger(trigger, 'purging()');
  const purged = (action: TriggerAction | void): TriggerAction | void =>
    action === 'fire' ? 'fire-and-purge' : action;
  const made: Trigger<T, State, K> = {
    ...inner,
    onRecord: inner.onRecord && ((record, context) => purged(inner.onRecord?.(record, context))),
    onEnd: inner.onEnd && ((context) => purged(inner.onEnd?.(context))),
    onTimer: inner.onTimer && ((time, context, domain) => purged(inner.onTimer?.(time, context, domain))),
  };
  madeByPurging.add(made);
  return made;
}

/** @internal */
export function isPurging(trigger: object): boolean {
  return madeByPurging.has(trigger);
}

/** @internal */
export function checkedTrigger<T, State, K>(
  trigger: Trigger<T, State, K>,
  what: string,
): Trigger<T, State, K> {
  const functions = ['create', 'merge', 'onRecord', 'onEnd', 'onTimer', 'onMerge'] as const;
  checkOptionNames(trigger, ['name', ...functions], what);
  warnOfIgnoredMembers(trigger, what, { known: ['name', ...functions], isSuspect: isNamedLikeHandler });
  const methods = synchronousMethods(trigger, functions, (name) => `${what}: ${name}`);
  if (trigger.name !== undefined) checkLabel(trigger.name, `${what}: name`);
  if (!trigger.onRecord && !trigger.onEnd) {
    throw new InputError(`${what}: the trigger would never fire. Give it onRecord or onEnd.`);
  }
  if (trigger.merge && !trigger.create) {
    throw new InputError(`${what}: the trigger has merge, but no state to merge. Give it create.`);
  }
  return { name: trigger.name, ...methods };
}
