import { tumbling } from 'streamjob';
import { isBid } from '../events/nexmark.js';
import { bidRow, hashBid, type BidRow } from './stateless.js';
import { nexmark, Panes, WINDOW_MS } from './workload.js';

const noBid = (): BidRow => ({ auction: 0, bidder: 0, price: 0, time: 0, extra: '' });
const higher = (a: BidRow, b: BidRow): BidRow =>
  (a.price - b.price || b.time - a.time || b.bidder - a.bidder) > 0 ? a : b;
const highest = { create: noBid, add: higher, merge: higher };

/** Highest bid: of each window, and of equals the earliest. Each auction's comes first, to share the work. */
export const q7 = nexmark<BidRow>({
  job: (events) =>
    events
      .filter(isBid)
      .map(bidRow)
      .keyBy((bid) => bid.auction)
      .window(tumbling(WINDOW_MS))
      .aggregate(highest)
      .windowAll(tumbling(WINDOW_MS))
      .aggregate(highest),

  loop(emit) {
    const windows = new Panes(WINDOW_MS, () => ({ best: noBid() }));
    return {
      add(event) {
        if (!isBid(event)) return;
        const window = windows.at(event.time);
        if (event.price >= window.best.price) window.best = higher(window.best, bidRow(event));
      },
      advance: (watermark) => windows.closeUntil(watermark, ({ best }) => emit(best)),
    };
  },

  hash: hashBid,
});
