import { tumbling } from 'streamjob';
import { isAuction, isBid, type Auction, type Bid } from '../events/nexmark.js';
import { fold } from '../tally.js';
import { nexmark, Panes, WINDOW_MS } from './workload.js';

type Lot = Pick<Auction, 'id' | 'category' | 'time' | 'expires'> & { best: number };
type Offer = Pick<Bid, 'auction' | 'price' | 'time'>;

const lotOf = ({ id, category, time, expires }: Auction): Lot => ({ id, category, time, expires, best: 0 });
const beats = ({ price, time }: Offer, lot: Lot): boolean =>
  price > lot.best && time >= lot.time && time <= lot.expires;

/** Average price for a category: of the winning bids of the auctions that close in each window. */
export const q4 = nexmark<{ category: number; end: number; average: number }>({
  job(events) {
    const lots = events.filter(isAuction).map(lotOf);
    const offers = events.filter(isBid).map(({ auction, price, time }) => ({ auction, price, time }));

    return lots
      .keyBy((lot) => lot.id)
      .connect(offers.keyBy((offer) => offer.auction))
      .process<{ category: number; price: number }>((ctx) => {
        const open = ctx.valueState<Lot>('lot');
        const early = ctx.listState<Offer>('early');
        return {
          onFirst(lot) {
            for (const offer of early.get()) if (beats(offer, lot)) lot.best = offer.price;
            early.clear();
            open.set(lot);
            ctx.timers.atEventTime(lot.expires);
          },
          onSecond(offer) {
            const lot = open.get();
            if (!lot) return early.add(offer);
            if (!beats(offer, lot)) return;
            lot.best = offer.price;
            open.set(lot);
          },
          onTimer(_time, out) {
            const lot = open.get();
            if (lot && lot.best > 0) out.emit({ category: lot.category, price: lot.best });
            open.clear();
          },
        };
      })
      .keyBy((sale) => sale.category)
      .window(tumbling(WINDOW_MS))
      .aggregate({
        create: () => ({ sum: 0, count: 0 }),
        add: ({ sum, count }, sale) => ({ sum: sum + sale.price, count: count + 1 }),
        merge: (a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count }),
        result: ({ sum, count }, { key, window }) => ({
          category: key,
          end: window.end,
          average: sum / count,
        }),
      });
  },

  loop(emit) {
    const open = new Map<number, Lot>();
    const early = new Map<number, Offer[]>();
    const windows = new Panes(WINDOW_MS, () => new Map<number, { sum: number; count: number }>());

    function announce(lot: Lot): void {
      for (const offer of early.get(lot.id) ?? []) if (beats(offer, lot)) lot.best = offer.price;
      early.delete(lot.id);
      open.set(lot.id, lot);
    }
    function place(offer: Offer): void {
      const lot = open.get(offer.auction);
      if (lot) {
        if (beats(offer, lot)) lot.best = offer.price;
      } else if (early.has(offer.auction)) early.get(offer.auction)?.push(offer);
      else early.set(offer.auction, [offer]);
    }
    function close({ id, category, expires, best }: Lot): void {
      open.delete(id);
      if (best === 0) return;
      const totals = windows.at(expires);
      const { sum, count } = totals.get(category) ?? { sum: 0, count: 0 };
      totals.set(category, { sum: sum + best, count: count + 1 });
    }

    return {
      add(event) {
        if (isBid(event)) place(event);
        else if (isAuction(event)) announce(lotOf(event));
      },
      advance(watermark) {
        for (const lot of open.values()) if (lot.expires <= watermark) close(lot);
        windows.closeUntil(watermark, (totals, end) => {
          for (const [category, { sum, count }] of totals) emit({ category, end, average: sum / count });
        });
      },
    };
  },

  hash: ({ category, end, average }) => fold(fold(fold(0, category), end), average),
});
