import { isSchema, type Schema } from './schema.js';
import type { SideOutput } from './side-output.js';

/**
 * A bad record is input that cannot be parsed, is too large, or does not match the source's schema.
 *
 * @example
 * const rejected = sideOutput<BadRecord>('rejected');
 */
export interface BadRecord {
  /** Where the input was found, such as `orders.csv, line 7` or `orders, partition 2, offset 815`. */
  readonly place: string;
  /** What is wrong, and what to do about it. */
  readonly problem: string;
  /** The text or bytes as they were read, or the record that did not match the schema. */
  readonly content: unknown;
}

/**
 * The options that every built-in source takes in addition to its own.
 *
 * @example
 * fileSource({ path: 'orders', format: 'jsonl', schema: z.object({ id: z.string() }), onBadRecord: 'skip' });
 */
export interface RecordChecks<T> {
  /**
   * A schema from zod or another Standard Schema library. It validates each record, and its output is
   * emitted.
   */
  readonly schema?: Schema<T> | undefined;
  /**
   * What happens to a bad record. The default, `fail`, fails the job. `skip` drops and counts the record, and
   * a side output receives it.
   */
  readonly onBadRecord?: 'fail' | 'skip' | SideOutput<BadRecord> | undefined;
}

/** A source spreads these rules into its own option rules. @internal */
export const RECORD_CHECK_RULES = {
  schema: {
    expected: 'a schema from zod or another Standard Schema library',
    accepts: (value: unknown): boolean => value === undefined || isSchema(value),
  },
  onBadRecord: {
    expected: "'fail', 'skip' or what sideOutput('name') returns",
    accepts: (value: unknown): boolean =>
      value === undefined || value === 'fail' || value === 'skip' || sideNameOf(value) !== undefined,
  },
};

/** Returns the name of the side output if `onBadRecord` is one, and otherwise undefined. @internal */
export function sideNameOf(onBadRecord: unknown): string | undefined {
  const name = (onBadRecord as Partial<SideOutput<unknown>> | null | undefined)?.sideOutput;
  return typeof name === 'string' ? name : undefined;
}
