// Looks for what fetches do not reveal: lag while the job is slow, a new leader, and a transaction that stays open.
import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '../../../config/duration.js';
import type { Cluster } from '../client/cluster.js';
import { nameOf } from '../client/metadata.js';
import { LATEST, listOffsets } from '../client/offsets.js';
import { PATIENCE_MS } from '../connection-options.js';
import type { WarnOnce } from '../warn-once.js';
import type { Feed } from './feed.js';
import type { SourceSettings } from './options.js';

const ROUND_MS = 5_000;
const ROUNDS_PER_METADATA_REFRESH = 3;

/** Runs until the cluster is closed. Errors are left out, since a fetch will meet them too. */
export async function monitorFeeds(
  cluster: Cluster,
  { committedOnly, connection: { retryForMs: patienceMs = PATIENCE_MS } }: SourceSettings,
  feeds: () => Feed[],
  warnOnce: WarnOnce,
): Promise<void> {
  for (let round = 1; ; round++) {
    await sleep(ROUND_MS, undefined, { signal: cluster.closed, ref: false }).catch(() => undefined);
    if (cluster.closed.aborted) return;

    // A leader that is cut off from the other brokers does not know that it was replaced, and has no new messages.
    if (round % ROUNDS_PER_METADATA_REFRESH === 0) {
      cluster.preferNextBroker();
      await cluster.describe(feeds().map(({ topic }) => topic)).catch(() => undefined);
    }

    // A partition that the job is too slow for is not fetched, and that is when its lag matters.
    const full = feeds().filter(({ isFull }) => isFull);
    const ends = await listOffsets(cluster, full, { time: LATEST, committedOnly }).catch(() => undefined);
    for (const feed of full) feed.readable = ends?.(feed) ?? feed.readable;

    for (const feed of feeds()) {
      if (performance.now() - (feed.blockedSince ?? Infinity) < patienceMs) continue;
      warnOnce(
        `open transaction in ${nameOf(feed)}`,
        () =>
          `A transaction at offset ${feed.readable} of ${nameOf(feed)} has been open for over ${formatDuration(patienceMs)}. ` +
          'No later message can be read until its producer ends it or it times out.',
      );
    }
  }
}
