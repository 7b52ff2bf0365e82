import { InputError } from '../support/errors.js';
import { checkName, describeValue } from './checks.js';
import { warnOfSurplusArguments } from './surplus.js';

declare const RECORD: unique symbol;

/**
 * Identifies an additional output of a step, for records of type `T`. Create one with `sideOutput`.
 *
 * @example
 * const rejected: SideOutput<Order> = sideOutput('rejected');
 */
export interface SideOutput<T> {
  /** The side output's name. */
  readonly sideOutput: string;
  /** This member only carries the record type, and is never set. */
  readonly [RECORD]?: (record: T) => T;
}

/**
 * Declares an additional output. Records that are emitted to a side output that nothing reads are dropped.
 *
 * @example
 * const rejected = sideOutput<Order>('rejected');
 * const accepted = orders.process(() => ({
 *   onRecord: (order, out) => (order.total > 0 ? out.emit(order) : out.emitTo(rejected, order)),
 * }));
 * accepted.sideOutput(rejected).print();
 */
export function sideOutput<T>(name: string): SideOutput<T> {
  warnOfSurplusArguments('sideOutput()', arguments, 1);
  checkName(name, "A side output's name");
  return { sideOutput: name };
}

/** @internal */
export function sideOutputName(output: unknown, what: string): string {
  const name = (output as Partial<SideOutput<unknown>> | undefined)?.sideOutput;
  if (typeof name === 'string') return name;
  throw new InputError(`${what} takes what sideOutput('name') returns, not ${describeValue(output)}.`);
}
