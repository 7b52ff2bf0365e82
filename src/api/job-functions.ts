// The graph holds a job's function twice: behind a guard, which the runtime calls, and as it was given, whose
// text shows the planner which fields are used.
import type { JobFunction, RecordReader } from './graph.js';
import { synchronous } from './synchronous.js';

/** @internal */
export function guarded<Result>(
  given: (...args: never[]) => Result,
  method: string,
): (...args: unknown[]) => Result {
  return synchronous(given, `The argument of ${method}`) as (...args: unknown[]) => Result;
}

/** @internal */
export function readersOf(read: JobFunction, position = 0): RecordReader[] {
  return [{ read, position }];
}

/** Returns undefined if no amount is given, since the record itself is then the amount. @internal */
export function readersOfAmount(amount: PropertyKey | JobFunction | undefined): RecordReader[] | undefined {
  if (amount === undefined) return undefined;
  return typeof amount === 'function' ? readersOf(amount) : [{ field: String(amount) }];
}
