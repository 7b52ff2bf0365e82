import { session } from 'streamjob';
import { isBid } from '../events/nexmark.js';
import { fold } from '../tally.js';
import { nexmark } from './workload.js';

const GAP_MS = 10_000;

interface Visit {
  bidder: number;
  bids: number;
  start: number;
  end: number;
}

/** User sessions: how many bids a person makes in each. */
export const q11 = nexmark<Visit>({
  job: (events) =>
    events
      .filter(isBid)
      .map((bid) => bid.bidder)
      .keyBy((bidder) => bidder)
      .window(session(GAP_MS))
      .aggregate({
        create: () => 0,
        add: (bids) => bids + 1,
        merge: (a, b) => a + b,
        result: (bids, { key, window }) => ({ bidder: key, bids, start: window.start, end: window.end }),
      }),

  // A person bids for less than the gap, so the loop needs only one open session for each.
  loop(emit) {
    const visits = new Map<number, Visit>();
    return {
      add(event) {
        if (!isBid(event)) return;
        const { bidder, time } = event;
        const visit = visits.get(bidder);
        if (!visit) return void visits.set(bidder, { bidder, bids: 1, start: time, end: time + GAP_MS });
        visit.bids++;
        visit.start = Math.min(visit.start, time);
        visit.end = Math.max(visit.end, time + GAP_MS);
      },
      advance(watermark) {
        for (const visit of visits.values()) {
          if (visit.end > watermark) continue;
          emit(visit);
          visits.delete(visit.bidder);
        }
      },
    };
  },

  hash: ({ bidder, bids, start, end }) => fold(fold(fold(fold(0, bidder), bids), start), end),
});
