import type { Discovery, SourceContext, Split } from '../../api/source.js';
import { sleep, systemClock } from '../../support/clock.js';
import { messageOf } from '../../support/errors.js';
import { withinTime } from '../../support/within-time.js';
import { checkPositions, checkSplitIds, finderOf } from '../control/splits.js';

const LISTING_MS_MAX = 10 * 60_000;

/**
 * Lists at once and then at each interval, until the subtask ends. After each listing, also a failed one,
 * `onListed` gets the splits that are new and fall to this subtask.
 */
export async function discoverSplits(
  discovery: Discovery<unknown>,
  context: SourceContext,
  knownIds: readonly string[],
  onListed: (found: readonly Split<unknown>[]) => void,
): Promise<void> {
  const { signal, subtask, parallelism } = context;
  const { intervalMs } = discovery;
  const known = new Set(knownIds);

  const findNew = async (): Promise<Split<unknown>[]> => {
    const listed = await withinTime(Promise.resolve(discovery.list(context)), LISTING_MS_MAX, signal);
    checkSplitIds(listed, 'discovery.list()');
    const found = listed.filter(({ id }) => !known.has(id) && finderOf(id, parallelism) === subtask);
    checkPositions(found);
    for (const { id } of found) known.add(id);
    return found;
  };

  while (!signal.aborted) {
    const found = await findNew().catch((error: unknown) => {
      if (!signal.aborted)
        context.warn(`Could not look for new input, and will try again: ${messageOf(error)}`);
      return [];
    });
    if (!signal.aborted) onListed(found);
    // All subtasks look at the same moments, so that none runs ahead in event time while another has yet to look.
    await sleep(systemClock, intervalMs - (systemClock.now() % intervalMs), signal);
  }
}
