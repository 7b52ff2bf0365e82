import { isBid, type Bid } from '../events/nexmark.js';
import { fold, foldText } from '../tally.js';
import { nexmark } from './workload.js';

const EUROS_PER_DOLLAR = 0.908;
const WATCHED_EVERY = 123;

/** The columns that Nexmark selects of a bid. */
export type BidRow = Pick<Bid, 'auction' | 'bidder' | 'price' | 'time' | 'extra'>;

export const bidRow = ({ auction, bidder, price, time, extra }: Bid): BidRow => ({
  auction,
  bidder,
  price,
  time,
  extra,
});

export const hashBid = ({ auction, bidder, price, time, extra }: BidRow): number =>
  foldText(fold(fold(fold(fold(0, auction), bidder), price), time), extra);

/** Pass-through: every bid as it is. */
export const q0 = nexmark<Bid>({
  job: (events) => events.filter(isBid),
  loop: (emit) => ({
    add(event) {
      if (isBid(event)) emit(event);
    },
  }),
  hash: (bid) => foldText(foldText(hashBid(bid), bid.channel), bid.url),
});

function inEuros({ auction, bidder, price, time, extra }: Bid): BidRow {
  return { auction, bidder, price: price * EUROS_PER_DOLLAR, time, extra };
}

/** Currency conversion: every bid, in euros. */
export const q1 = nexmark<BidRow>({
  job: (events) => events.filter(isBid).map(inEuros),
  loop: (emit) => ({
    add(event) {
      if (isBid(event)) emit(inEuros(event));
    },
  }),
  hash: hashBid,
});

/** Selection: the bids on a few auctions. */
export const q2 = nexmark<{ auction: number; price: number }>({
  job: (events) =>
    events
      .filter(isBid)
      .filter((bid) => bid.auction % WATCHED_EVERY === 0)
      .map(({ auction, price }) => ({ auction, price })),
  loop: (emit) => ({
    add(event) {
      if (isBid(event) && event.auction % WATCHED_EVERY === 0)
        emit({ auction: event.auction, price: event.price });
    },
  }),
  hash: ({ auction, price }) => fold(fold(0, auction), price),
});
