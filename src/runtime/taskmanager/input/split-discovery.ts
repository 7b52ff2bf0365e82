import type { Discovery, SourceContext, Split } from '../../../api/source.js';
import { sleep, type Clock } from '../../../support/clock.js';
import { messageOf } from '../../../support/errors.js';
import { retryingUntil } from '../../../support/retry/scope.js';
import { withinTime } from '../../../support/within-time.js';
import { checkPositions, checkSplitIds, finderOf } from '../../control/splits.js';

const LISTING_MS_MAX = 10 * 60_000;
/**
 * Long listings in a row would starve the reader, so while splits are unread, each listing is followed by a
 * longer pause.
 */
const PAUSE_PER_LISTING_MS = 4;
const PAUSE_MS_MAX = 2 * 60_000;

export interface SplitChanges {
  readonly added: readonly Split<unknown>[];
  /** `removed` holds the ids of finished splits that are forgotten, or that an added split replaces. */
  readonly removed: ReadonlySet<string>;
}

/** Discovery runs on behalf of this subtask. */
export interface SplitHolder {
  readonly clock: Clock;
  /** The splits with these ids hash to this subtask, but were assigned to another. */
  readonly splitsElsewhere: readonly string[];
  splits(): readonly Split<unknown>[];
  /** Applies the result of each listing, also of a failed one. Resolves once `splits` shows the changes. */
  apply(changes: SplitChanges): Promise<void>;
}

const NO_CHANGES: SplitChanges = { added: [], removed: new Set() };

/** Lists the splits at once and then at each interval, until the subtask ends. */
export async function discoverSplits(
  discovery: Discovery<unknown>,
  context: SourceContext,
  holder: SplitHolder,
): Promise<void> {
  const { signal } = context;
  const { intervalMs } = discovery;
  const { clock } = holder;
  while (!signal.aborted) {
    const startedAt = clock.now();
    const changes = await findChanges(discovery, context, holder).catch((error: unknown) => {
      if (!signal.aborted) context.warn(`Could not look for new input, and will retry: ${messageOf(error)}`);
      return NO_CHANGES;
    });
    const endedAt = clock.now();
    const pauseEnd = endedAt + Math.min(PAUSE_PER_LISTING_MS * (endedAt - startedAt), PAUSE_MS_MAX);
    if (!signal.aborted) await holder.apply(changes);
    do {
      // All subtasks list at the same moments, so that none runs ahead in event time while another has yet to
      // list.
      await sleep(clock, intervalMs - (clock.now() % intervalMs), signal);
    } while (!signal.aborted && clock.now() < pauseEnd && holder.splits().some(({ done }) => !done));
  }
}

async function findChanges(
  discovery: Discovery<unknown>,
  context: SourceContext,
  holder: SplitHolder,
): Promise<SplitChanges> {
  const { signal, subtask, parallelism } = context;
  const owns = (key: string): boolean => finderOf(key, parallelism) === subtask;
  const splits = holder.splits();
  // A listing that has timed out must stop retrying through an outage, since the next listing will retry.
  const listingEnd = new AbortController();
  const listing = retryingUntil(listingEnd.signal, async () =>
    discovery.keyOf ? discovery.list(context, { splits, owns }) : discovery.list(context),
  );
  const listed = await withinTime(listing, LISTING_MS_MAX, signal, holder.clock).finally(() =>
    listingEnd.abort(),
  );
  checkSplitIds(listed, 'discovery.list()');

  const changes = discovery.keyOf
    ? changesBetween(splits, listed, (split) => owns(discovery.keyOf?.(split) ?? split.id))
    : newSplits(listed, [...splits.map(({ id }) => id), ...holder.splitsElsewhere], owns);
  checkPositions(changes.added);
  return changes;
}

function newSplits(
  listed: readonly Split<unknown>[],
  knownIds: readonly string[],
  owns: (id: string) => boolean,
): SplitChanges {
  const known = new Set(knownIds);
  return { ...NO_CHANGES, added: listed.filter(({ id }) => !known.has(id) && owns(id)) };
}

/**
 * Compares a listing with the held splits. A split that was unfinished when the listing began may have moved
 * since, so it is left alone.
 */
function changesBetween(
  held: readonly Split<unknown>[],
  listed: readonly Split<unknown>[],
  isOurs: (split: Split<unknown>) => boolean,
): SplitChanges {
  const heldById = new Map(held.map((split) => [split.id, split]));
  const removed = new Set(held.filter(({ done }) => done).map(({ id }) => id));
  const added: Split<unknown>[] = [];
  for (const split of listed) {
    const before = heldById.get(split.id);
    if (before === split) removed.delete(split.id);
    else if (before ? before.done : isOurs(split)) added.push(split);
  }
  return { added, removed };
}
