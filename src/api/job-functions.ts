// The graph holds a job's function twice: behind a guard, which the runtime calls, and as it was given, whose
// text shows the planner which fields are used.
import { synchronous } from './synchronous.js';

export type JobFunction = (...args: never[]) => unknown;

/**
 * A reader is a field's name or a function by which a step looks into a record. The function is the job's own,
 * without any guard, and takes the record at `position`.
 */
export type RecordReader =
  { readonly field: string } | { readonly read: JobFunction; readonly position: number };

export interface ReadsRecords {
  /** The planner finds the used fields from these. Without them, all fields count as used. */
  readonly readers?: readonly RecordReader[] | undefined;
}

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
