import { sliding, tumbling } from 'streamjob';
import { isBid } from '../events/nexmark.js';
import { fold } from '../tally.js';
import { nexmark, Panes, WINDOW_MS } from './workload.js';

const SLIDE_MS = 2_000;

interface Heat {
  readonly auction: number;
  readonly bids: number;
  readonly end: number;
}

const coldest = (): Heat => ({ auction: 0, bids: 0, end: 0 });
const hotter = (a: Heat, b: Heat): Heat => ((a.bids - b.bids || b.auction - a.auction) > 0 ? a : b);

/** Hot items: the auction with the most bids in each sliding window, and of equals the oldest. */
export const q5 = nexmark<Heat>({
  job: (events) =>
    events
      .filter(isBid)
      .map((bid) => bid.auction)
      .keyBy((auction) => auction)
      .window(sliding(WINDOW_MS, SLIDE_MS))
      .aggregate({
        create: () => 0,
        add: (bids) => bids + 1,
        merge: (a, b) => a + b,
        result: (bids, { key, window }): Heat => ({ auction: key, bids, end: window.end }),
      })
      .keyBy((heat) => heat.end)
      .window(tumbling(SLIDE_MS))
      .aggregate({ create: coldest, add: hotter, merge: hotter }),

  loop(emit) {
    const slices = new Panes(SLIDE_MS, () => new Map<number, number>());
    const inWindow = new Map<number, number>();
    let nextEnd: number | undefined;

    function shift(sliceEnd: number, sign: 1 | -1): void {
      for (const [auction, bids] of slices.byEnd.get(sliceEnd) ?? []) {
        const total = (inWindow.get(auction) ?? 0) + sign * bids;
        if (total === 0) inWindow.delete(auction);
        else inWindow.set(auction, total);
      }
    }
    function fire(end: number): void {
      shift(end, 1);
      shift(end - WINDOW_MS, -1);
      slices.closeUntil(end - WINDOW_MS);
      let hottest = coldest();
      for (const [auction, bids] of inWindow) hottest = hotter(hottest, { auction, bids, end });
      if (hottest.bids > 0) emit(hottest);
    }

    return {
      add(event) {
        if (!isBid(event)) return;
        const counts = slices.at(event.time);
        counts.set(event.auction, (counts.get(event.auction) ?? 0) + 1);
      },
      advance(watermark) {
        nextEnd ??= Math.min(...slices.byEnd.keys());
        for (; nextEnd <= watermark && slices.byEnd.size > 0; nextEnd += SLIDE_MS) fire(nextEnd);
      },
    };
  },

  hash: ({ auction, bids, end }) => fold(fold(fold(0, auction), bids), end),
});
