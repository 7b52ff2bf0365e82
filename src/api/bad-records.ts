import { InputError } from '../support/errors.js';
import { checkOptionNames, describeValue } from './checks.js';
import { asSource, type EnumeratedSource } from './enumerated-source.js';
import { isSchema, type Schema } from './schema.js';
import type { SideOutput } from './side-output.js';
import type { Source } from './source.js';
import { warnOfSurplusArguments } from './surplus.js';

/**
 * Input that cannot be parsed, is too large, or does not fit the source's schema.
 *
 * @example
 * const rejected = sideOutput<BadRecord>('rejected');
 */
export interface BadRecord {
  /** Such as `orders.csv, line 7`, or `orders, partition 2, offset 815`. */
  readonly place: string;
  /** What is wrong, and what to do about it. */
  readonly problem: string;
  /** The text or the bytes as they were read, or the record that did not fit the schema. */
  readonly content: unknown;
}

/**
 * What every source of StreamJob takes beside its own options.
 *
 * @example
 * fileSource({ path: 'orders', format: 'jsonl', schema: z.object({ id: z.string() }), onBadRecord: 'skip' });
 */
export interface RecordChecks<T> {
  /** From zod, or any other Standard Schema. It checks each record, and what it gives goes on. */
  readonly schema?: Schema<T> | undefined;
  /** By default, a bad record fails the job. It can be skipped and counted, or sent to a side output. */
  readonly onBadRecord?: 'fail' | 'skip' | SideOutput<BadRecord> | undefined;
}

/** To be spread into the option rules of a source. @internal */
export const RECORD_CHECK_RULES = {
  schema: {
    expected: 'a schema from zod or another Standard Schema library',
    accepts: (value: unknown): boolean => value === undefined || isSchema(value),
  },
  onBadRecord: {
    expected: "'fail', 'skip' or what sideOutput('name') gives",
    accepts: (value: unknown): boolean =>
      value === undefined || value === 'fail' || value === 'skip' || sideNameOf(value) !== undefined,
  },
};

/**
 * Gives any source a schema, which also types its records, and a way to treat bad records.
 *
 * @example
 * env.from(withChecks(feeds(url), { schema: z.object({ id: z.string() }), onBadRecord: 'skip' }));
 */
export function withChecks<T>(
  source: Source<unknown> | EnumeratedSource<unknown>,
  checks: RecordChecks<T> & { readonly schema: Schema<T> },
): Source<T>;
export function withChecks<T>(source: Source<T> | EnumeratedSource<T>, checks: RecordChecks<T>): Source<T>;
export function withChecks(
  given: Source<unknown> | EnumeratedSource<unknown>,
  checks: RecordChecks<unknown>,
): Source<unknown> {
  const source = asSource(given);
  warnOfSurplusArguments('withChecks()', arguments, 2);
  if (typeof source?.splits !== 'function') {
    throw new InputError(`withChecks() takes a source first, not ${describeValue(source)}.`);
  }
  checkOptionNames(checks, Object.keys(RECORD_CHECK_RULES), 'withChecks()');
  if (checks.schema && source.schema) {
    throw new InputError(
      `withChecks(): the source "${source.name}" has a schema already. Keep one of the two.`,
    );
  }
  // Not a spread, since a source may be an instance of a class.
  return {
    name: source.name,
    splitsAtOnce: source.splitsAtOnce,
    discovery: source.discovery,
    splits: (context) => source.splits(context),
    open: (context) => source.open(context),
    schema: checks.schema ?? source.schema,
    onBadRecord: checks.onBadRecord ?? source.onBadRecord,
  };
}

/** The name of the side output that an `onBadRecord` stands for, if it stands for one. @internal */
export function sideNameOf(onBadRecord: unknown): string | undefined {
  const name = (onBadRecord as Partial<SideOutput<unknown>> | null | undefined)?.sideOutput;
  return typeof name === 'string' ? name : undefined;
}
