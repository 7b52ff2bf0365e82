// Polls for what fetches do not reveal: lag while the job is slow, a new leader, and a transaction that stays
// open.
import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '../../../config/duration.js';
import type { Cluster } from '../client/cluster.js';
import { nameOf } from '../client/metadata.js';
import { LATEST, listOffsets } from '../client/offsets.js';
import { RETRY_MS_DEFAULT } from '../connection-options.js';
import type { WarnOnce } from '../warn-once.js';
import type { PartitionState } from './partition-state.js';
import type { SourceSettings } from './options.js';

const POLL_MS = 5_000;
const POLLS_PER_METADATA_REFRESH = 3;

/** Runs until the cluster is closed. Errors are ignored, since a fetch will meet them too. */
export async function monitorPartitions(
  cluster: Cluster,
  { committedOnly, connection: { retryForMs: retryLimitMs = RETRY_MS_DEFAULT } }: SourceSettings,
  states: () => PartitionState[],
  warnOnce: WarnOnce,
): Promise<void> {
  for (let poll = 1; ; poll++) {
    await sleep(POLL_MS, undefined, { signal: cluster.closed, ref: false }).catch(() => undefined);
    if (cluster.closed.aborted) return;

    // A leader that is cut off from the other brokers does not know that it was replaced, and has no new messages.
    if (poll % POLLS_PER_METADATA_REFRESH === 0) {
      cluster.preferNextBroker();
      await cluster.describe(states().map(({ topic }) => topic)).catch(() => undefined);
    }

    // A partition that the job is too slow for is not fetched, and that is when its lag matters.
    const full = states().filter(({ isFull }) => isFull);
    const ends = await listOffsets(cluster, full, { time: LATEST, committedOnly }).catch(() => undefined);
    for (const state of full) state.readableEnd = ends?.(state) ?? state.readableEnd;

    for (const state of states()) {
      if (performance.now() - (state.blockedSince ?? Infinity) < retryLimitMs) continue;
      warnOnce(
        `open transaction in ${nameOf(state)}`,
        () =>
          `A transaction at offset ${state.readableEnd} of ${nameOf(state)} has been open for over ${formatDuration(retryLimitMs)}. ` +
          'No later message can be read until its producer ends it or it times out.',
      );
    }
  }
}
