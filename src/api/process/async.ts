import { parseDuration, type Duration } from '../../config/duration.js';
import type { AsyncOperation, RetryPolicy } from '../graph.js';
import { InputError } from '../../support/errors.js';
import { checkFunction, checkOptionNames, describeValue } from '../checks.js';
import type { Lifecycle, StepContext } from './process.js';
import { synchronous, synchronousSetUp } from '../synchronous.js';

const CAPACITY_MAX = 100_000;
const OPTION_NAMES = ['ordered', 'capacity', 'timeout', 'retry'];
const GUARD_OPTIONS = {
  advice: 'Do all asynchronous work in the call that mapAsync() or processAsync() awaits.',
};

/**
 * The second argument of an async call, after its record.
 *
 * @example
 * urls.mapAsync(async (url, { signal }) => (await fetch(url, { signal })).status);
 */
export interface AsyncCall {
  /** The signal aborts when the call has timed out or the subtask ends. */
  readonly signal: AbortSignal;
  /** The attempt is 1 for a record's first call, and rises with each retry. */
  readonly attempt: number;
}

/**
 * When and how often an async call is retried.
 *
 * @example
 * orders.mapAsync(lookUp, { retry: { attempts: 5, delay: '100ms', multiplier: 2, maxDelay: '5s' } });
 */
export interface RetryOptions<Result> {
  /** The most calls for one record, including the first. The minimum is 1. */
  readonly attempts: number;
  /** The delay before the first retry. The default is 100 ms. */
  readonly delay?: Duration;
  /** Each further delay is this many times as long as the one before. The default and minimum is 1. */
  readonly multiplier?: number;
  /** The longest delay between two attempts. By default, there is no limit. */
  readonly maxDelay?: Duration;
  /** Returns whether an error is retried. By default, every error is. */
  readonly ifError?: (error: unknown) => boolean;
  /**
   * Returns whether a result is retried. By default, no result is. The last attempt's result is always
   * emitted.
   */
  readonly ifResult?: (result: Result) => boolean;
}

/**
 * The options that `mapAsync` and `processAsync` share.
 *
 * @example
 * orders.processAsync(lookingUp, { ordered: false, capacity: 20, timeout: '2s' });
 */
export interface AsyncOptions<Result> {
  /**
   * Whether results keep the order of their records. The default is `true`. With `false`, results are emitted
   * as their calls complete.
   */
  readonly ordered?: boolean;
  /**
   * How many calls a subtask may have in progress or waiting to be emitted, from 1 to 100,000. The default is
   * 100.
   */
  readonly capacity?: number;
  /** The time limit for all attempts of one record together. By default, and with 0, there is no limit. */
  readonly timeout?: Duration;
  /** When and how often a call is retried. By default, the first error fails the job. */
  readonly retry?: RetryOptions<Result>;
}

/**
 * The options of `mapAsync`.
 *
 * @example
 * orders.mapAsync(cityOf, { timeout: '2s', onTimeout: () => 'unknown' });
 */
export interface MapAsyncOptions<In, Out, Fallback = Out> extends AsyncOptions<Out> {
  /** Returns the result for a record that has timed out. Without this function, a timeout fails the job. */
  readonly onTimeout?: (record: In) => Fallback;
}

/**
 * The handlers that the function of `processAsync` returns.
 *
 * @example
 * return { onRecord: (user) => pool.ordersOf(user.id), onTimeout: () => [], close: () => pool.end() };
 */
export interface AsyncHandlers<In, Out> extends Lifecycle {
  /** Returns any number of results for a record, or a promise of them. */
  onRecord(record: In, call: AsyncCall): PromiseLike<readonly Out[]> | readonly Out[];
  /** Returns the results for a record that has timed out. Without this handler, a timeout fails the job. */
  onTimeout?(record: In): readonly Out[];
}

/**
 * The function of `processAsync`, which runs once in each subtask and returns the handlers. It also runs
 * where the job is only checked, so open connections in the `open` hook.
 *
 * @example
 * const lookingUp: AsyncProcess<User, Order> = () => ({ onRecord: (user) => ordersOf(user.id) });
 */
export type AsyncProcess<In, Out> = (context: StepContext) => AsyncHandlers<In, Out>;

/** @internal */
export function processAsyncOperation<In, Out>(
  setUp: AsyncProcess<In, Out>,
  options: AsyncOptions<readonly Out[]>,
): AsyncOperation {
  const guarded = synchronousSetUp(setUp, 'The first argument of processAsync()');
  checkOptionNames(options, OPTION_NAMES, 'processAsync()');
  return { ...settingsOf(options, 'processAsync()'), setUp: guarded, hasManyResults: true };
}

/** @internal */
export function mapAsyncOperation<In, Out, Fallback>(
  onRecord: (record: In, call: AsyncCall) => unknown,
  options: MapAsyncOptions<In, Out, Fallback>,
): AsyncOperation {
  if (typeof onRecord !== 'function') checkFunction(onRecord, 'The first argument of mapAsync()');
  checkOptionNames(options, [...OPTION_NAMES, 'onTimeout'], 'mapAsync()');
  const onTimeout =
    options.onTimeout === undefined
      ? undefined
      : synchronous(options.onTimeout, 'mapAsync(): onTimeout', GUARD_OPTIONS);
  return {
    ...settingsOf(options, 'mapAsync()'),
    setUp: () => ({ onRecord, onTimeout }),
    hasManyResults: false,
  };
}

function settingsOf<Result>(
  { ordered = true, capacity = 100, timeout = 0, retry }: AsyncOptions<Result>,
  what: string,
): Omit<AsyncOperation, 'setUp' | 'hasManyResults'> {
  if (typeof ordered !== 'boolean') {
    throw new InputError(`${what}: ordered must be true or false, but is ${describeValue(ordered)}.`);
  }
  if (!Number.isInteger(capacity) || capacity < 1 || capacity > CAPACITY_MAX) {
    throw new InputError(
      `${what}: capacity must be a whole number from 1 to ${CAPACITY_MAX}, but is ${describeValue(capacity)}.`,
    );
  }
  return {
    kind: 'async',
    ordered,
    capacity,
    timeoutMs: parseDuration(timeout, `${what}: timeout`) || undefined,
    retry: retry === undefined ? undefined : retryPolicyOf(retry as RetryOptions<unknown>, `${what}: retry`),
  };
}

function retryPolicyOf(retry: RetryOptions<unknown>, what: string): RetryPolicy {
  checkOptionNames(retry, ['attempts', 'delay', 'multiplier', 'maxDelay', 'ifError', 'ifResult'], what);
  const {
    attempts,
    delay = 100,
    multiplier = 1,
    maxDelay,
    ifError = () => true,
    ifResult = () => false,
  } = retry;
  if (!Number.isInteger(attempts) || attempts < 1) {
    throw new InputError(
      `${what}.attempts must be a whole number from 1 up, but is ${describeValue(attempts)}.`,
    );
  }
  if (!Number.isFinite(multiplier) || multiplier < 1) {
    throw new InputError(
      `${what}.multiplier must be a number from 1 up, but is ${describeValue(multiplier)}.`,
    );
  }
  const delayMs = parseDuration(delay, `${what}.delay`);
  const maxDelayMs = maxDelay === undefined ? Infinity : parseDuration(maxDelay, `${what}.maxDelay`);
  return {
    attempts,
    delayMs,
    multiplier,
    maxDelayMs,
    ifError: synchronous(ifError, `${what}.ifError`, GUARD_OPTIONS),
    ifResult: synchronous(ifResult, `${what}.ifResult`, GUARD_OPTIONS),
  };
}
