import { InputError, messageOf } from '../support/errors.js';
import { describeValue } from './checks.js';
import type { JobManagerContext } from './connector.js';
import type { Source, Split, SplitsContext } from './source.js';

/**
 * A source that needs a connection to list its splits. It has `openEnumerator` in place of `splits`.
 *
 * @example
 * const shards: EnumeratedSource<Order, number> = { name: 'shards', openEnumerator, open };
 */
export interface EnumeratedSource<T, Position = unknown> extends Omit<Source<T, Position>, 'splits'> {
  /** Opens the enumerator. The JobManager calls it before each start and restart of the whole job. */
  openEnumerator(context: JobManagerContext): SplitEnumerator<Position> | Promise<SplitEnumerator<Position>>;
}

/**
 * An enumerator lists a source's splits once, and is then closed.
 *
 * @example
 * openEnumerator() {
 *   const pool = new Pool({ connectionString });
 *   return { splits: ({ restored }) => restored ?? listShards(pool), close: () => pool.end() };
 * }
 */
export interface SplitEnumerator<Position> {
  /** Returns all splits, under the same rules as `Source.splits`. */
  splits(context: SplitsContext<Position>): readonly Split<Position>[] | Promise<readonly Split<Position>[]>;
  /** Closes the enumerator, also after a failure. It must cancel a call of `splits` that is still waiting. */
  close?(): unknown;
}

/**
 * Adapts a source with an enumerator to the `splits` that the runtime calls. Any other value is returned as
 * it is. @internal
 */
export function asSource<T, Position>(
  source: Source<T, Position> | EnumeratedSource<T, Position>,
): Source<T, Position> {
  if (typeof source !== 'object' || source === null || !('openEnumerator' in source)) return source;
  if (typeof source.openEnumerator !== 'function') {
    throw new InputError(
      `${source.name}: "openEnumerator" must be a function that returns { splits, close }.`,
    );
  }
  if ('splits' in source) {
    throw new InputError(
      `${source.name}: "splits" would never be called beside "openEnumerator". Keep one of the two.`,
    );
  }
  // The members are named one by one, since a source may be an instance of a class.
  const { name, splitsAtOnce, discovery, schema, onBadRecord } = source;
  return {
    name,
    splitsAtOnce,
    discovery,
    schema,
    onBadRecord,
    splits: (context) => enumerate(source, context),
    open: (context) => source.open(context),
  };
}

async function enumerate<Position>(
  source: EnumeratedSource<unknown, Position>,
  context: SplitsContext<Position>,
): Promise<readonly Split<Position>[]> {
  const { signal = new AbortController().signal } = context;
  const enumerator = await source.openEnumerator({ ...context, signal });
  if (typeof enumerator?.splits !== 'function') {
    throw new TypeError(
      `A source's openEnumerator() must return { splits }, not ${describeValue(enumerator)}.`,
    );
  }
  try {
    signal.throwIfAborted();
    const aborted = new Promise<never>((_, reject) =>
      signal.addEventListener('abort', () => reject(signal.reason)),
    );
    aborted.catch(() => undefined);
    return await Promise.race([enumerator.splits(context), aborted]);
  } finally {
    try {
      await enumerator.close?.();
    } catch (error) {
      context.warn?.(`While closing its enumerator: ${messageOf(error)}`);
    }
  }
}
