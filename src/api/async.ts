import { parseDuration, type Duration } from '../config/duration.js';
import type { AsyncOperation, RetryPolicy } from './function-operations.js';
import { InputError } from '../support/errors.js';
import { checkFunction, checkOptionNames, describeValue } from './checks.js';
import type { Lifecycle, StepContext } from './process.js';
import { synchronous, synchronousSetUp } from './synchronous.js';

const CAPACITY_MAX = 100_000;
const OPTION_NAMES = ['ordered', 'capacity', 'timeout', 'retry'];
const IN_THE_CALL = {
  advice: 'Do all asynchronous work in the call that mapAsync() or processAsync() awaits.',
};

/**
 * What a call is told besides its record.
 *
 * @example
 * urls.mapAsync(async (url, { signal }) => (await fetch(url, { signal })).status);
 */
export interface AsyncCall {
  /** Aborts when the call has timed out or the subtask ends. */
  readonly signal: AbortSignal;
  /** 1, and higher for a retry. */
  readonly attempt: number;
}

/**
 * When and how often a call is made again.
 *
 * @example
 * orders.mapAsync(lookUp, { retry: { attempts: 5, delay: '100ms', multiplier: 2, maxDelay: '5s' } });
 */
export interface RetryOptions<Result> {
  /** How many calls a record gets in all, the first included. */
  readonly attempts: number;
  /** Before the first retry. By default, 100 ms. */
  readonly delay?: Duration;
  /** Each further delay is this many times as long. By default, 1. */
  readonly multiplier?: number;
  readonly maxDelay?: Duration;
  /** Which errors are worth a retry. By default, all. */
  readonly ifError?: (error: unknown) => boolean;
  /** Which results are worth a retry. By default, none. That of the last attempt is emitted anyway. */
  readonly ifResult?: (result: Result) => boolean;
}

/**
 * How an async step makes its calls.
 *
 * @example
 * orders.processAsync(lookingUp, { ordered: false, capacity: 20, timeout: '2s' });
 */
export interface AsyncOptions<Result> {
  /** By default, results keep the order of the records. With `false` they leave as they come. */
  readonly ordered?: boolean;
  /** How many calls a subtask may have under way or waiting to be emitted. By default, 100. */
  readonly capacity?: number;
  /** For all attempts of a record together. By default, and with 0, there is none. */
  readonly timeout?: Duration;
  readonly retry?: RetryOptions<Result>;
}

/**
 * The options of `mapAsync`.
 *
 * @example
 * orders.mapAsync(cityOf, { timeout: '2s', onTimeout: () => 'unknown' });
 */
export interface MapAsyncOptions<In, Out, Fallback = Out> extends AsyncOptions<Out> {
  /** Gives the result for a record that has timed out. Without it, the job fails. */
  readonly onTimeout?: (record: In) => Fallback;
}

/**
 * What the function of `processAsync` returns.
 *
 * @example
 * return { onRecord: (user) => pool.ordersOf(user.id), onTimeout: () => [], close: () => pool.end() };
 */
export interface AsyncHandlers<In, Out> extends Lifecycle {
  /** Gives any number of results. */
  onRecord(record: In, call: AsyncCall): PromiseLike<readonly Out[]> | readonly Out[];
  /** Gives the results for a record that has timed out. Without it, the job fails. */
  onTimeout?(record: In): readonly Out[];
}

/**
 * Runs once in each subtask. It also runs where the job is only checked, so connect in the `open` hook.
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
      : synchronous(options.onTimeout, 'mapAsync(): onTimeout', IN_THE_CALL);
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
    ifError: synchronous(ifError, `${what}.ifError`, IN_THE_CALL),
    ifResult: synchronous(ifResult, `${what}.ifResult`, IN_THE_CALL),
  };
}
