import type { Duration } from '../../config/duration.js';
import { InputError } from '../../support/errors.js';
import { checkName, checkOptionNames } from '../checks.js';
import type { TimeDomain, Timers } from '../process/process.js';
import { readersOf, type RecordReader } from '../job-functions.js';
import { checkCount, checkTimeDomain, parseLength } from './checks.js';
import { synchronousMethods } from '../synchronous.js';
import { isNamedLikeHandler, warnOfIgnoredMembers, warnOfSurplusArguments } from '../surplus.js';

/** Each trigger that `purging()` has created maps to the one that it wraps. */
const purgingTriggers = new WeakMap<object, object>();

/**
 * What a trigger tells its window to do. `fire` emits the window's result, and `purge` discards its records.
 * Returning nothing means `continue`.
 *
 * @example
 * const onRecord = (order: Order): TriggerAction => (order.isLast ? 'fire-and-purge' : 'continue');
 */
export type TriggerAction = 'continue' | 'fire' | 'purge' | 'fire-and-purge';

/**
 * A trigger decides when a window fires. Without one, a window fires at its end and again for each late
 * record. A trigger needs `onRecord` or `onEnd`.
 *
 * @example
 * windows.trigger({
 *   create: () => 0,
 *   onRecord: (trade, ctx) => ((ctx.state += trade.amount) > 100_000 ? 'fire' : 'continue'),
 *   onEnd: () => 'fire',
 * });
 */
export interface Trigger<T = unknown, State = unknown, K = unknown> {
  /**
   * Snapshots store the name, and a restore under another name is rejected. Change it when the state changes
   * its meaning.
   */
  readonly name?: string;
  /** Returns the initial `ctx.state` of a new window. */
  create?(): State;
  /** Combines the states of two sessions that merge. A trigger with state needs it for session windows. */
  merge?(a: State, b: State): State;
  /** Runs after a record has been added to the window. */
  onRecord?(record: T, context: TriggerContext<State, K>): TriggerAction | void;
  /** Runs when the window's time reaches the window's end. */
  onEnd?(context: TriggerContext<State, K>): TriggerAction | void;
  /** Runs when a timer that the trigger has set is due. */
  onTimer?(time: number, context: TriggerContext<State, K>, domain: TimeDomain): TriggerAction | void;
  /**
   * Runs when a session has grown, or has merged with others and taken over their timers. `onRecord` follows.
   */
  onMerge?(context: TriggerContext<State, K>): void;
}

/**
 * The context describes the current window, and is valid for one call of a trigger.
 *
 * @example
 * windows.trigger({
 *   onRecord: (_record, ctx) => ctx.timers.atProcessingTime(ctx.now() + 1000),
 *   onTimer: () => 'fire',
 * });
 */
export interface TriggerContext<State = unknown, K = unknown> {
  /** The window's key. */
  readonly key: K;
  /** The window's bounds, in milliseconds since 1970. The start is inside the window and the end is not. */
  readonly window: { readonly start: number; readonly end: number };
  /** The kind of time in which the window is measured. */
  readonly domain: TimeDomain;
  /** The event time of the current record or event-time timer, or undefined if it has none. */
  readonly timestamp: number | undefined;
  /** The current watermark. */
  readonly watermark: number;
  /** Returns the processing time, in milliseconds since 1970. */
  now(): number;
  /** Whether the watermark has reached the end of this event-time window, so that a record is late. */
  readonly hasEnded: boolean;
  /** The trigger's own value for this window. It survives a purge, and is deleted with the window. */
  state: State;
  /** The timers of this window, which are deleted with it. */
  readonly timers: Timers;
}

/**
 * Creates a trigger that fires after every `count` records of a window, and not at the window's end.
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
 * Creates a trigger that fires at each multiple of the interval while a window is open, then at the window's
 * end, and for each late record. The interval is in the window's own kind of time, unless `time` is set.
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
      // A window that has no end in this kind of time must not keep firing once the input has ended.
      const hasInputEnded = lastTime === Infinity && context.watermark === Infinity;
      if (hasInputEnded || (domain === 'processing' && context.hasEnded)) {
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
    "earlyTrigger() got a record with no event time. Add .withWatermarks({ timestamp }) before keyBy, or give it { time: 'processing' }.",
  );
}

/**
 * Wraps a trigger so that each firing purges the window. A result then covers only the records since the last
 * one.
 *
 * @example
 * windows.trigger(purging(earlyTrigger('1m'))).sum('amount');
 */
export function purging<T, State, K>(trigger: Trigger<T, State, K>): Trigger<T, State, K> {
  warnOfSurplusArguments('purging()', arguments, 1);
  const inner = checkedTrigger(trigger, 'purging()');
  const purged = (action: TriggerAction | void): TriggerAction | void =>
    action === 'fire' ? 'fire-and-purge' : action;
  const wrapped: Trigger<T, State, K> = {
    ...inner,
    onRecord: inner.onRecord && ((record, context) => purged(inner.onRecord?.(record, context))),
    onEnd: inner.onEnd && ((context) => purged(inner.onEnd?.(context))),
    onTimer: inner.onTimer && ((time, context, domain) => purged(inner.onTimer?.(time, context, domain))),
  };
  purgingTriggers.set(wrapped, trigger);
  return wrapped;
}

/** @internal */
export function isPurging(trigger: object): boolean {
  return purgingTriggers.has(trigger);
}

/** @internal */
export function readersOfTrigger(trigger: object): RecordReader[] {
  const { onRecord } = (purgingTriggers.get(trigger) ?? trigger) as { onRecord?: () => unknown };
  return onRecord ? readersOf(onRecord) : [];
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
  if (trigger.name !== undefined) checkName(trigger.name, `${what}: name`);
  if (!trigger.onRecord && !trigger.onEnd) {
    throw new InputError(`${what}: the trigger would never fire. Give it onRecord or onEnd.`);
  }
  if (trigger.merge && !trigger.create) {
    throw new InputError(`${what}: the trigger has merge, but no state to merge. Give it create.`);
  }
  return { name: trigger.name, ...methods };
}
