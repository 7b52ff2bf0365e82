// Steps do not await the functions that a job gives them, so a returned promise would be taken for the
// result. The types here reject such a function at compile time, and the guards reject it at run time.
import { InputError } from '../support/errors.js';
import { isThenable } from '../support/promises.js';
import { specialise } from '../support/specialise.js';
import { withCallSite } from './call-site.js';
import { checkFunction } from './checks.js';

declare const USE_MAP_ASYNC: unique symbol;

/**
 * No value has this type. When a function returns a promise, TypeScript infers `T` from the promise's `then`,
 * and the promise then fails to match. A conditional type on the result would reject generic code too.
 */
export interface UseMapAsyncForPromises<T> {
  then(this: void, onValue: T): typeof USE_MAP_ASYNC;
}

/** A result of type `T`, which must not be a promise. */
export type NotPromise<T> = T | UseMapAsyncForPromises<T>;

/** A result that is not used, and must not be a promise. `Then` stays `unknown` unless the result is one. */
export type NoPromise<Then> = unknown extends Then ? void : UseMapAsyncForPromises<Then> | undefined;

type AnyFunction = (...args: never[]) => unknown;

interface GuardOptions {
  /** The advice that ends the error message. By default, it points to `mapAsync`. */
  readonly advice?: string;
  /** The subject of the error for a promise, where `what` would read badly. */
  readonly subject?: string;
  /** The `this` of each call. */
  readonly owner?: unknown;
}

interface GuardParts {
  readonly userFunction: AnyFunction;
  readonly owner: unknown;
  readonly onPromise: (promise: unknown) => never;
}

const guards = new WeakMap<AnyFunction, GuardParts>();

const USE_ASYNC_STEP = 'Make asynchronous calls in mapAsync() or processAsync(), and use their results here.';

/**
 * Checks a user's function, and returns a wrapper that throws if the function returns a promise or another
 * thenable. `what` begins the error message.
 *
 * @internal
 */
export function synchronous<UserFunction extends AnyFunction>(
  userFunction: UserFunction,
  what: string,
  { advice = USE_ASYNC_STEP, subject = what, owner }: GuardOptions = {},
): UserFunction {
  checkFunction(userFunction, what, advice);
  // The stack is formatted only if it is read.
  const origin = new Error();
  const onPromise = (promise: unknown): never => {
    throw withCallSite(
      unexpectedPromiseError([promise], `${subject} returned a promise`, advice),
      origin.stack,
    );
  };
  const guarded = specialise(guard)(userFunction, owner, onPromise);
  guards.set(guarded, { userFunction, owner, onPromise });
  return guarded as UserFunction;
}

/** Returns what a result of `synchronous` consists of, so that generated code can do its work. @internal */
export function partsOfGuard(guarded: AnyFunction): GuardParts | undefined {
  return guards.get(guarded);
}

/** Guards the outer function of `process` or `processAsync`. @internal */
export function synchronousSetUp(
  setUp: (context: never) => unknown,
  what: string,
): (context: unknown) => unknown {
  const advice = 'Return the handlers at once, and do asynchronous work in their open() hook.';
  return synchronous(setUp, what, { advice }) as (context: unknown) => unknown;
}

/**
 * Returns those of the named methods that the object has, each guarded by `synchronous` and bound to the
 * object. @internal
 */
export function synchronousMethods<Owner extends object, Name extends keyof Owner & string>(
  owner: Owner,
  names: readonly Name[],
  describe: (name: Name) => string,
): Pick<Owner, Name> {
  const methods = names
    .filter((name) => owner[name] !== undefined)
    .map((name) => [name, synchronous(owner[name] as AnyFunction, describe(name), { owner })]);
  return Object.fromEntries(methods) as Pick<Owner, Name>;
}

/**
 * Returns a function's result, or throws if it is a promise. This suits a function that differs with each
 * call. @internal
 */
export function throwIfPromise<Result>(result: Result, what: string, advice?: string): Result {
  if (isThenable(result)) throw unexpectedPromiseError([result], `${what} returned a promise`, advice);
  return result;
}

/**
 * Creates the error for a promise. It marks the promises among `values` as handled, so that a rejection does
 * not hide the error. @internal
 */
export function unexpectedPromiseError(
  values: Iterable<unknown>,
  problem: string,
  advice: string = USE_ASYNC_STEP,
): InputError {
  for (const value of values) if (isThenable(value)) Promise.resolve(value).catch(() => undefined);
  return new InputError(`${problem}, and nothing would wait for it. ${advice}`);
}

/** Each user function gets its own copy of `guard`, which V8 inlines along with the function. */
function guard(
  userFunction: AnyFunction,
  owner: unknown,
  onPromise: (promise: unknown) => never,
): AnyFunction {
  return (...args) => {
    const result = userFunction.apply(owner, args);
    const mayHaveThen = typeof result === 'object' ? result !== null : typeof result === 'function';
    return mayHaveThen && typeof (result as PromiseLike<unknown>).then === 'function'
      ? onPromise(result)
      : result;
  };
}
