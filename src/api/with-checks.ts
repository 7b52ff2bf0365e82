import { InputError } from '../support/errors.js';
import { RECORD_CHECK_RULES, type RecordChecks } from './bad-records.js';
import { checkOptionNames, describeValue } from './checks.js';
import { asSource, type EnumeratedSource } from './enumerated-source.js';
import type { Schema } from './schema.js';
import { skippingUnusedFields, skipsUnusedFields } from './skipping-sources.js';
import type { Source } from './source.js';
import { warnOfSurplusArguments } from './surplus.js';

/**
 * Adds a schema and a policy for bad records to any source. The schema also types the records. A source can
 * have only one schema.
 *
 * @example
 * env.from(withChecks(feeds(url), { schema: z.object({ id: z.string() }), onBadRecord: 'skip' }));
 */
export function withChecks<T>(
  source: Source<unknown> | EnumeratedSource<unknown>,
  checks: RecordChecks<T> & { readonly schema: Schema<T> },
): Source<T>;
/** Adds a policy for bad records to any source, and keeps the type of its records. */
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
  // The members are copied one by one, since a source may be an instance of a class.
  const checked: Source<unknown> = {
    name: source.name,
    splitsAtOnce: source.splitsAtOnce,
    discovery: source.discovery,
    splits: (context) => source.splits(context),
    open: (context) => source.open(context),
    schema: checks.schema ?? source.schema,
    onBadRecord: checks.onBadRecord ?? source.onBadRecord,
  };
  return skipsUnusedFields(source) ? skippingUnusedFields(checked) : checked;
}
